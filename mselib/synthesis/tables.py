"""Finding the sections, settings and tables of a Report.sso. Columns go by name, since layouts differ."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import pandas as pd

from mselib.checks import InputError, listed

_SPELLINGS = {  # of older versions, and the heading that they have here
    "gender": "sex",
    "year": "yr",
    "name": "fleet_name",
    "kill_bio": "dead_bio",
    "kill_num": "dead_num",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
}
_LINES_ABOVE_HEADER = 100
_NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"


def section(content: bytes, keyword: str) -> int | None:
    """Where a heading stands at the start of its line. In the list of keywords, a letter comes first."""
    for found in re.finditer(keyword.encode() + rb"\b", content):
        before = content[max(0, found.start() - 20) : found.start()]
        if not before.rpartition(b"\n")[2].strip():
            return found.start()
    return None


def lines_from(content: bytes, start: int) -> Iterator[str]:
    """Whole lines only, so that a number cut in two is never read."""
    while (end := content.find(b"\n", start)) >= 0:
        yield content[start : min(end, start + 5000)].decode("latin-1").rstrip()
        start = end + 1


def stated(text: str, key: str) -> list[float]:
    """The numbers after a key (a pattern) at the start of a line, or none if there is no such line."""
    found = re.search(rf"^ *(?:{key}):?((?:[ \t]+{_NUMBER})+)", text, re.MULTILINE | re.IGNORECASE)
    try:
        return [float(word) for word in found[1].split()] if found else []
    except ValueError:
        return []


def table(content: bytes, name: str, keyword: str, columns: Sequence[str], rows: str = r"\d") -> pd.DataFrame:
    """The first table under `keyword` whose header has `columns`, with its headings in lower case.

    Its rows are the lines that start as the pattern `rows` does, and it ends with the last of them before a
    blank line or another heading. Ages are columns 0, 1 and so on. Numbers left unfilled are NaN.
    """
    start = section(content, keyword)
    for line in islice(lines_from(content, len(content) if start is None else start), _LINES_ABOVE_HEADER):
        headings = [_SPELLINGS.get(word, word) for word in line.lower().split()]
        if set(columns) <= set(headings):
            break
    else:
        raise InputError(
            f"{name} has no {keyword} table with the columns {listed(columns)}. It is cut short, or the "
            "table is switched off: set detailed output to 1 in starter.ss, and run the model again."
        )
    top = content.index(b"\n", content.index(line.encode("latin-1"), start))
    end = re.compile(rb"\n[ \t]*(?:\r?\n|#|[A-Z_]{5}\w*[ \t]*(?:report:|\r?\n))").search(content, top)
    if end is None:
        raise InputError(f"{name} is cut short: it ends within the {keyword} table")
    body = b"".join(re.findall(rb"\n *(?:%s)[^\n]*" % rows.encode(), content[top : end.start()]))
    if not body:
        return pd.DataFrame(columns=list(dict.fromkeys(headings)))
    names = [word if word not in headings[:i] else f"{word}.{i}" for i, word in enumerate(headings)]
    found = pd.read_csv(
        io.BytesIO(" ".join(names).encode("latin-1") + body),
        sep=r"\s+",
        usecols=range(len(names)),
        index_col=False,
        dtype={"fleet_name": str},
        keep_default_na=False,
        quoting=csv.QUOTE_NONE,
        encoding="latin-1",
        low_memory=False,
    )
    for column in found.select_dtypes(exclude="number"):
        if column not in ("fleet_name", "era", "factor", "label", "beg/mid"):
            found[column] = pd.to_numeric(found[column], errors="coerce")
    return found
