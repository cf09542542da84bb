"""The server behind `mselib serve`."""

import gc
import sys
import threading
import webbrowser
from collections.abc import Sequence

import panel as pn
from tornado.web import RedirectHandler

from mselib.apps import view
from mselib.apps.lessons import course
from mselib.apps.pages import page
from mselib.checks import InputError, whole
from mselib.files.cells import MAX_BYTES
from mselib.progress import watched_by


def serve(port: int, address: str, hosts: Sequence[str], prefix: str, open_browser: bool) -> None:
    """Serve the course until interrupted."""
    port, prefix = whole("--port", port, 1, 65535), f"/{prefix.strip('/')}".rstrip("/")
    try:
        server = pn.serve(
            # Panel takes only a plain function for the maker of a page.
            {lesson.slug: (lambda lesson=lesson: page(lesson)) for lesson in course()},
            title={lesson.slug: f"{lesson.title} · mselib" for lesson in course()},
            port=port,
            address=address,
            prefix=prefix,
            websocket_origin=[*(f"{name}:{port}" for name in ("localhost", "127.0.0.1", address)), *hosts],
            websocket_max_message_size=2 * MAX_BYTES,  # an upload travels as base 64
            extra_patterns=[
                ("/?", RedirectHandler, {"url": f"{prefix}/{course()[0].slug}", "permanent": False})
            ],
            use_index=False,
            show=False,
            start=False,
            verbose=False,
        )
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot serve at {address}, port {port} ({error}). Try another --port.") from error
    server.start()
    url = f"http://{'localhost' if address in ('127.0.0.1', '0.0.0.0') else address}:{port}{prefix}/"
    print(f"The course is at {url} (Ctrl+C stops it)", file=sys.stderr, flush=True)
    threading.Thread(target=warm_up, daemon=True).start()
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    server.io_loop.start()


def warm_up() -> None:
    """Compile the kernels and build the shared models while the first visitor reads the start page."""
    with watched_by(lambda _label, _fraction: None):
        for lesson in course():
            if lesson.number:
                view(lesson.number).rows()
    gc.freeze()  # or each full collection would stop a slider for half a second, to look at the libraries
    print("Every lesson is ready.", file=sys.stderr, flush=True)
