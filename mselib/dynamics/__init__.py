"""numba kernels: arrays in and arrays out. Importing this package arranges a notice when one compiles."""

import sys

from numba.core import event


class _Notice(event.Listener):
    """Says once why there is a pause. A kernel that is loaded from the cache raises no event."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and str(started.data["dispatcher"].py_func.__module__).startswith(__name__):
            self.given = True
            print("Compiling the model for this computer. This happens only once.", file=sys.stderr)

    def on_end(self, _ended: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
