"""Management procedures, in plain NumPy."""
