"""The server behind `mselib serve`."""

import gc
import io
import logging
import os
import re
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

import panel as pn
import segno
from tornado.web import HTTPError, RedirectHandler, RequestHandler
from tornado.websocket import WebSocketClosedError

from mselib.apps.display import Display
from mselib.apps.figure import Live
from mselib.apps.lessons import Lesson, read_lesson
from mselib.apps.pages import page
from mselib.apps.runner import prepared
from mselib.checks import InputError, counted, whole
from mselib.files.cells import MAX_BYTES
from mselib.files.shipped import NOTEBOOKS
from mselib.progress import quietly


def serve(
    port: int, address: str, hosts: Sequence[str], prefix: str, open_browser: bool, folder: Path | None = None
) -> None:
    """Serve the course, or the notebooks in `folder`, until interrupted."""
    port = whole("--port", port, 1, 65535)
    prefix = f"/{prefix.strip('/')}".rstrip("/")
    paths = notebooks_in(folder or NOTEBOOKS)
    origins = [f"{name}:{port}" for name in ("localhost", "127.0.0.1", address)]
    origins += [origin for host in hosts for origin in _origins(host, port)]
    if folder is not None:  # a notebook finds its own files and modules as it does in Jupyter
        os.chdir(paths[0].parent)
        sys.path.insert(0, str(paths[0].parent))
    os.environ.setdefault("MPLBACKEND", "agg")
    first_page = f"{prefix}/{quote(paths[0].stem)}"
    try:
        server = pn.serve(
            # Panel takes only a plain function for the maker of a page.
            {quote(path.stem): (lambda path=path: _page(path, paths)) for path in paths},
            title={quote(path.stem): f"{read_lesson(path).title} · mselib" for path in paths},
            port=port,
            address=address,
            prefix=prefix,
            websocket_origin=origins,
            websocket_max_message_size=2 * MAX_BYTES,  # Panel's own FileInput sends a file whole, as base 64
            extra_patterns=[
                ("/?", RedirectHandler, {"url": first_page, "permanent": False}),
                ("/qr.svg", _QR),
            ],
            use_index=False,
            show=False,
            start=False,
            verbose=False,
        )
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot serve at {address}, port {port} ({error}). Try another --port.") from error
    logging.getLogger("asyncio").addFilter(_worth_logging)
    server.start()
    url = f"http://{'localhost' if address in ('127.0.0.1', '0.0.0.0') else address}:{port}{prefix}/"
    print(f"The course is at {url} (Ctrl+C stops it)", file=sys.stderr, flush=True)
    threading.Thread(target=warm_up, args=[paths], daemon=True).start()
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    server.io_loop.start()


def notebooks_in(folder: Path) -> list[Path]:
    """In the order of their names. A single notebook may stand for its folder."""
    folder = folder.expanduser().resolve()
    paths = [folder] if folder.suffix == ".ipynb" and folder.is_file() else sorted(folder.glob("[!.]*.ipynb"))
    if not paths:
        raise InputError(f"--notebooks must be a folder that holds .ipynb files, but {folder} has none")
    for path in paths:
        read_lesson(path)
    return paths


def warm_up(paths: Sequence[Path] = ()) -> None:
    """Run every notebook and draw its live figures once, while the first visitor reads the start page."""
    failures = 0
    for path in paths or notebooks_in(NOTEBOOKS):
        run = prepared(path).result()
        failures += len(run.failures)
        for figure in (one for outputs in run.for_visitor() for one in outputs if isinstance(one, Live)):
            try:
                with quietly(), suppress(InputError):
                    Display(figure.name).prepare(figure.rows())
            except Exception:
                failures += 1
                logging.getLogger(__name__).exception(f"The live figure {figure.name} of {path.name} failed")
    gc.collect()
    gc.freeze()  # or each full collection would stop a slider for half a second, to look at the libraries
    failed = f" But {counted(failures, 'cell')} failed, and the pages say why." if failures else ""
    print(f"Every lesson is ready.{failed}", file=sys.stderr, flush=True)


def _worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who leaves while a figure is on its way is no fault."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def _page(path: Path, paths: Sequence[Path]) -> Any:
    course: list[Lesson] = []
    for other in paths:
        with suppress(InputError, OSError):  # one that is half saved or gone must not stop the others
            course.append(read_lesson(other))
    return page(path, course)


def _origins(host: str, port: int) -> list[str]:
    """A name without a port is allowed at the server's own port, and at the usual one of a proxy."""
    found = re.fullmatch(r"(?:https?://)?([\w.*-]+)(:\d+)?/?", host.lower())
    if not found:
        raise InputError(f"--allow-host must be a name such as laptop.local or 192.0.2.5:5006, not {host!r}")
    name, its_port = found.groups()
    if its_port:
        return [name + its_port]
    return [name] if name == "*" else [name, f"{name}:{port}"]


class _QR(RequestHandler):
    """Draws a link as a QR code."""

    def get(self) -> None:
        try:
            code = segno.make_qr(self.get_argument("link"), error="l")
        except ValueError as error:
            raise HTTPError(400, reason="The link is too long for a QR code") from error
        self.set_header("Content-Type", "image/svg+xml")
        code.save(drawing := io.BytesIO(), kind="svg", light="white", omitsize=True)
        self.write(drawing.getvalue())
