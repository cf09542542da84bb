"""Open JupyterLab on the start page, offer the served course at `course/`, and stay within Binder's 2 GB."""

import os
import sys
from contextlib import suppress
from datetime import UTC, datetime

import psutil
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from traitlets import Integer

# Shown under the first cell that a kernel runs, and replaced just before the kernel is stopped.
WARNING = """<small>Binder has little memory, so this lesson will be stopped after 15 idle minutes,
or sooner if you go on to others. Your edits are kept.</small>"""
STOPPED = """<b class="lesson-stopped">This lesson was stopped to save memory.</b><style>
.jp-NotebookPanel:has(.lesson-stopped) .jp-OutputArea { opacity: 0.4 }
.jp-NotebookPanel:has(.lesson-stopped)::after {
  content: "This lesson was stopped to save memory. To go on, choose Run → Run All Cells.";
  position: absolute; inset: auto 0 0; z-index: 9; padding: 1em; background: #ffe9a8; color: black }
</style>"""
WARN_ONCE = f"""
def _warn(info):
    get_ipython().events.unregister("pre_run_cell", _warn)
    display({{"text/html": {WARNING!r}}}, raw=True, display_id="memory")
get_ipython().events.register("pre_run_cell", _warn)
"""
SAY_STOPPED = f"display({{'text/html': {STOPPED!r}}}, raw=True, display_id='memory', update=True)"


def megabytes_used():
    """By Jupyter and all that it has started: the kernels, and the served course."""
    server, used = psutil.Process(), 0
    for process in (server, *server.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            used += process.memory_info().rss
    return used / 1e6


class ThriftyKernels(AsyncMappingKernelManager):
    """Stops kernels that are long idle and, when memory is short, those that were used longest ago.

    A time limit alone would not do, since a learner may open four lessons in as many minutes.
    """

    memory_budget = Integer(1200, config=True, help="Megabytes in use above which a kernel is stopped")

    async def start_kernel(self, **options):
        return await super().start_kernel(extra_arguments=["-c", WARN_ONCE], **options)

    async def cull_kernels(self):
        known = map(self.get_kernel, self.list_kernel_ids())
        started = [kernel for kernel in known if kernel.trait_has_value("last_activity")]
        kernels = sorted(started, key=lambda kernel: kernel.last_activity)
        for kernel in kernels:
            idle = (datetime.now(UTC) - kernel.last_activity).total_seconds()
            crowded = kernel is not kernels[-1] and megabytes_used() > self.memory_budget
            if kernel.execution_state != "busy" and (crowded or idle > self.cull_idle_timeout):
                await self.stop_and_say_so(kernel.kernel_id)

    async def stop_and_say_so(self, kernel_id):
        self.log.warning("Stopping the idle kernel %s to save memory", kernel_id)
        client = self.get_kernel(kernel_id).client()
        client.start_channels()
        with suppress(TimeoutError):
            await client.execute(SAY_STOPPED, store_history=False, reply=True, timeout=2)
        client.stop_channels()
        await self.shutdown_kernel(kernel_id)


# Kernels and the app inherit these, which make them give freed arrays back to the system.
os.environ.update(MALLOC_ARENA_MAX="1", MALLOC_MMAP_THRESHOLD_=str(2**20))

c = get_config()  # noqa: F821  (Jupyter supplies it)

c.LabApp.default_url = "/lab/tree/notebooks/00_start.ipynb"
c.ServerApp.tornado_settings = {"websocket_max_message_size": 100 * 2**20}  # uploads, proxied ones too
c.ServerApp.kernel_manager_class = ThriftyKernels
c.MappingKernelManager.cull_idle_timeout = 15 * 60
c.MappingKernelManager.cull_connected = True  # an open tab keeps its kernel connected
c.MappingKernelManager.cull_interval = 1
c.ServerProxy.servers = {
    "course": {
        # The app listens on loopback, and Binder's public name is not known until launch.
        "command": [
            *(sys.executable, "-m", "mselib", "serve"),
            *("--port", "{port}", "--prefix", "{base_url}course", "--allow-host", "*"),
        ],
        "absolute_url": True,
        "timeout": 120,
        "launcher_entry": {"title": "The course as a web app"},
    }
}
