"""The manual agrees with the code, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from docs import python_reference
from hil.moved import MOVED

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = python_reference.PAGE.read_text(encoding="utf-8")


def test_the_python_reference_is_that_of_the_docstrings():
    assert python_reference.filled(REFERENCE) == REFERENCE, "run docs/python_reference.py"


def test_the_python_reference_lists_every_released_name():
    listed = {(module, name) for _, module, name in python_reference.public_names(REFERENCE)}
    for names in (ROOT / "tests" / "released").glob("*/names.txt"):
        rows = (line.split()[:2] for line in names.read_text(encoding="utf-8").splitlines())
        assert {
            (MOVED.get(module, module), name.partition(".")[0]) for module, name in rows
        } <= listed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_has_its_page_and_heading(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_s_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", REFERENCE, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "pass pass\n"
