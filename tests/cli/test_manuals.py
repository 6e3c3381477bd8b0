"""Run the examples of the manual as they are printed.

A comment above a block changes that: ``<!-- slow -->`` puts it behind the slow marker, and
``<!-- not run: why -->`` leaves it out. The commands of those blocks are still parsed.
"""

import re
import shlex
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from support.paths import CHECKOUT

from goldcell.cli import main
from goldcell.cli.parser import parse

_BLOCK = re.compile(
    r"^(?:<!-- (slow|not run|save as)[: ]*(.*?) ?-->\n+)?```(\w+)\n((?s:.*?))^```", re.MULTILINE
)


class Example(NamedTuple):
    mark: str
    name: str
    language: str
    text: str

    @property
    def lines(self):
        lines = self.text.replace("\\\n", "").splitlines()
        return [line.removeprefix("./run ") for line in lines if line and line[0] != "#"]


PAGES = {
    str(page.relative_to(CHECKOUT)): [Example(*found) for found in _BLOCK.findall(page.read_text())]
    for page in [
        *CHECKOUT.glob("*.md"),
        *CHECKOUT.glob("docs/**/*.md"),
        CHECKOUT / "studies/README.md",
    ]
}


def pages(mark, *marks):
    return [
        pytest.param(page, mark, id=f"{page}-{mark or 'quick'}", marks=marks)
        for page, examples in sorted(PAGES.items())
        if any(one.mark == mark and one.language in ("sh", "python") for one in examples)
    ]


def run_line(line):
    """In this process where no shell is needed, which saves importing numba for each line."""
    if line.startswith("goldcell ") and not re.search(r"[|<>*$]", line):
        return main(shlex.split(line, comments=True)[1:])
    return subprocess.run(["sh", "-c", line]).returncode


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.mark.parametrize(("page", "mark"), [*pages(""), *pages("slow", pytest.mark.slow)])
def test_the_examples_of_a_page_run(page, mark, cache, monkeypatch):
    monkeypatch.setenv("GOLDCELL_CACHE", str(cache))
    for folder in ("tests", "examples", "benchmarks"):
        Path(folder).symlink_to(CHECKOUT / folder)
    scope = {}
    for example in PAGES[page]:
        if example.mark == "save as":
            Path(example.name).write_text(example.text)
    for example in PAGES[page]:
        if example.mark in ("", mark) and example.language == "python":
            exec(example.text, scope)
        elif example.mark in ("", mark) and example.language == "sh":
            for line in example.lines:
                assert run_line(line) == line.endswith("# fails"), line


def test_every_command_in_the_manual_parses():
    shell = [one for examples in PAGES.values() for one in examples if one.language == "sh"]
    lines = [line for one in shell for line in one.lines if line.startswith("goldcell ")]
    assert len(lines) > 50
    for line in lines:
        words = shlex.split(line, comments=True)[1:]
        assert parse(words).command == words[0]
