"""Management strategy evaluation of tuna fisheries."""

__version__ = "0.1.0"
