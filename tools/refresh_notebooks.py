"""Run notebooks, and keep only the small outputs that the tests check and the served pages show.

Usage: python tools/refresh_notebooks.py notebooks/10_resolution_16_02.ipynb ...
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from mselib.files.output import write_text

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    folder = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, kernel_name="python3", resources=folder, coalesce_streams=True).execute()
    notebook.metadata, notebook.nbformat_minor = {"kernelspec": KERNEL}, 5
    for place, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags", [])
        cell.id, cell.metadata = f"cell-{place}", {"tags": tags} if tags else {}
        if "solution" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
        if cell.cell_type == "code":
            checked = "nbval-check-output" in tags
            cell.outputs = [output for output in cell.outputs if checked and output.get("name") != "stderr"]
            cell.execution_count = cell.execution_count if checked else None
    write_text(path, nbformat.writes(notebook) + "\n", overwrite=True)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
