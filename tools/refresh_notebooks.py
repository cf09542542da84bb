"""Run notebooks, and keep only the small outputs that nbval checks and one picture for GitHub.

Usage: python tools/refresh_notebooks.py notebooks/10_resolution_16_02.ipynb ...
"""

import json
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from mselib.files.output import write_text

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
# Run after the last cell. It prints the count of the first live figure that has a picture, and that picture.
PICTURE = """
def _picture():
    import base64, json
    from mselib.apps.display import is_picture
    from mselib.apps.figure import Live
    from mselib.plots.paper import image

    for count, shown in Out.items():
        for row in shown.rows() if isinstance(shown, Live) else ():
            if figures := list(filter(is_picture, row))[:2]:
                png = image(figures, "png", size=(400, 250), small=True)
                return print(json.dumps([count, base64.b64encode(png).decode()]))

_picture()
"""


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(PICTURE))
    folder = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, kernel_name="python3", resources=folder, coalesce_streams=True).execute()
    printed = [output.text for output in notebook.cells.pop().outputs if output.get("name") == "stdout"]
    pictured, png = json.loads(printed[0]) if printed else (None, "")
    notebook.metadata = {"kernelspec": KERNEL}
    notebook.nbformat_minor = 5
    for place, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags", [])
        cell.id = f"cell-{place}"
        cell.metadata = {"tags": tags} if tags else {}
        if "solution" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.cell_type != "code":
            continue
        if "nbval-check-output" in tags:
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        elif cell.execution_count == pictured:  # it keeps its count, or nbval would take it for unrun
            still = {"image/png": png, "text/plain": "A still picture. Run the notebook to get its controls."}
            cell.outputs = [nbformat.v4.new_output("display_data", still)]
        else:
            cell.outputs, cell.execution_count = [], None
    write_text(path, nbformat.writes(notebook) + "\n", overwrite=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
