"""Writing R's own format for one object: gzipped XDR, version 2 ("R Internals", section 1.8)."""

import gzip
import struct
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mselib.files.output import atomic

# R's codes for the kinds of object, and the flags that are added to them.
_KIND = SimpleNamespace(symbol=1, pair=2, text=9, integer=13, real=14, texts=16, list=19, s4=25, null=254)
_FLAG = SimpleNamespace(object=1 << 8, attributes=1 << 9, tag=1 << 10, utf8=1 << 15, s4=1 << 16)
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
            return _node(_KIND.s4 | _FLAG.object | _FLAG.s4, b"", attributes)
        case pd.DataFrame():
            columns = b"".join(_strings(column.tolist(), {}) for _, column in value.items())
            attributes = {
                "names": _strings(list(value), {}),
                "class": _encoded("data.frame"),
                "row.names": _integers(_KIND.integer, len(value), *range(1, len(value) + 1)),
            }
            return _node(_KIND.list | _FLAG.object, _integers(value.shape[1]) + columns, attributes)
        case tuple():
            return _integers(_KIND.list, len(value)) + b"".join(map(_encoded, value))
        case np.ndarray():
            shape = {"dim": _integers(_KIND.integer, value.ndim, *value.shape)} if value.ndim > 1 else {}
            return _node(_KIND.real, _integers(value.size) + value.astype(">f8").tobytes(order="F"), shape)
    return _strings([value] if isinstance(value, str) else value, {})


def _node(flags: int, content: bytes, attributes: Mapping[str, bytes]) -> bytes:
    if not attributes:
        return _integers(flags) + content
    pairs = (_integers(_KIND.pair | _FLAG.tag) + _symbol(name) + value for name, value in attributes.items())
    return _integers(flags | _FLAG.attributes) + content + b"".join(pairs) + _integers(_KIND.null)


def _strings(texts: list[str], attributes: Mapping[str, bytes]) -> bytes:
    return _node(_KIND.texts, _integers(len(texts)) + b"".join(map(_characters, texts)), attributes)


def _symbol(name: str) -> bytes:
    return _integers(_KIND.symbol) + _characters(name)


def _characters(text: str) -> bytes:
    encoded = text.encode()
    return _integers(_KIND.text | _FLAG.utf8, len(encoded)) + encoded


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)
