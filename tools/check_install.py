"""Install the project from a wheel (and with --git from a git URL) away from the checkout, and use it.

The libraries are borrowed from the running environment, so only the project itself is built and installed.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path
from urllib.request import urlopen

from servers import running

ROOT = Path(__file__).resolve().parents[1]


def run(*command: object, **options: object) -> str:
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def check(source: str, folder: Path) -> None:
    venv.create(folder)
    python, mselib = folder / "bin" / "python", folder / "bin" / "mselib"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps", source)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    lab = {"JUPYTERLAB_DIR": f"{sys.prefix}/share/jupyter/lab", "JUPYTER_TOKEN": "check"}
    away = {"cwd": folder, "env": os.environ | lab}
    assert run(python, "-c", "import mselib; print(mselib.__file__)", **away).startswith(str(packages))

    run(mselib, "run", "skipjack", "--out", "out", **away)
    assert "Resolution 16/02,yield," in (folder / "out" / "summary.csv").read_text()
    with running(mselib, "serve", ready="The course is at", **away) as server:
        assert b"What to remember" in urlopen(f"{server.url}/10_resolution_16_02").read()
    with running(mselib, "lab", "--no-browser", ready="is running at", **away) as server:
        assert b"01_be_the_manager.ipynb" in urlopen(f"{server.url}/api/contents?token=check").read()
    print(f"run, serve and lab work from {source}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        work = Path(name).resolve()
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", work, ROOT)
        check(str(next(work.glob("*.whl"))), work / "wheel")
        if "--git" in sys.argv:
            check(f"git+{ROOT.as_uri()}", work / "git")
