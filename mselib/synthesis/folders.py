"""Finding Stock Synthesis runs in folders, zip files and uploads, and unpacking them within limits."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, TypeVar

from mselib.checks import InputError
from mselib.files.cells import decode
from mselib.progress import progress

MAX_FILE_BYTES = 300_000_000  # unpacked
MAX_UPLOAD_BYTES = 4_000_000_000  # unpacked, of all the files in an upload
MAX_RUNS = 10_000
MAX_FOLDERS = 50_000
MAX_DEPTH = 4

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
Loaded = TypeVar("Loaded")
_GZIP = b"\x1f\x8b"
_NAME = re.compile(r"(report|covar)(.*)\.sso(\.gz)?|starter\.ss(_new)?", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


class _UploadTooLarge(InputError):
    """Ends the reading of every run, and not only of the one that met the limit."""


class Stored(NamedTuple):
    name: str  # for messages
    open: Opener
    spend: Callable[[int], None] = lambda amount: None  # hears of each amount unpacked, and may refuse it

    def read(self) -> bytes:
        """The content, plain or gzipped."""
        content = io.BytesIO()
        try:
            with self.open() as stream:
                zipped = stream.read(2) == _GZIP
                stream.seek(0)
                source = gzip.GzipFile(fileobj=stream) if zipped else stream
                while piece := source.read(2**22):
                    self.spend(content.write(piece))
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
    report: Stored
    covar: Stored | None = None
    starter: Stored | None = None

    def is_inside(self, folders: Container[str]) -> bool:
        """Retrospectives, profiles and jitters are kept in their model's folder."""
        return any(self.name[: slash.start()] in folders for slash in re.finditer("/", self.name))


def find_runs(source: str | Path | Mapping[str, bytes]) -> list[Run]:
    """The runs in a folder and below it, in a zip file, of one report, or among uploaded files.

    Any other file has none. The name of an upload is only a label, never a path to open.
    """
    if isinstance(source, Mapping):
        return _runs_among(source)
    path = Path(source).expanduser()
    try:
        if path.is_dir():
            files = {file.relative_to(path).as_posix(): _on_disk(file) for file in _walk(path)}
            return _some(_paired(files, path.resolve().name), str(path))
        if not path.is_file():
            return []
        runs = _runs_in(path.name, _on_disk(path), str(path))
        if len(runs) == 1 and runs[0].report.name == str(path):
            beside = {file.name: _on_disk(file) for file in path.parent.iterdir()}
            same = [run for run in _paired(beside, path.resolve().parent.name) if str(path) in _names(run)]
            return same or runs
        return runs
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}") from error


def load_each(runs: Sequence[Run], load: Callable[[Run], Loaded]) -> tuple[list[Loaded], list[str]]:
    """What `load` makes of each run, and notes. One run may be refused; among several, it is left out."""
    loaded, faults = [], []
    with progress("Reading Stock Synthesis output", len(runs)) as done:
        for run in runs:
            try:
                loaded.append(load(run))
            except InputError as error:
                if len(runs) == 1 or isinstance(error, _UploadTooLarge):
                    raise
                faults.append(str(error).rstrip("."))
            done(1)
    if not loaded:
        raise InputError(f"None of the {len(runs)} runs could be read. {'. '.join(faults[:3])}.")
    return loaded, [f"Left out: {fault}." for fault in faults]


def _runs_among(uploads: Mapping[str, bytes]) -> list[Run]:
    if not uploads or not all(isinstance(name, str) and isinstance(uploads[name], bytes) for name in uploads):
        raise InputError("Expected files as a dictionary of names and their contents in bytes")
    left = MAX_UPLOAD_BYTES

    def spend(amount: int) -> None:
        nonlocal left
        left -= amount
        if left < 0:
            limit = MAX_UPLOAD_BYTES // 10**9
            raise _UploadTooLarge(f"The upload unpacks to more than the limit of {limit} GB")

    files = {name: Stored(name, partial(io.BytesIO, content), spend) for name, content in uploads.items()}
    others = {name: file for name, file in files.items() if not _NAME.fullmatch(_base(name))}
    runs = _paired(files, "run") + [run for name in others for run in _runs_in(name, others[name], name)]
    return runs if len(others) == len(files) else _some(runs, ", ".join(files))


