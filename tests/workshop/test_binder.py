"""Binder's Jupyter, with a memory budget so small that a second lesson exceeds it."""

import os
import sys
from pathlib import Path

import nbformat
import pytest

from tools.servers import CHROMIUM, chromium, running

CONFIG = Path(__file__).resolve().parents[2] / "binder" / "jupyter_server_config.py"


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_an_open_lesson_is_stopped_for_the_next_and_says_so(tmp_path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    lesson = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("6 * 7")], metadata=kernel)
    nbformat.write(lesson, tmp_path / "first.ipynb")
    command = [sys.executable, "-m", "jupyterlab", f"--config={CONFIG}", "--no-browser", "--allow-root"]
    command += ["--ThriftyKernels.memory_budget=1", "--LabApp.expose_app_in_browser=True"]
    private = {"HOME": str(tmp_path), "JUPYTER_TOKEN": "test"}
    with (
        running(*command, ready="is running at", cwd=tmp_path, env=os.environ | private) as server,
        chromium() as browser,
    ):
        page = browser.new_page()
        page.set_default_timeout(120_000)
        page.goto(f"{server.url}/lab/tree/first.ipynb?token=test")
        page.get_by_text("| Idle").wait_for()
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        page.get_by_text("this lesson will be stopped").wait_for()

        kernels = f"{server.url}/api/kernels?token=test"
        second = page.request.post(kernels).json()["id"]
        page.locator(".lesson-stopped").wait_for()
        page.get_by_text("No Kernel").first.wait_for()
        assert [kernel["id"] for kernel in page.request.get(kernels).json()] == [second]
