"""Finished pieces of a long evaluation, kept on disk so that it can resume."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mselib.files.output import atomic, write_text
from mselib.files.results import UNREADABLE, write_netcdf
from mselib.loop.cycle import Piece, Task


class Checkpoint:
    """Holds only arrays, so reading it runs no code.

    Each evaluation has a subfolder named after its settings, so none can take up another's work.
    """

    def __init__(self, folder: str | Path, settings: Mapping[str, Any]) -> None:
        self._folder = Path(folder).expanduser() / _digest(json.dumps(settings, sort_keys=True))
        write_text(self._folder / "settings.json", json.dumps(settings, indent=1), overwrite=True)

    def load(self, task: Task) -> Piece | None:
        """The task's piece, or None if it is not there whole."""
        path = self._path(task)
        try:
            paths = xr.load_dataset(path.with_suffix(".nc"), engine="h5netcdf") if task.trajectories else None
            with np.load(path) as arrays:
                return Piece(arrays["statistics"], arrays["failed_advice"], paths)
        except (*UNREADABLE, EOFError, zipfile.BadZipFile):
            return None

    def save(self, task: Task, piece: Piece) -> None:
        path = self._path(task)
        if piece.trajectories is not None:
            with atomic(path.with_suffix(".nc"), overwrite=True) as temporary:
                write_netcdf(piece.trajectories, temporary)
        with atomic(path, overwrite=True) as temporary, temporary.open("wb") as file:
            np.savez(file, statistics=piece.statistics, failed_advice=piece.failed_advice)

    def _path(self, task: Task) -> Path:
        return self._folder / f"{_digest(task.name)}-{task.rows.start}-{task.rows.stop}.npz"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
