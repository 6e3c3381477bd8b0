"""Read named columns of quantities from a CSV file, as spreadsheets save it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError, prefixed
from goldcell.planning.quantities import Quantity, split_heading, tidy
from goldcell.runtime.number_text import decimal_mark, with_point
from goldcell.runtime.text_table import MAX_CSV_BYTES, Line, find_header, read_lines, read_rows
from goldcell.vectors.io.input_files import opened, read_text

_MOST_TITLE_LINES = 50
_CELLS_AT_ONCE = 200_000

Texts = Mapping[str, Sequence[str]]
"""The names that each column of text may have."""


@dataclass(frozen=True)
class Table:
    columns: dict[str, NDArray[Any]]
    rows: NDArray[np.int64]
    """Each one's number in the file."""
    units: dict[str, str]
    ignored: list[str]


@dataclass(frozen=True)
class _Column:
    index: int
    heading: str
    quantity: Quantity | None
    unit: str


def _meaning(
    heading: str, quantities: Mapping[str, Quantity], texts: Texts
) -> tuple[str, str] | None:
    named = [key for key, names in texts.items() if tidy(heading) in map(tidy, names)]
    return (named[0], "") if named else split_heading(heading[:200], quantities)


def _columns(
    line: Line, headings: Sequence[str], quantities: Mapping[str, Quantity], texts: Texts
) -> tuple[dict[str, _Column], list[str]]:
    columns: dict[str, _Column] = {}
    ignored = []
    for index, heading in enumerate(headings):
        if (found := _meaning(heading, quantities, texts)) is None:
            ignored += [heading] if heading else []
            continue
        key, quantity = found[0], quantities.get(found[0])
        with prefixed(f"row {line.number}, column {heading[:40]!r}"):
            if key in columns:
                raise InputError(f"column {columns[key].heading[:40]!r} gives the same")
            unit = quantity.unit_of(found[1]) if quantity else ""
        columns[key] = _Column(index, heading, quantity, unit)
    return columns, ignored


def _plain_numbers(cells: Sequence[str], column: _Column, mark: str | None) -> NDArray[Any] | None:
    """The fast way, for a column of bare numbers that are all in range."""
    quantity, text = column.quantity, "\n".join(cells)
    assert quantity is not None
    if any(odd in text for odd in "_nN" + ".,".replace(mark or "?", "")):
        return None
    with suppress(ValueError):
        words = text.replace(",", ".").split("\n")
        blank = np.fromiter(map(len, words), np.int64) == 0
        values = np.fromiter((float(word or "nan") for word in words), np.float64, len(cells))
        values = quantity.converted(values, column.unit)
        fine = (values >= quantity.low) & (values <= quantity.high)
        if quantity.blank is not None:
            values[blank], fine = quantity.blank, fine | blank
        return values if fine.all() else None
    return None


def _values(
    cells: Sequence[str], column: _Column, mark: str | None, rows: Sequence[int]
) -> NDArray[Any]:
    if column.quantity is None:
        return np.array(cells, object)
    if (values := _plain_numbers(cells, column, mark)) is not None:
        return values
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = column.quantity.value(with_point(cell, mark), column.unit)
        except InputError as error:
            place = f"row {rows[index]}, column {column.heading[:40]!r}"
            raise InputError(f"{place}: {error}") from None
    return values


def read_table(
    path: Path,
    quantities: Mapping[str, Quantity],
    texts: Texts,
    check_columns: Callable[[Sequence[str]], object],
    most_rows: int,
) -> Table:
    """``check_columns`` is told which were found, and raises if one is missing."""

    @cache
    def meaning(heading: str) -> str | None:
        found = _meaning(heading, quantities, texts)
        return found[0] if found else None

    with opened(path) as file:
        lines = read_lines(read_text(file, MAX_CSV_BYTES))
        if len(lines) > most_rows + _MOST_TITLE_LINES:
            raise InputError(f"it has {len(lines):,} rows, and the limit is {most_rows:,}")
        if not (found := find_header(lines, meaning, has_text=True)):
            examples = ", ".join(quantity.name for quantity in islice(quantities.values(), 2))
            raise InputError(f"no row names the columns; add one such as {examples}, ...")
        header, delimiter, headings = found
        columns, ignored = _columns(header, headings, quantities, texts)
        with prefixed(f"row {header.number}"):
            check_columns(list(columns))

        values = {column.index for key, column in columns.items() if key != "name"}
        free_text = set(range(len(headings))) - values
        rows, mark = read_rows(lines, found, free_text, "row"), None
        parts: dict[str, list[NDArray[Any]]] = {key: [] for key in columns}
        numbers: list[int] = []
        while piece := list(islice(rows, _CELLS_AT_ONCE // len(headings) + 1)):
            places, cells = [n for n, _ in piece], list(zip(*(x for _, x in piece), strict=True))
            mark = mark or decimal_mark(
                (cell, column.quantity.high < 1000 and not column.quantity.needs_unit)
                for column in columns.values()
                if column.quantity
                for cell in cells[column.index]
            )
            # Where commas part the cells, the decimal mark is a point.
            assumed = mark or ("." if delimiter == "," else None)
            for key, column in columns.items():
                parts[key].append(_values(cells[column.index], column, assumed, places))
            numbers += places
        if not numbers:
            raise InputError(f"there are no values below the names in row {header.number}")
    return Table(
        {key: np.concatenate(parts.pop(key)) for key in columns},
        np.array(numbers),
        {key: column.unit for key, column in columns.items()},
        ignored,
    )
