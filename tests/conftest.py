import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and reference results, which the project does not carry."""
    folder = Path(os.environ.get("MSELIB_SHARED", ROOT.parent / "shared"))
    if not (folder / "reference").is_dir():
        pytest.skip("needs the reference files: put them at ../shared or set MSELIB_SHARED")
    return folder
