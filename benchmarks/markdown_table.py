"""The benchmarks' tables: printed row by row, and stored under docs/generated/benchmarks/."""

import argparse
import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "docs" / "generated" / "benchmarks"

Row = Sequence[object]
Rows = Iterator[Row]
"""A row is its cells. A string in its place is a line below the table."""


def line_of(cells: Row) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def print_row(*cells: object) -> None:
    print(line_of(cells), flush=True)


@dataclass(frozen=True)
class Table:
    """The docstring of ``measure`` is the page's title, and then its method."""

    page: str
    columns: Sequence[str]
    measure: Callable[..., Rows]

    @property
    def name(self) -> str:
        return self.measure.__name__.replace("_", "-")

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.page}.md"

    @property
    def head(self) -> str:
        title, _, method = inspect.cleandoc(self.measure.__doc__ or "").partition("\n\n")
        script = f"benchmarks/{Path(inspect.getfile(self.measure)).name}"
        paragraphs = (
            f"<!-- Written by {script}. Change that, and run it again. -->",
            f"# {title.rstrip('.')}",
            method,
            f"From `{script}` (`{self.name}`), with [these tools](../../results/cores.md).",
            line_of(self.columns) + "\n" + "|---" * len(self.columns) + "|\n",
        )
        return "\n\n".join(paragraphs)

    def store(self, rows: Sequence[Row]) -> None:
        lines = [line_of(row) for row in rows if not isinstance(row, str)]
        lines += [f"\n{row}" for row in rows if isinstance(row, str)]
        self.path.write_text(self.head + "\n".join(lines) + "\n", encoding="utf-8")

    def update(self, row: Row, names: int = 1) -> None:
        """Store one row in the place of that with the same first cells, and keep the others."""
        lines = self.path.read_text(encoding="utf-8").splitlines()
        stored = [line[2:-2].split(" | ") for line in lines if line.startswith("| ")][1:]
        last_row = max(number for number, line in enumerate(lines) if line.startswith("|"))
        below = filter(None, lines[last_row + 1 :])
        rows = {tuple(map(str, own[:names])): own for own in [*stored, row]}
        self.store([*rows.values(), *below])

    def printed(self, rows: Iterable[Row]) -> Rows:
        print_row(*self.columns)
        for row in rows:
            print(row if isinstance(row, str) else line_of(row), flush=True)
            yield row


def table(page: str, *columns: str) -> Callable[[Callable[..., Rows]], Table]:
    return lambda measure: Table(page, columns, measure)


def run_one_of(about: str | None, *tables: Table) -> None:
    """Measure the table that the command line names. A run that is cut short stores nothing."""
    named = {each.name: each for each in tables}
    parser = argparse.ArgumentParser(description=(about or "").splitlines()[0])
    parser.add_argument("table", choices=named, nargs="?", default=tables[0].name)
    chosen = named[parser.parse_args().table]
    chosen.store(list(chosen.printed(chosen.measure())))
    print(f"wrote {chosen.path}")
