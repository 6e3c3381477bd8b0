"""Read named columns of quantities from a CSV file, as spreadsheets save it."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.planning.number_marks import decimal_mark, with_point
from goldcell.planning.quantities import Quantity, split_heading, tidy
from goldcell.vectors.io.csv_reader import DELIMITERS, MAX_CSV_BYTES, Line, line_cells, table_lines
from goldcell.vectors.io.input_files import opened, read_text

_MOST_TITLE_LINES = 50
_CELLS_AT_ONCE = 200_000
_COMMENT = re.compile(r"\s(#|//)|^(#|//)\s")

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


def _readings(line: Line, delimiter: str) -> list[list[str]]:
    """Its cells less a comment at the end; and then with it, as ``Mast #2`` may be a name."""
    readings = [line_cells(line, delimiter)]
    if delimiter != " " and ("#" in line.text or "//" in line.text):
        # Nothing before a quote is a comment, and an empty last cell is dropped.
        readings.append(line_cells(Line(line.number, f'{line.text}{delimiter}""'), delimiter))
    return readings


def _header(
    lines: Sequence[Line], quantities: Mapping[str, Quantity], texts: Texts
) -> tuple[Line, str, list[str]]:
    """The line, and its delimiter, that names the most columns."""
    best, most = None, 0
    for line in lines[:_MOST_TITLE_LINES]:
        bare = Line(line.number, line.text.lstrip("#%/ ")) if line.is_comment else line
        ways = [(x, cells) for x in DELIMITERS for cells in _readings(bare, x)]
        for delimiter, cells in ways:
            words = (cell for cell in cells if not cell.lstrip("+-")[:1].isdigit() or not best)
            named = {found[0] for cell in words if (found := _meaning(cell, quantities, texts))}
            is_prose = delimiter == " " and (best is not None and best[0] == line)
            is_wider = best is not None and best[:2] == (line, delimiter) and cells[len(best[2]) :]
            if (len(named) > most or (len(named) == most and is_wider)) and not is_prose:
                best, most = (line, delimiter, cells), len(named)
    if best is None:
        raise InputError("no row names the columns; add one such as latitude, longitude, ...")
    return best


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
        try:
            if key in columns:
                raise InputError(f"column {columns[key].heading[:40]!r} gives the same")
            unit = quantity.unit_of(found[1]) if quantity else ""
        except InputError as error:
            raise InputError(f"row {line.number}, column {heading[:40]!r}: {error}") from None
        columns[key] = _Column(index, heading, quantity, unit)
    return columns, ignored


def _before_comment(cells: list[str], texts: Collection[int]) -> list[str]:
    for index, cell in enumerate(cells):
        if index not in texts and (found := _COMMENT.search(cell)):
            return cells[:index] + ([cell[: found.start()].rstrip()] if found.start() else [])
    return cells


def _rows(
    lines: Sequence[Line], header: Line, delimiter: str, width: int, texts: Collection[int]
) -> Iterator[list[Any]]:
    """Each row's cells, and then its number. No comment starts in the columns ``texts``."""
    for line in lines:
        # A name may start with a number sign, and then the row is as wide as the others.
        is_note = line.is_comment and line.text.count(delimiter) < width - 1
        if line.number <= header.number or is_note or line.text == header.text:
            continue
        cells, *whole = _readings(line, delimiter)
        if whole and not line.is_comment:
            cells = _before_comment(whole[0], texts)
        if len(cells) > width:
            raise InputError(
                f"row {line.number}: {len(cells)} values, but row {header.number} names "
                f"{width} columns"
            )
        if cells and not (line.is_comment and (len(cells) == 1 or cells[0][1:2] in ("", " "))):
            yield [*cells, *[""] * (width - len(cells)), line.number]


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
    with opened(path) as file:
        lines = [x for x in table_lines(read_text(file, MAX_CSV_BYTES)) if x.text.strip(" \t,;")]
        if len(lines) > most_rows + _MOST_TITLE_LINES:
            raise InputError(f"it has {len(lines):,} rows, and the limit is {most_rows:,}")
        header, delimiter, headings = _header(lines, quantities, texts)
        columns, ignored = _columns(header, headings, quantities, texts)
        try:
            check_columns(list(columns))
        except InputError as error:
            raise InputError(f"row {header.number}: {error}") from None

        values = {column.index for key, column in columns.items() if key != "name"}
        free_text = set(range(len(headings))) - values
        rows, mark = _rows(lines, header, delimiter, len(headings), free_text), None
        parts: dict[str, list[NDArray[Any]]] = {key: [] for key in columns}
        numbers: list[int] = []
        while piece := list(islice(rows, _CELLS_AT_ONCE // len(headings) + 1)):
            cells = list(zip(*piece, strict=True))
            mark = mark or decimal_mark(
                (cell, column.quantity.high < 1000 and not column.quantity.needs_unit)
                for column in columns.values()
                if column.quantity
                for cell in cells[column.index]
            )
            # Where commas part the cells, the decimal mark is a point.
            assumed = mark or ("." if delimiter == "," else None)
            for key, column in columns.items():
                parts[key].append(_values(cells[column.index], column, assumed, cells[-1]))
            numbers += cells[-1]
        if not numbers:
            raise InputError(f"there are no values below the names in row {header.number}")
    return Table(
        {key: np.concatenate(parts.pop(key)) for key in columns},
        np.array(numbers),
        {key: column.unit for key, column in columns.items()},
        ignored,
    )
