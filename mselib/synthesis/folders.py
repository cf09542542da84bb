"""Finding Stock Synthesis runs in folders, zip files and uploads, and unpacking them within limits."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, TypeVar

from mselib.checks import InputError, listed
from mselib.files.cells import decode
from mselib.progress import progress
from mselib.synthesis.report import Report

MAX_FILE_BYTES = 300_000_000  # unpacked
MAX_UPLOAD_BYTES = 4_000_000_000  # unpacked, of all the files in an upload
MAX_RUNS = 10_000
MAX_FOLDERS = 50_000
MAX_DEPTH = 4

Loaded = TypeVar("Loaded")
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"  # how such files start
_RUN_FILE = re.compile(r"(?P<kind>report|covar)(?P<ending>.*)\.sso(\.gz)?|starter\.ss(_new)?", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


@dataclass
class File:
    """A file on disk, in a zip file or in an upload."""

    name: str  # for messages
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    uploaded: bool = False
    unpacked: int = 0  # the bytes read so far

    def read(self) -> bytes:
        """The content, plain or gzipped."""
        content = io.BytesIO()
        try:
            with self.open() as stream:
                gzipped = stream.read(2) == _GZIP
                stream.seek(0)
                source = gzip.GzipFile(fileobj=stream) if gzipped else stream
                while piece := source.read(2**22):
                    self.unpacked += content.write(piece)
                    if content.tell() > MAX_FILE_BYTES:
                        raise InputError(
                            f"{self.name} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB, unpacked"
                        )
        except _DAMAGE as error:
            if reason := getattr(error, "strerror", None):
                raise InputError(f"Cannot read {self.name}: {reason}") from error
            section = "table of correlations" if "covar" in _base(self.name) else "DERIVED_QUANTITIES section"
            raise InputError(
                f"{self.name} is cut short, damaged or locked, so its {section} cannot be read"
            ) from error
        text = content.getvalue()
        return decode(text).encode() if b"\0" in text[:4] else text  # an editor may have saved it as UTF-16


class Run(NamedTuple):
    name: str  # its folder, relative to the one given
    report: File
    covar: File | None = None
    starter: File | None = None

    @property
    def files(self) -> list[File]:
        return [file for file in (self.report, self.covar, self.starter) if file]

    def read(self, first_year: int | None, quarters: bool) -> Report:
        starter = self.starter.read() if self.starter else b""
        return Report(self.report.read(), self.report.name, starter, first_year, quarters)

    def is_inside(self, folders: Container[str]) -> bool:
        """Retrospectives, profiles and jitters are kept in their model's folder."""
        return any(self.name[: slash.start()] in folders for slash in re.finditer("/", self.name))


def find_runs(source: str | Path | Mapping[str, bytes]) -> list[Run]:
    """The runs in a folder and below it, in a zip file, of one report, or among uploaded files.

    Any other file has none. The name of an upload is only a label, never a path to open.
    """
    if isinstance(source, Mapping):
        return _uploaded_runs(source)
    path = Path(source).expanduser()
    try:
        if path.is_dir():
            files = {file.relative_to(path).as_posix(): _on_disk(file) for file in _walk(path)}
            return _counted(_grouped(files, path.resolve().name), str(path))
        if not path.is_file():
            return []
        runs = _runs_in(_on_disk(path), path.name)
        if runs and runs[0].report.name == str(path):  # no zip file, so the rest of its run may lie beside it
            beside = {file.name: _on_disk(file) for file in path.parent.iterdir()}
            for run in _grouped(beside, path.resolve().parent.name):
                if any(file.name == str(path) for file in run.files):
                    return [run]
        return runs
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}") from error


def load_each(runs: Sequence[Run], load: Callable[[Run], Loaded]) -> tuple[list[Loaded], list[str]]:
    """What `load` makes of each run, and notes. One run may be refused; among several, it is left out."""
    loaded, faults, unpacked = [], [], 0
    with progress("Reading Stock Synthesis output", len(runs)) as done:
        for run in runs:
            try:
                loaded.append(load(run))
            except InputError as error:
                if len(runs) == 1:
                    raise
                faults.append(str(error).rstrip("."))
            unpacked += sum(file.unpacked for file in run.files if file.uploaded)
            if unpacked > MAX_UPLOAD_BYTES:
                raise InputError(
                    f"The upload unpacks to more than the limit of {MAX_UPLOAD_BYTES // 10**9} GB"
                )
            done(1)
    if not loaded:
        raise InputError(f"None of the {len(runs)} runs could be read. {'. '.join(faults[:3])}.")
    return loaded, [f"Left out: {fault}." for fault in faults]


