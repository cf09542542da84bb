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

FORMAT_VERSION = 2
_GROUPS = ("trajectories", "history")
_SETTINGS = {"version", "model", "replicates", "seed", "window", "operating_model", "future", "procedures"}
# What reading a damaged or foreign NetCDF file can raise.
UNREADABLE = (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError)
# As UDUNITS writes them. "1" is a ratio or a count.
_NAMES_BY_UNIT = {
    "t": "spawners",
    "t year-1": "catch limit fleet_catch metier_catch",
    "year-1": "fishing_mortality",
    "year": "time year",
    "percent": "effort",
    "1": "status b_ratio f_ratio b_bmsy f_fmsy index indices uptake choked failed_advice weight",
    "as in the coordinate unit": "statistics",
}
UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}


def write_results(path: str | Path, parts: Mapping[str, Any], overwrite: bool) -> None:
    """`parts` are the fields of `Results`."""
    groups = {name: parts[name] for name in _GROUPS if parts[name] is not None}
    about = {
        "mselib_format_version": FORMAT_VERSION,
        "mselib_version": __version__,
        "seed": parts["settings"]["seed"],
        "settings": json.dumps(parts["settings"]),
        "groups": " ".join(groups),
    }
    # The root holds no arrays, as a tree's groups would have to share its replicates.
    groups["statistics"] = xr.Dataset({name: parts[name] for name in ("statistics", "failed_advice")})
    tree = {name: group.drop_encoding().copy() for name, group in groups.items()}
    for group in tree.values():
        for name in UNITS.keys() & group.variables.keys():
            group.variables[name].attrs.setdefault("units", UNITS[name])
    checksums = {
        f"/{name}": {key: {"fletcher32": True} for key, array in group.items() if array.ndim and array.size}
        for name, group in tree.items()
    }
    with atomic(path, overwrite=overwrite) as temporary:
        root = xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **tree})
        root.to_netcdf(temporary, engine="h5netcdf", encoding=checksums)


def read_results(path: str | Path) -> dict[str, Any]:
    """The fields of `Results`, from a file of any format so far."""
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
        settings = json.loads(root.attrs["settings"])
        main = _group(path, "statistics" if version > 1 else None)
        if not (set(settings) >= _SETTINGS and set(main.coords) >= {"label", "unit", "better"}):
            raise KeyError("a setting or a label is missing")
        return {
            "statistics": main["statistics"].rename(None),
            "failed_advice": main["failed_advice"].rename(None).drop_vars("draw", errors="ignore"),
            "settings": settings,
            **{name: _group(path, name) for name in _GROUPS if name in str(root.attrs["groups"]).split()},
        }
    except InputError:
        raise
    except UNREADABLE as error:
        raise InputError(f"{path} is damaged, or is not a results file written by mselib") from error


def _group(path: Path, name: str | None) -> xr.Dataset:
    """As it was before it was written, and so without the units that were added."""
    group = xr.load_dataset(path, group=name, engine="h5netcdf")
    for key, variable in group.variables.items():
        if variable.attrs.get("units", "") == UNITS.get(str(key)):
            del variable.attrs["units"]
    return group
