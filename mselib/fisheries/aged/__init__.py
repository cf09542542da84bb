"""The parts of an age-structured fishery: bigeye, the Atlantic tunas, or a user's own stock.

Arrays have a stock axis even for one stock, and replicates last. One with too few replicates repeats.
"""
