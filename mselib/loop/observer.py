"""Until its users have moved."""

from mselib.loop.contracts import index_names

__all__ = ["index_names"]
