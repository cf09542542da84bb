"""The public names: those released still work, and each has a full docstring and an example that runs."""

import doctest
import inspect
import re
from functools import reduce
from pathlib import Path

import pytest

import mselib as mse
from tools import write_api

RELEASED = (Path(__file__).parent / "fixtures" / "released_api.txt").read_text().splitlines()
MODULES = dict(write_api.modules())


def test_released_names_take_their_arguments_in_their_places():
    broken = []
    for line in RELEASED:
        path, _, arguments = line.rstrip(")").partition("(")
        try:
            value = reduce(getattr, path.split("."), mse)
            if not arguments:
                continue
            positional, _, named = (
                part.strip(", ") for part in re.split(r"(\*\w*|$)", arguments, maxsplit=1)
            )
            places = [name for name in positional.split(", ") if name]
            signature = inspect.signature(value)
            assert list(signature.parameters)[: len(places)] == places
            signature.bind_partial(*places, **dict.fromkeys(re.findall(r"(?<![*\w])\w+", named)))
        except (AttributeError, AssertionError, TypeError):
            broken.append(line)
    assert broken == []


def test_the_reference_is_made_from_the_docstrings():
    assert write_api.PAGE.read_text("utf-8") == write_api.page(), "run tools/write_api.py"


def documented(module):
    return {name: value for name in module.__all__ if callable(value := getattr(module, name))}


@pytest.mark.parametrize("module", MODULES)
def test_every_name_has_a_full_docstring(module):
    lacking = []
    for name, value in documented(MODULES[module]).items():
        text, wanted = inspect.getdoc(value), [">>>"]
        if inspect.isclass(value):
            lacking += [
                f"{name}.{one}" for one, part in write_api.members(value).items() if not inspect.getdoc(part)
            ]
        else:
            wanted += ["Returns"] if inspect.signature(value).return_annotation not in (None, "None") else []
            wanted += list(inspect.signature(value).parameters)
        lacking += [f"{name}: {word}" for word in wanted if word not in text]
    assert lacking == []


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("module", MODULES)
def test_the_examples_run(module, tmp_path_factory, monkeypatch):
    values = list(documented(MODULES[module]).values())
    parts = [part for value in values if inspect.isclass(value) for part in write_api.members(value).values()]
    for text in dict.fromkeys(inspect.getdoc(value) or "" for value in values + parts):
        if examples := doctest.DocTestParser().get_examples(text):
            monkeypatch.chdir(tmp_path_factory.mktemp("example"))
            code = "".join(example.source for example in examples)
            exec(compile(code, text.splitlines()[0], "exec"), {"mse": mse, "__name__": __name__})
