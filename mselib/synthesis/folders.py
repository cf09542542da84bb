"""Finding Stock Synthesis runs in folders, zip files and uploads, and unpacking them within limits."""

import gzip
import io
import itertools
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from mselib.checks import InputError

MAX_FILE_BYTES = 300_000_000  # unpacked
MAX_UPLOAD_BYTES = 4_000_000_000  # unpacked, of all the files in an upload
MAX_RUNS = 10_000
MAX_FOLDERS = 50_000
MAX_DEPTH = 4

Opener = Callable[[], IO[bytes]]
_GZIP = b"\x1f\x8b"
_NAME = re.compile(r"(report|covar)(.*)\.sso(\.gz)?", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


class Stored(NamedTuple):
    name: str  # for messages
    open: Opener


class Run(NamedTuple):
    name: str  # its folder, relative to the one given
    report: Stored
    covar: Stored | None


def runs_at(path: Path) -> list[Run]:
    """The runs in a folder and below it, in a zip file, or of one report. Any other file has none."""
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


def runs_among(uploads: Mapping[str, bytes]) -> list[Run]:
    """The runs among files given by name and content. A name is only a label, never a path to open."""
    files = {name: Stored(name, partial(io.BytesIO, content)) for name, content in uploads.items()}
    others = (_runs_in(name, file, name) for name, file in files.items() if not _NAME.fullmatch(_base(name)))
    runs = _paired(files, "run") + list(itertools.chain.from_iterable(others))
    return _some(runs, ", ".join(files)) if any(map(_NAME.fullmatch, map(_base, files))) else runs


def unpacked(file: Stored, spend: Callable[[int], None]) -> bytes:
    """A file's content, plain or gzipped. `spend` hears of each amount unpacked, and may refuse it."""
    content = io.BytesIO()
    try:
        with file.open() as stream:
            zipped = stream.read(2) == _GZIP
            stream.seek(0)
            source = gzip.GzipFile(fileobj=stream) if zipped else stream
            while piece := source.read(2**22):
                spend(content.write(piece))
                if content.tell() > MAX_FILE_BYTES:
                    raise InputError(
                        f"{file.name} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB, unpacked"
                    )
    except _DAMAGE as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"Cannot read {file.name}: {reason}") from error
        section = "table of correlations" if "covar" in _base(file.name) else "DERIVED_QUANTITIES section"
        raise InputError(
            f"{file.name} is cut short, damaged or locked, so its {section} cannot be read"
        ) from error
    return content.getvalue()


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
        return [Run(name, file, None)]
    return []


def _zipped(stream: IO[bytes], file: Stored, shown: str) -> list[Run]:
    try:
        members = zipfile.ZipFile(stream).infolist()
    except (*_DAMAGE, ValueError) as error:
        raise InputError(f"{shown} is cut short or damaged") from error
    if any(member.filename == "[Content_Types].xml" for member in members):
        return []  # a workbook

    def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others have no bound
            raise InputError(f"{shown} is packed by an unusual method. Make an ordinary zip file.")
        return zipfile.ZipFile(file.open()).open(member)

    files = {m.filename: Stored(f"{shown}: {m.filename}", partial(open_member, m)) for m in members}
    return _some(_paired(files, PurePosixPath(shown).stem), shown)


def _paired(files: Mapping[str, Stored], top: str) -> list[Run]:
    """Each report with the covar file that has the same folder and ending. A plain file beats its gzip."""
    found: dict[tuple[str, str], dict[str, Stored]] = {}
    for path in sorted(files, key=_natural):
        if named := _NAME.fullmatch(_base(path)):
            folder = path.replace("\\", "/").rpartition("/")[0]
            found.setdefault((folder, named[2]), {}).setdefault(named[1].lower(), files[path])
    nested = "report" in found.get(("", ""), {})  # then the others lie in this run's folder, and are named so
    return [
        Run((f"{top}/" * nested + folder if folder else top) + ending, pair["report"], pair.get("covar"))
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
