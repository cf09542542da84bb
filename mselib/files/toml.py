"""Reading a TOML file as people type and save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from mselib.checks import InputError
from mselib.files.cells import decode

MAX_BYTES = 5_000_000
# What a line that TOML refuses most often holds, and the remedy. The first that matches is given.
_REMEDIES = {
    r"[“”‘’]": 'Use straight quotation marks, as in "text".',
    r"[\u2212–]": "Retype its minus sign, which a word processor has changed.",
    r'"[^"]*\\': "Write a path with / in place of \\.",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*-?\d+[, ]\d": "Write numbers as 0.5 or 400_000, and a list in brackets: [1, 2].",
    r"[=,\[]\s*-?\.\d": "Write 0.5, with its zero.",
    r"^\s*(\[+[^\]\"]*\w \w|\w+ \w)": 'Put a name with spaces in quotation marks: "My rule".',
    r"^\s*\w+\s*:": "Write key = value.",
    r"=\s*(?!true|false)[A-Za-z]": 'Put text in quotation marks: "text".',
}


def read_text(path: Path) -> str:
    """The text of a small file, in any encoding and with any line ending."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
    text = decode(content).replace("\r\n", "\n").replace("\r", "\n")
    if re.search(r"[\x00-\x08]", text):
        raise InputError("it is not text. Expected a TOML file, saved as plain text")
    # Western accents come singly or in pairs. A longer run is a code page that would be garbled.
    legacy = b"\0" not in content and content.decode(errors="ignore").encode() != content
    if legacy and re.search(rb"[\x80-\xff]{3}", content):
        raise InputError("its letters are in an encoding that cannot be told. Save it as UTF-8.")
    return text.replace("\ufeff", "").removesuffix("\x1a")


def parse(text: str) -> dict[str, Any]:
    """The tables of TOML text. A refusal quotes the line."""
    text = text.replace("\u00a0", " ")  # as copied from a web page or an email
    try:
        return tomllib.loads(text + "\n")
    except (ValueError, RecursionError) as error:
        place = re.fullmatch(r"(?P<fault>.*) \(at line (?P<line>\d+), column \d+\)", str(error))
        if not place:
            raise InputError(f"it is not valid TOML: {error}") from error
        line = text.split("\n")[int(place["line"]) - 1].strip()[:200]
        remedies = [remedy for fault, remedy in _REMEDIES.items() if re.search(fault, line.partition("#")[0])]
        problem = f"line {place['line']}, {line!r}, is not valid TOML. {place['fault']}."
        raise InputError(" ".join([problem, *remedies[:1]])) from error
