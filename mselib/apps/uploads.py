"""A widget for a visitor's files, and menus with which the visitor overrules how a table is read."""

import base64
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param

from mselib.checks import InputError
from mselib.files.cells import MAX_BYTES

_MOST_MENUS = 60


def upload(label: str = "Your files", help: str = "") -> "Upload":
    """A widget for a visitor's own files, of up to 50 MB in all. They stay in memory, and are never run.

    Parameters
    ----------
    label, help
        The words above the widget, and behind its question mark.

    Returns
    -------
    A Panel widget whose value is a dictionary of file names and bytes. If the page is opened again, a live
    figure that was given it says that the files are gone.

    Examples
    --------
    >>> mse.apps.live(lambda files: f"{len(files)} files", files=mse.apps.upload("Your tables")).rows()
    [['0 files']]
    """
    return Upload(label=label, help=help)


class Upload(pn.reactive.ReactiveHTML, pn.widgets.WidgetBase):
    """The widget that `upload` makes. It takes files in small parts, since proxies hang up on large ones."""

    value = param.Dict({}, precedence=-1)
    help = param.String(precedence=-1)
    lost = param.String(doc="The names of files that an earlier visit to this address had uploaded")
    label = param.String()
    status = param.String()
    limit = param.Integer(MAX_BYTES)
    part = param.String(doc="From the browser, as JSON: a part's number, file name and bytes")
    received = param.Integer(doc="The number of the last part, on which the browser sends the next")

    _template = """
        <label id="box" style="display: block; font-size: 13px"><span id="title"></span>
        <input id="files" type="file" multiple style="display: block; width: 100%; margin: 3px 0"></input>
        </label>
        <div id="said" role="status" style="font-size: 12px; overflow-wrap: anywhere"></div>
    """
    _scripts: ClassVar = {
        "render": Path(__file__).with_name("uploads.js").read_text(encoding="utf-8"),
        "received": "state.next?.()",
        "status": "said.textContent = data.status; if (!data.status) files.value = ''",
    }

    def __init__(self, **values: object) -> None:
        super().__init__(**values)
        self._arriving: dict[str, bytearray] = {}

    def clear(self) -> None:
        """Forget the files."""
        self.param.update(value={}, lost="", status="")

    @param.depends("part", watch=True)
    def _receive(self) -> None:
        part = json.loads(self.part)
        if part["first"]:
            self._arriving = {}
        self._arriving.setdefault(str(part["name"]), bytearray()).extend(base64.b64decode(part["bytes"]))
        if sum(map(len, self._arriving.values())) > MAX_BYTES:  # the browser has already said so
            self._arriving = {}
            return
        if part["last"]:
            files = {name: bytes(data) for name, data in self._arriving.items()}
            self._arriving = {}
            self.param.update(value=files, lost="", status=f"Uploaded: {', '.join(files)}")
        self.received = part["number"]


def column_menus(upload: Any, choices: Callable[[Any], Mapping[str, Sequence[str]]]) -> pn.Column:
    """Menus that follow an upload: one for each column of its table.

    Parameters
    ----------
    upload
        From `upload()`.
    choices
        Gives the possible roles by heading: `assessment.column_choices` or `kobe.column_choices`.

    Returns
    -------
    An argument for `live`. The function gets the roles by heading, with "" for those left on automatic.

    Examples
    --------
    >>> files = mse.apps.upload("Your table")
    >>> menus = mse.apps.column_menus(files, mse.kobe.column_choices)
    """
    menus = pn.Column(margin=0, sizing_mode="stretch_width")

    def refill(event: Any) -> None:
        try:
            roles = choices(event.new) if event.new else {}
        except InputError:  # the figure says why, when it reads the files itself
            roles = {}
        menus[:] = [
            pn.widgets.Select(
                label=heading,
                options={"Automatic": "", **{role: role for role in options}},
                sizing_mode="stretch_width",
                margin=(4, 0),
            )
            for heading, options in list(roles.items())[:_MOST_MENUS]
        ]

    upload.param.watch(refill, "value")
    return menus
