"""Peak memory of Binder's Jupyter, while a learner runs every lesson in turn and closes none.

Usage: python -m benchmarks.binder [--app]. With --app, the served course is running as well.
"""

import json
import os
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from urllib.request import urlopen

import nbformat
import psutil
from jupyter_client import BlockingKernelClient

from tools.servers import running

ROOT = Path(__file__).resolve().parents[1]


def megabytes(server: psutil.Process) -> float:
    used = 0
    for process in (server, *server.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            used += process.memory_info().rss
    return used / 1e6


def run_all(notebook: Path, connection: Path) -> None:
    client = BlockingKernelClient()
    client.load_connection_file(connection)
    client.start_channels()
    client.wait_for_ready()
    for cell in nbformat.read(notebook, as_version=4).cells:
        if cell.cell_type == "code":
            reply = client.execute(cell.source, reply=True, timeout=600)
            assert reply["content"]["status"] == "ok", f"{notebook.name}: {reply['content']['evalue']}"
    client.stop_channels()


def main(runtime: Path) -> None:
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command.append(f"--config={ROOT / 'binder' / 'jupyter_server_config.py'}")
    private = {"JUPYTER_TOKEN": "measure", "JUPYTER_RUNTIME_DIR": str(runtime)}
    with running(*command, ready="is running at", cwd=ROOT, env=os.environ | private) as server:
        process, samples = psutil.Process(server.process.pid), [0.0]

        def sample() -> None:
            with suppress(psutil.NoSuchProcess):
                while True:
                    samples.append(megabytes(process))
                    time.sleep(0.2)

        threading.Thread(target=sample, daemon=True).start()
        if "--app" in sys.argv:
            urlopen(f"{server.url}/course/00_start?token=measure").read()
            while "Every lesson is ready" not in server.said():
                time.sleep(1)
            print(f"Jupyter and the app: {samples[-1]:,.0f} MB", flush=True)
        kernels = f"{server.url}/api/kernels?token=measure"
        for notebook in sorted((ROOT / "notebooks").glob("[0-9]*.ipynb")):
            since = len(samples) - 1
            run_all(notebook, runtime / f"kernel-{json.load(urlopen(kernels, b'{}'))['id']}.json")
            alive = len(json.load(urlopen(kernels)))
            print(f"{notebook.stem}: at most {max(samples[since:]):,.0f} MB, {alive} kernels", flush=True)
        print(f"Peak: {max(samples):,.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
