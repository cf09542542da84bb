"""numba kernels: arrays in and arrays out.

Each is decorated with `kernel`, which keeps the compiled code on disk wherever numba can write it.
"""

import sys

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
kernel = njit(cache=_CACHED, nogil=True, error_model="numpy")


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
