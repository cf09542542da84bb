"""The downloader, against a server on loopback that each test starts."""

import hashlib
import shutil
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import mselib as mse
from mselib.checks import InputError
from mselib.cli import main
from mselib.files import downloads

FILES = {"input/first.tsv": b"year\tvalue\n" * 5000, "input/second.tsv": b"1950\t1.5\n" * 5000}
CHECKSUMS = {path: hashlib.sha256(content).hexdigest() for path, content in FILES.items()}


class Handler(BaseHTTPRequestHandler):
    """Serves the first file properly, and the second with the server's `fault`."""

    def do_GET(self):
        self.server.asked.append(self.path)
        content = FILES[self.path[1:]]
        fault = self.server.fault if "second" in self.path else None
        if fault == "missing":
            return self.send_error(404)
        if fault == "silent":
            return self.server.finished.wait()
        self.send_response(200)
        if fault != "cut, of unknown length":
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        sent = content if fault is None else content[::-1] if fault == "changed" else content[:1000]
        return self.wfile.write(sent)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(variable, "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.fault, server.finished = [], None, threading.Event()
        server.fetch = partial(
            downloads.fetch, origin=f"http://127.0.0.1:{server.server_port}", checksums=CHECKSUMS
        )
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.finished.set()
        server.shutdown()


def contents(folder):
    return {f"input/{path.name}": path.read_bytes() for path in folder.iterdir()}


def test_files_are_fetched_once(server, tmp_path):
    for _ in range(2):
        server.fetch(tmp_path / "new/folder")
    assert contents(tmp_path / "new/folder") == FILES and len(server.asked) == 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("changed", "wrong checksum"),
        ("cut", "transfer broke off|wrong checksum"),
        ("cut, of unknown length", "wrong checksum"),
        ("missing", "404"),
        ("silent", "no answer"),
    ],
)
def test_a_bad_transfer_leaves_nothing_and_the_next_try_finishes(
    server, tmp_path, monkeypatch, fault, message
):
    server.fault = fault
    with monkeypatch.context() as patch, pytest.raises(InputError, match=f"second.tsv.*({message})"):
        patch.setattr(downloads, "_TIMEOUT", 1 if fault == "silent" else 30)
        server.fetch(tmp_path)
    assert list(contents(tmp_path)) == ["input/first.tsv"]
    server.fault = None
    server.fetch(tmp_path)
    assert contents(tmp_path) == FILES and server.asked.count("/input/first.tsv") == 1


def test_a_users_own_file_of_the_same_name_is_kept(server, tmp_path):
    (tmp_path / "second.tsv").write_text("my edits")
    with pytest.raises(InputError, match=r"second\.tsv is not the published file"):
        server.fetch(tmp_path)
    assert (tmp_path / "second.tsv").read_text() == "my edits"


def test_a_folder_that_cannot_be_made_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"Could not download .*file"):
        server.fetch(tmp_path / "file/folder")


def test_the_command_fetches_to_the_folder_named_in_the_environment(server, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path))
    monkeypatch.setattr(downloads, "CHECKSUMS", CHECKSUMS)
    monkeypatch.setattr(downloads, "fetch", server.fetch)
    server.fault = "changed"
    assert main(["data", "fetch"]) == 2 and downloads.detailed_folder() is None
    assert capsys.readouterr().err.count("\n") == 1
    server.fault = None
    assert main(["data", "fetch"]) == 0 and str(tmp_path) in capsys.readouterr().out
    assert downloads.detailed_folder() == tmp_path


def test_the_checksums_are_those_of_the_published_files(shared, tmp_path, monkeypatch):
    shutil.copytree(shared / "sources/skipjack", tmp_path / "skipjack", copy_function=shutil.copyfile)
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path))
    assert downloads.detailed_folder() == tmp_path / "skipjack"
    (tmp_path / "skipjack/catches.tsv").write_text("edited")
    assert downloads.detailed_folder() is None


def test_the_albacore_grid_is_fetched_on_request_into_its_folders(server, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path))
    monkeypatch.setattr(downloads, "ALBACORE_ORIGIN", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(downloads, "ALBACORE_CHECKSUMS", CHECKSUMS)
    assert mse.synthesis.albacore_grid() is None
    assert main(["data", "fetch", "albacore"]) == 0
    assert (
        contents(mse.synthesis.albacore_grid() / "input") == FILES and "ss3_grid" in capsys.readouterr().out
    )


def test_the_albacore_checksums_are_those_of_the_published_runs(shared, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(shared / "sources"))
    assert mse.synthesis.albacore_grid() == shared / "sources" / "ss3_grid"
