"""The stored tables of the benchmarks. Their figures are not measured again here."""

import re
from importlib import import_module

import markdown_table
import pytest
from markdown_table import FOLDER, Table, run_one_of, table

PAGES = [page for page in sorted(FOLDER.glob("*.md")) if not page.stem.startswith("published-")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_stored_table_has_its_scripts_method_and_columns(page):
    text = page.read_text(encoding="utf-8")
    script = import_module(re.match(r"<!-- Written by benchmarks/(\w+)\.py", text)[1])
    (own,) = [x for x in vars(script).values() if isinstance(x, Table) and x.path == page]
    assert text.startswith(own.head)
    rows = [line for line in text.removeprefix(own.head).splitlines() if line.startswith("|")]
    assert {row.count("|") for row in rows} == {len(own.columns) + 1}


def test_only_a_whole_run_replaces_the_page(tmp_path, monkeypatch):
    monkeypatch.setattr(markdown_table, "FOLDER", tmp_path)
    monkeypatch.setattr("sys.argv", ["script"])
    sizes = [2, 4]

    @table("shares", "Size", "Share")
    def shares():
        """Shares.

        By division.
        """
        yield "A note."
        yield from ((size, 1 / size) for size in sizes)

    run_one_of("About", shares)
    stored = (tmp_path / "shares.md").read_text()
    assert "\n# Shares\n\nBy division.\n" in stored
    assert stored.endswith("|---|---|\n| 2 | 0.5 |\n| 4 | 0.25 |\n\nA note.\n")
    sizes[:] = [8, 0]
    with pytest.raises(ZeroDivisionError):
        run_one_of("About", shares)
    assert (tmp_path / "shares.md").read_text() == stored


def test_one_row_is_replaced_among_the_stored_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(markdown_table, "FOLDER", tmp_path)
    scores = Table("scores", ("Core", "Score", "Time"), lambda: iter(()))
    scores.store([("a", 1, ""), ("b", "", 2)])
    scores.update(("a", 3, 4))
    scores.update(("c", 5, 6))
    assert scores.path.read_text().endswith("|\n| a | 3 | 4 |\n| b |  | 2 |\n| c | 5 | 6 |\n")
