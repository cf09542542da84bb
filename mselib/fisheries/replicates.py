"""Choosing and joining replicates, which lie on the last axis of an array.

A dictionary or a named tuple of such arrays is treated part by part.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def pick(parts: Any, rows: slice | ArrayLike) -> Any:
    """The replicates `rows`: a view for a slice, and for indices a copy, in which too few replicates repeat.

    Whatever is not an array of floats holds for every replicate, and stays as it is.
    """
    if isinstance(parts, Mapping):
        return {name: pick(part, rows) for name, part in parts.items()}
    if hasattr(parts, "_make"):
        return parts._make(pick(part, rows) for part in parts)
    if not isinstance(parts, np.ndarray) or parts.dtype != float:
        return parts
    if isinstance(rows, slice):
        return parts[..., rows]
    return parts.take(np.asarray(rows) % parts.shape[-1], axis=-1)


def join(many: Sequence[Any], axis: int = -1) -> Any:
    """The replicates of each in turn, or else what lies on another axis. What is no array is the first's."""
    first = many[0]
    if isinstance(first, Mapping):
        return {name: join([one[name] for one in many], axis) for name in first}
    if hasattr(first, "_make"):
        return first._make(join(parts, axis) for parts in zip(*many, strict=True))
    return np.concatenate(many, axis) if isinstance(first, np.ndarray) else first
