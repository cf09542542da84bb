"""The finished tasks of a long evaluation, kept on disk so that it can resume."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mselib.files.output import atomic, write_text
from mselib.files.results import UNREADABLE
from mselib.files.shipped import DATA
from mselib.loop.contracts import OperatingModel
from mselib.loop.cycle import Task, TaskResults
from mselib.loop.fingerprint import fingerprint

_PACKAGE = Path(__file__).parents[1]
# These only read results, so work that is saved outlives an edit to them.
_PRESENTATION = ("apps", "plots")


def _library_digest() -> str:
    """Of the source and the shipped tables."""
    source = [
        path for path in _PACKAGE.rglob("*.py") if path.relative_to(_PACKAGE).parts[0] not in _PRESENTATION
    ]
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, [*source, *DATA.rglob("*.csv")])):
        digest.update(path.read_bytes())
    return digest.hexdigest()


# After an edit, a running kernel still holds the code that it imported, and not that on the disk.
_AS_IMPORTED = _library_digest()


class Checkpoint:
    """Holds only arrays, so reading it runs no code.

    Each evaluation has a subfolder named after its settings, its models' numbers and the library's source,
    so none can take up another's work.
    """

    def __init__(
        self, folder: str | Path, settings: Mapping[str, Any], models: Mapping[str, OperatingModel]
    ) -> None:
        identity = json.dumps(
            [settings, fingerprint(models), _AS_IMPORTED, _library_digest()], sort_keys=True
        )
        self._folder = Path(folder).expanduser() / _digest(identity)
        write_text(self._folder / "settings.json", json.dumps(settings, indent=1), overwrite=True)

    def load(self, task: Task) -> TaskResults | None:
        """The task's results, or None if they are not there whole."""
        try:
            with self._path(task).open("rb") as file, np.load(file) as arrays:
                about = json.loads(arrays["about"].item())
                trajectories = {
                    name: xr.Variable(dims, arrays[f"arr_{place}"], attrs)
                    for place, (name, dims, attrs) in enumerate(about["trajectories"])
                }
                return TaskResults(arrays["statistics"], arrays["failed"], about["felt"], trajectories)
        except (*UNREADABLE, EOFError, zipfile.BadZipFile):
            return None

    def save(self, task: Task, found: TaskResults) -> None:
        named = [(name, part.dims, part.attrs) for name, part in found.trajectories.items()]
        about = json.dumps({"felt": found.felt, "trajectories": named}, default=str)
        arrays = [part.values for part in found.trajectories.values()]
        arrays = [array.astype(str) if array.dtype == object else array for array in arrays]
        with atomic(self._path(task), overwrite=True) as temporary, temporary.open("wb") as file:
            np.savez(file, *arrays, about=about, statistics=found.statistics, failed=found.failed_advice)

    def _path(self, task: Task) -> Path:
        names = _digest(repr((task.model, task.name)))
        return self._folder / f"{names}-{task.rows.start}-{task.rows.stop}.npz"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
