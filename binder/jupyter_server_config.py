"""Open JupyterLab on the start page, and offer the served course at `course/`, behind Jupyter's own login."""

import sys

c = get_config()  # noqa: F821  (Jupyter supplies it)

c.LabApp.default_url = "/lab/tree/notebooks/00_start.ipynb"
c.ServerProxy.servers = {
    "course": {
        # The app listens on loopback, and Binder's public name is not known until launch.
        "command": [
            *(sys.executable, "-m", "mselib", "serve"),
            *("--port", "{port}", "--prefix", "{base_url}course", "--allow-host", "*"),
        ],
        "absolute_url": True,
        "timeout": 120,
        "launcher_entry": {"title": "The course as a web app"},
    }
}
