"""Every Python example and mselib command in the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from mselib.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "data" / "CREDITS.md"]
# These run until stopped or need the network, so they have tests of their own.
ELSEWHERE = ("serve", "lab", "data")
FENCED = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": __name__}
    for language, code in FENCED.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        for line in code.splitlines() if language == "sh" else ():
            words = shlex.split(line, comments=True)
            if words[:1] == ["mselib"] and words[1] not in ELSEWHERE:
                assert not main(words[1:]), line


def anchors(page):
    """Those that GitHub gives to a page's headings."""
    prose = FENCED.sub("", page.read_text("utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("notebook", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebooks_links_lead_to_a_file(notebook):
    targets = re.findall(r"\]\((?!https?:|#)([\w./-]+)[#) ]", notebook.read_text("utf-8"))
    assert [target for target in targets if not (notebook.parent / target).exists()] == []


def test_the_pages_that_code_and_data_name_exist():
    files = [*ROOT.glob("mselib/**/*.py"), *ROOT.glob("data/studies/*"), *ROOT.glob("notebooks/*.ipynb")]
    named = {name for file in files for name in re.findall(r"docs/[\w-]+\.md", file.read_text("utf-8"))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_mini_app_is_under_ten_lines():
    _, code = FENCED.search((ROOT / "docs/serving.md").read_text("utf-8")).groups()
    assert "mse.apps.explore(" in code and len([line for line in code.splitlines() if line]) < 10
