"""The NetCDF format of saved results (docs/studies.md describes it)."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from mselib import __version__
from mselib.checks import InputError
from mselib.files.output import atomic

FORMAT_VERSION = 1
_GROUPS = ("trajectories", "history")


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
        root.to_netcdf(temporary, engine="h5netcdf")
        for name in groups:
            parts[name].to_netcdf(temporary, mode="a", group=name, engine="h5netcdf")


def read_results(path: str | Path) -> dict[str, Any]:
    if not Path(path).is_file():
        raise InputError(f"There is no results file {path}")
    try:
        root = xr.load_dataset(Path(path), engine="h5netcdf")
        version = int(root.attrs["mselib_format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this mselib reads up to {FORMAT_VERSION}. "
                "Install a newer mselib."
            )
        groups = [name for name in _GROUPS if name in str(root.attrs["groups"]).split()]
        return {
            "statistics": root["statistics"].rename(None),
            "failed_advice": root["failed_advice"].rename(None),
            "settings": json.loads(root.attrs["settings"]),
            **{name: xr.load_dataset(Path(path), group=name, engine="h5netcdf") for name in groups},
        }
    except InputError:
        raise
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not a results file written by mselib") from error