def _walk(folder: Path) -> Iterator[Path]:
    seen = set()  # links may lead in a circle
    for count, (parent, folders, names) in enumerate(os.walk(folder, followlinks=True)):
        if count > MAX_FOLDERS:
            raise InputError(f"{folder} holds more than the limit of {MAX_FOLDERS:,} folders")
        here = Path(parent)
        seen.add(here.resolve())
        deeper = len(here.relative_to(folder).parts) < MAX_DEPTH
        folders[:] = [
            name for name in folders if deeper and name[0] != "." and (here / name).resolve() not in seen
        ]
        yield from (here / name for name in names if _NAME.fullmatch(name))


def _on_disk(path: Path) -> Stored:
    return Stored(str(path), lambda: path.open("rb"))


def _runs_in(name: str, file: Stored, shown: str) -> list[Run]:
    """One file is a zip of runs, a report under any name, or neither."""
    with file.open() as stream:
        start = stream.read(200)
        if start.startswith(b"PK\x03\x04"):
            return _zipped(stream, file, shown)
    if re.search(r"\.sso(\.gz)?$", name, re.IGNORECASE) or re.match(rb"\W*(SS-)?V3\.\d", start):
        return [Run(name, file)]
    return []


def _zipped(stream: IO[bytes], file: Stored, shown: str) -> list[Run]:
    try:
        members = zipfile.ZipFile(stream).infolist()
    except (*_DAMAGE, ValueError) as error:
        raise InputError(f"{shown} is cut short or damaged") from error
    if any(member.filename == "[Content_Types].xml" for member in members):
        return []  # a workbook

    @contextmanager
    def open_member(member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others have no bound
            raise InputError(f"{shown} is packed by an unusual method. Make an ordinary zip file.")
        with file.open() as archive, zipfile.ZipFile(archive).open(member) as content:
            yield content

    files = {
        member.filename: Stored(f"{shown}: {member.filename}", partial(open_member, member), file.spend)
        for member in members
    }
    return _some(_paired(files, PurePosixPath(shown).stem), shown)


def _paired(files: Mapping[str, Stored], top: str) -> list[Run]:
    """Each report with the covar file that has the same folder and ending. A plain file beats its gzip."""
    found: dict[tuple[str, str], dict[str, Stored]] = {}
    starters: dict[str, Stored] = {}
    for path in sorted(files, key=_natural):
        if named := _NAME.fullmatch(_base(path)):
            folder = path.replace("\\", "/").rpartition("/")[0]
            if named[1]:
                found.setdefault((folder, named[2]), {}).setdefault(named[1].lower(), files[path])
            else:
                starters.setdefault(folder, files[path])
    above = f"{top}/" if "report" in found.get(("", ""), {}) else ""  # the others lie in this run's folder
    return [
        Run(
            (above + folder if folder else top) + ending,
            pair["report"],
            pair.get("covar"),
            None if ending else starters.get(folder),
        )
        for (folder, ending), pair in found.items()
        if "report" in pair
    ]


def _some(runs: list[Run], name: str) -> list[Run]:
    if not runs:
        raise InputError(f"{name} holds no Report.sso or Report.sso.gz")
    if len(runs) > MAX_RUNS:
        raise InputError(f"{name} holds more than the limit of {MAX_RUNS:,} runs")
    return runs


def _names(run: Run) -> list[str]:
    return [file.name for file in (run.report, run.covar) if file]


def _base(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _natural(path: str) -> tuple[str, str]:
    """So that catch_60 comes before catch_100, and a folder's own run before those inside it."""
    folder, _, name = re.sub(r"\d+", lambda digits: digits[0].zfill(20), path).rpartition("/")
    return folder, name
