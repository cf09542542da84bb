"""numba kernels: arrays in and arrays out.

Each is decorated with `kernel`, which keeps the compiled code on disk wherever numba can write it.
"""

import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.core import event


def _can_cache() -> bool:
    """Whether numba finds a writable folder for this package. It looks as soon as a function is decorated."""
    try:
        njit(cache=True)(_can_cache)
    except RuntimeError:
        return False
    return True


_CACHED = _can_cache()
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function of arrays, and compile it again after an edit to any file in this folder.

    numba watches only the function's own file, and would miss an edit to a helper in another. It names the
    cache after the function, so the name carries a checksum of them all.
    """
    function.__qualname__ += f"_{_SOURCES:08x}"
    return njit(cache=_CACHED, nogil=True, error_model="numpy")(function)


class _Notice(event.Listener):
    """Says once why there is a pause. A kernel that is loaded from the cache raises no event."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if self.given or not str(started.data["dispatcher"].py_func.__module__).startswith(__name__):
            return
        self.given = True
        if _CACHED:
            outlook = "This happens only once."
        else:
            outlook = "This will happen at every start, until NUMBA_CACHE_DIR names a writable folder."
        print(f"Compiling the model for this computer. {outlook}", file=sys.stderr)

    def on_end(self, _ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
