"""Starting the project's own servers on loopback, and a browser to visit them: for tests and benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

CHROMIUM = os.environ.get("MSELIB_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
LAPTOP = {"width": 1366, "height": 768}
_PATIENCE = 300  # seconds


class Server(NamedTuple):
    url: str
    process: subprocess.Popen
    log: Any

    def said(self) -> str:
        with open(self.log.name, encoding="utf-8") as log:
            return log.read()


@contextmanager
def running(*command: object, ready: str, **options: Any) -> Iterator[Server]:
    """Run `command --port N` on a free port, from when it prints `ready`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.NamedTemporaryFile() as log:
        words = [*map(str, command), "--port", str(port)]
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)
        server = Server(f"http://localhost:{port}", process, log)
        deadline = time.monotonic() + _PATIENCE
        try:
            while ready not in server.said() or not _listening(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"{' '.join(words)} did not start:\n{server.said()}")
                time.sleep(0.1)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def site(*options: object) -> AbstractContextManager[Server]:
    """`mselib serve`, from when its notebooks have been run."""
    return running(sys.executable, "-m", "mselib", "serve", *options, ready="Every lesson is ready")


@contextmanager
def chromium() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)
