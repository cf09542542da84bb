"""The foot of a live figure's controls: its buttons and its progress, and its link with the browser."""

from pathlib import Path
from typing import ClassVar

import panel as pn
import param


class Footer(pn.reactive.ReactiveHTML):
    figure = param.String(doc="The live figure's name")
    address = param.Dict({}, doc="What to put in the page's address. None takes a key out")
    progress = param.String(doc="What long work is under way, if any")
    fraction = param.Number(0.0)
    has_picture = param.Boolean(False)
    in_sight = param.Boolean(False)
    resets = param.Integer(0)
    cancels = param.Integer(0)

    _template = """
        <div id="working" role="status" hidden><progress id="bar"></progress> <span id="doing"></span>
        <button id="cancel" type="button">Cancel</button></div>
        <button id="reset" type="button">Reset</button> <button id="save" type="button">Save picture</button>
    """
    _stylesheets: ClassVar = [
        """
        :host { font: 13px system-ui, sans-serif; }
        button { font: inherit; margin: 4px 2px 4px 0; padding: 5px 12px; background: white; color: #222B33;
          border: 1px solid #AEB8C0; border-radius: 4px; cursor: pointer; }
        #doing { margin-right: 8px; }
        progress { width: 100%; }
        """
    ]
    _scripts: ClassVar = {
        "render": Path(__file__).with_name("footer.js").read_text(encoding="utf-8"),
        "address": "state.writeAddress?.()",
        "progress": "state.showProgress?.()",
        "has_picture": "save.hidden = !data.has_picture",
        "fraction": "state.showProgress?.()",
    }
