"""The data and notebooks that ship with the package."""

from pathlib import Path

import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds both folders inside the package; a checkout holds them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "data").is_dir() else _PACKAGE.parent
DATA = _ROOT / "data"
NOTEBOOKS = _ROOT / "notebooks"


def shipped_table(name: str) -> pd.DataFrame:
    """The table data/<name>.csv. data/CREDITS.md gives its source and units."""
    return pd.read_csv(DATA / f"{name}.csv")