def left_out(names: Sequence[str], reason: str) -> list[str]:
    """A note that names what was left out, if anything was."""
    return [f"Left out, {reason}: {listed(names)}."] if names else []


def _uploaded_runs(uploads: Mapping[str, bytes]) -> list[Run]:
    if not uploads or not all(isinstance(name, str) and isinstance(uploads[name], bytes) for name in uploads):
        raise InputError("Expected files as a dictionary of names and their contents in bytes")
    files = {name: File(name, partial(io.BytesIO, uploads[name]), uploaded=True) for name in uploads}
    others = [name for name in files if not _RUN_FILE.fullmatch(_base(name))]
    runs = _grouped(files, "run")
    for name in others:
        runs += _runs_in(files[name], name)
    return runs if len(others) == len(files) else _counted(runs, ", ".join(files))


def _walk(folder: Path) -> Iterator[Path]:
    seen = set()  # links may lead in a circle
    for count, (parent, folders, names) in enumerate(os.walk(folder, followlinks=True)):
        if count > MAX_FOLDERS:
            raise InputError(f"{folder} holds more than the limit of {MAX_FOLDERS:,} folders")
        here = Path(parent)
        seen.add(here.resolve())
        if len(here.relative_to(folder).parts) >= MAX_DEPTH:
            folders.clear()
        folders[:] = [name for name in folders if name[0] != "." and (here / name).resolve() not in seen]
        yield from (here / name for name in names if _RUN_FILE.fullmatch(name))


def _on_disk(path: Path) -> File:
    return File(str(path), lambda: path.open("rb"))


def _runs_in(file: File, name: str) -> list[Run]:
    """One file is a zip of runs, a report under any name, or neither."""
    with file.open() as stream:
        start = stream.read(200)
    if start.startswith(_ZIP):
        return _zipped_runs(file)
    if name.lower().endswith((".sso", ".sso.gz")) or re.match(rb"\W*(SS-)?V3\.\d", start):
        return [Run(name, file)]
    return []


def _zipped_runs(archive: File) -> list[Run]:
    with archive.open() as stream:
        try:
            members = {member.filename: member for member in zipfile.ZipFile(stream).infolist()}
        except (*_DAMAGE, ValueError) as error:
            raise InputError(f"{archive.name} is cut short or damaged") from error
    if "[Content_Types].xml" in members:
        return []  # a workbook

    @contextmanager
    def open_member(path: str) -> Iterator[IO[bytes]]:
        if members[path].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # or has no bound
            raise InputError(f"{archive.name} is packed by an unusual method. Make an ordinary zip file.")
        with archive.open() as stream, zipfile.ZipFile(stream).open(path) as content:
            yield content

    files = {
        path: File(f"{archive.name}: {path}", partial(open_member, path), archive.uploaded)
        for path in members
    }
    return _counted(_grouped(files, PurePosixPath(archive.name).stem), archive.name)


def _grouped(files: Mapping[str, File], top: str) -> list[Run]:
    """Files by their paths below the folder `top`, as runs: those with one folder and ending go together."""
    groups: dict[tuple[str, str], dict[str, File]] = defaultdict(dict)
    for path in sorted(files, key=_natural_order):
        folder, _, name = path.replace("\\", "/").rpartition("/")
        if found := _RUN_FILE.fullmatch(name):
            kind = (found["kind"] or "starter").lower()
            groups[folder, found["ending"] or ""].setdefault(kind, files[path])  # a plain file beats its gzip
    above = f"{top}/" if "report" in groups["", ""] else ""  # if `top` has a run, the others are inside it
    runs = []
    for (folder, ending), group in groups.items():
        if "report" in group:
            name = above + folder if folder else top
            runs.append(Run(name + ending, **group))
    return runs


def _counted(runs: list[Run], name: str) -> list[Run]:
    if not runs:
        raise InputError(f"{name} holds no Report.sso or Report.sso.gz")
    if len(runs) > MAX_RUNS:
        raise InputError(f"{name} holds more than the limit of {MAX_RUNS:,} runs")
    return runs


def _base(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _natural_order(path: str) -> tuple[str, str]:
    """So that catch_60 comes before catch_100, and a folder's own run before those inside it."""
    folder, _, name = re.sub(r"\d+", lambda digits: digits[0].zfill(20), path).rpartition("/")
    return folder, name
