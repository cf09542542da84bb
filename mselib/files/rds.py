"""Writing R's own format for one object: gzipped XDR, version 2 ("R Internals", section 1.8)."""

import gzip
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mselib.files.output import atomic

_SYMBOL, _PAIR, _CHARACTERS, _INTEGER, _REAL, _STRINGS, _LIST, _S4, _NULL = 1, 2, 9, 13, 14, 16, 19, 25, 254
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8, _IS_S4 = 1 << 8, 1 << 9, 1 << 10, 1 << 15, 1 << 16
_EMPTY_SLOT = "\x01NULL\x01"  # an attribute cannot be NULL, so R keeps this symbol there


class S4(NamedTuple):
    """An object of an S4 class. A slot holds None, text, a list of text, a tuple (R's list), an array of
    numbers, a DataFrame of text, or another `S4`."""

    package: str
    name: str
    slots: Mapping[str, Any]


def write_rds(path: str | Path, value: S4, overwrite: bool) -> None:
    """Write a file that R's `readRDS` opens."""
    header = b"X\n" + _integers(2, 0x040100, 0x020300)  # the format, and the R versions to write and read it
    with atomic(path, overwrite=overwrite) as temporary:
        temporary.write_bytes(gzip.compress(header + _encoded(value), compresslevel=1, mtime=0))


def _encoded(value: Any) -> bytes:
    match value:
        case None:
            return _symbol(_EMPTY_SLOT)
        case S4():
            attributes = {name: _encoded(slot) for name, slot in value.slots.items()}
            attributes["class"] = _strings([value.name], {"package": _encoded(value.package)})
            return _node(_S4 | _IS_OBJECT | _IS_S4, b"", attributes)
        case pd.DataFrame():
            columns = b"".join(_strings(column.tolist(), {}) for _, column in value.items())
            attributes = {
                "names": _strings(list(value), {}),
                "class": _encoded("data.frame"),
                "row.names": _integers(_INTEGER, len(value), *range(1, len(value) + 1)),
            }
            return _node(_LIST | _IS_OBJECT, _integers(value.shape[1]) + columns, attributes)
        case tuple():
            return _integers(_LIST, len(value)) + b"".join(map(_encoded, value))
        case np.ndarray():
            shape = {"dim": _integers(_INTEGER, value.ndim, *value.shape)} if value.ndim > 1 else {}
            return _node(_REAL, _integers(value.size) + value.astype(">f8").tobytes(order="F"), shape)
    return _strings([value] if isinstance(value, str) else value, {})


def _node(flags: int, content: bytes, attributes: Mapping[str, bytes]) -> bytes:
    if not attributes:
        return _integers(flags) + content
    pairs = (_integers(_PAIR | _HAS_TAG) + _symbol(name) + value for name, value in attributes.items())
    return _integers(flags | _HAS_ATTRIBUTES) + content + b"".join(pairs) + _integers(_NULL)


def _strings(texts: list[str], attributes: Mapping[str, bytes]) -> bytes:
    return _node(_STRINGS, _integers(len(texts)) + b"".join(map(_characters, texts)), attributes)


def _symbol(name: str) -> bytes:
    return _integers(_SYMBOL) + _characters(name)


def _characters(text: str) -> bytes:
    encoded = text.encode()
    return _integers(_CHARACTERS | _IS_UTF8, len(encoded)) + encoded


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)
