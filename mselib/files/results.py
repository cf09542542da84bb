"""The NetCDF format of saved results (docs/results.md describes it)."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from mselib import __version__
from mselib.checks import InputError
from mselib.files.output import atomic

FORMAT_VERSION = 1
_GROUPS = ("trajectories", "history")
_SETTINGS = {"version", "model", "replicates", "seed", "window", "operating_model", "future", "procedures"}
# What reading a damaged or foreign NetCDF file can raise.
UNREADABLE = (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError)


def write_netcdf(dataset: xr.Dataset, path: Path, group: str | None = None) -> None:
    """With checksums, so that a damaged number is an error. A `group` is added to an existing file."""
    checked = {name: {"fletcher32": True} for name, array in dataset.items() if array.ndim and array.size}
    dataset.drop_encoding().to_netcdf(
        path, mode="a" if group else "w", group=group, engine="h5netcdf", encoding=checked
    )


def write_results(path: str | Path, parts: Mapping[str, Any], overwrite: bool) -> None:
    groups = [name for name in _GROUPS if parts[name] is not None]
    about = {
        "mselib_format_version": FORMAT_VERSION,
        "mselib_version": __version__,
        "seed": parts["settings"]["seed"],
        "settings": json.dumps(parts["settings"]),
        "groups": " ".join(groups),
    }
    root = xr.Dataset({name: parts[name] for name in ("statistics", "failed_advice")}, attrs=about)
    with atomic(path, overwrite=overwrite) as temporary:
        write_netcdf(root, temporary)
        for name in groups:
            write_netcdf(parts[name], temporary, name)


def read_results(path: str | Path) -> dict[str, Any]:
    path = Path(os.path.expanduser(path))
    if os.path.isdir(path):
        path /= "results.nc"
    if not os.path.isfile(path):
        raise InputError(f"There is no results file {path}")
    try:
        # A foreign file may be huge, so nothing is loaded until the file is known to be ours.
        with xr.open_dataset(path, engine="h5netcdf", phony_dims="access") as root:
            version = int(root.attrs["mselib_format_version"])
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this mselib reads up to {FORMAT_VERSION}. "
                    "Install a newer mselib."
                )
            parts = {name: root[name].load().rename(None) for name in ("statistics", "failed_advice")}
        settings, listed = json.loads(root.attrs["settings"]), str(root.attrs["groups"]).split()
        if lacking := _SETTINGS - set(settings) or {"label", "unit", "better"} - set(root.coords):
            raise KeyError(lacking)
        groups = {
            name: xr.load_dataset(path, group=name, engine="h5netcdf") for name in _GROUPS if name in listed
        }
        return {**parts, **groups, "settings": settings}
    except InputError:
        raise
    except UNREADABLE as error:
        raise InputError(f"{path} is damaged, or is not a results file written by mselib") from error
