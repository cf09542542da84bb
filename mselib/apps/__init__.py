"""The kit for live figures, which show in a notebook and serve as pages. It knows no lesson."""

from mselib.apps.blocks import download, note, solution, tiles
from mselib.apps.figure import live
from mselib.apps.forms import controls
from mselib.apps.ready_made import explore, view
from mselib.apps.room import Room
from mselib.apps.uploads import column_menus, upload

__all__ = [
    "Room",
    "column_menus",
    "controls",
    "download",
    "explore",
    "live",
    "note",
    "solution",
    "tiles",
    "upload",
    "view",
]
