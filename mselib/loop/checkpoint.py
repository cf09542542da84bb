"""Finished pieces of a long evaluation, kept on disk so that it can resume."""

import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mselib.checks import InputError
from mselib.files.output import atomic, write_text
from mselib.loop.cycle import Piece, Task


class Checkpoint:
    """A folder that belongs to one evaluation. It holds only arrays, so reading it runs no code."""

    def __init__(self, folder: str | Path, settings: Mapping[str, Any], tasks: Sequence[Task]) -> None:
        self._folder = Path(folder)
        identity = json.dumps({**settings, "trajectories": tasks[0].trajectories}, sort_keys=True)
        manifest = self._folder / "evaluation.json"
        if not manifest.is_file():
            write_text(manifest, identity)
        elif manifest.read_bytes() != identity.encode():
            raise InputError(
                f"{self._folder} holds the checkpoint of an evaluation with other settings or rules. "
                "Run that one again to finish it, or delete the folder to start afresh."
            )

    def load(self, task: Task) -> Piece | None:
        """The task's piece, or None if it is not there whole."""
        path = self._path(task)
        try:
            paths = xr.load_dataset(path.with_suffix(".nc"), engine="h5netcdf") if task.trajectories else None
            with np.load(path) as arrays:
                return Piece(arrays["statistics"], arrays["failed_advice"], paths)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, task: Task, piece: Piece) -> None:
        path = self._path(task)
        if piece.trajectories is not None:
            with atomic(path.with_suffix(".nc"), overwrite=True) as temporary:
                piece.trajectories.to_netcdf(temporary, engine="h5netcdf")
        with atomic(path, overwrite=True) as temporary, temporary.open("wb") as file:
            np.savez(file, statistics=piece.statistics, failed_advice=piece.failed_advice)

    def _path(self, task: Task) -> Path:
        name = hashlib.sha256(task.name.encode()).hexdigest()[:16]
        return self._folder / f"{name}-{task.rows.start}-{task.rows.stop}.npz"
