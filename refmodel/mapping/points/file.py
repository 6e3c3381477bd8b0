"""A user's own points: from a table with the columns label, i and q, or from numbers."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from goldcell.errors import InputError, prefixed
from goldcell.refmodel.base.arrays import Complexes, Reals
from goldcell.refmodel.base.config import Kind
from goldcell.refmodel.standards.point_sets import MAX_POINTS, SAME, PointSet
from goldcell.runtime.number_text import check_decimal_marks, parse_number, required_numbers
from goldcell.runtime.text_table import Row, find_header, read_lines, read_rows
from goldcell.runtime.user_files import decode_text, read_small_file

MAX_FILE_BYTES = 1 << 20
_COLUMNS = ("label", "i", "q")
_SIZES = f"a power of two from 2 to {MAX_POINTS}"
_DECIMALS = 12


def _is_size(count: int) -> bool:
    return 2 <= count <= MAX_POINTS and count.bit_count() == 1


def own_points(values: Complexes) -> PointSet:
    """At unit mean power. Points that have it already keep every digit."""
    if values.ndim != 1 or not _is_size(len(values)):
        raise InputError(f"the count of points must be {_SIZES}, not {values.size}")
    parts = np.array([values.real, values.imag])
    if not np.isfinite(parts).all():
        raise InputError("a point is not a finite number")
    largest = np.abs(parts).max()
    if np.ptp(parts / (largest or 1), axis=1).max() <= SAME:
        raise InputError("all the points are the same")
    unit = parts / largest  # so that no square overflows
    level = np.sqrt(2 * np.mean(unit**2))
    if abs(level * largest - 1) > 10.0 ** (1 - _DECIMALS):
        parts = unit / level
    i, q = np.round(parts, _DECIMALS) + 0.0
    return PointSet.of(f"{len(values)} own points", i + 1j * q)


def _column_of(heading: str) -> str | None:
    name = heading.strip(" '").lower()
    return name if name in _COLUMNS else None


def _rows(text: str) -> tuple[list[Row], str]:
    """Each point's label, I and Q as text, and the table's delimiter."""
    lines = read_lines(text)
    if not (header := find_header(lines, _column_of)):
        raise InputError("no line names the columns label, i and q")
    names = [_column_of(heading) for heading in header.headings]
    for name in _COLUMNS:
        if names.count(name) != 1:
            cause = f"{names.count(name)} columns are" if name in names else "no column is"
            raise InputError(f"line {header.line.number}: {cause} named {name}")
    places = [names.index(name) for name in _COLUMNS]
    rows = [(line, [cells[place] for place in places]) for line, cells in read_rows(lines, header)]
    if not rows:
        raise InputError(f"line {header.line.number}: no points follow the header")
    return rows, header.delimiter


def _labels(rows: Sequence[Row]) -> list[int]:
    """Decimal, or with a prefix 0b or 0x. If no label has a digit above 1, they are binary."""
    is_binary = all(re.fullmatch(r"'?[01]{0,12}", cells[0]) for _, cells in rows)

    def label(line: int, text: str) -> int:
        if not text:
            raise InputError(f"line {line}: the label is missing")
        if is_binary and text != "'":
            return int(text.lstrip("'"), 2)
        if re.fullmatch(r"0b[01]{1,12}|0x[\da-f]{1,3}", text.lower()):
            return int(text, 0)
        number = parse_number(text)
        if not isinstance(number, float) or not number.is_integer() or number < 0:
            raise InputError(f"line {line}: the label {text[:40]!r} is no whole number from 0 up")
        return int(number)

    return [label(line, cells[0]) for line, cells in rows]


def _check_labels(rows: Sequence[Row], labels: Sequence[int]) -> None:
    lines: dict[int, int] = {}
    for (line, cells), label in zip(rows, labels, strict=True):
        if lines.setdefault(label, line) != line:
            raise InputError(
                f"line {line}: label {cells[0][:40]} repeats that of line {lines[label]}"
            )
    if gaps := set(range(len(rows))) - lines.keys():
        after = min(label for label in lines if label > min(gaps))
        line = lines[max(lines) if _is_size(len(rows)) else after]
        count = "" if _is_size(len(rows)) else f", and {len(rows)} points are not {_SIZES}"
        raise InputError(
            f"line {line}: label {min(gaps)} is missing, though the labels reach "
            f"{min(max(lines), 10**12)}{count}"
        )
    if not _is_size(len(rows)):
        raise InputError(
            f"line {rows[-1][0]}: the count of points must be {_SIZES}, not {len(rows)}"
        )


def _coordinates(rows: Sequence[Row], delimiter: str) -> Reals:
    cells = [cell for _, row in rows for cell in row[1:]]

    def place(index: int) -> str:
        return f"line {rows[index // 2][0]}, column {'iq'[index % 2]}"

    numbers = required_numbers(cells, place)
    check_decimal_marks(cells, delimiter, place)
    if (complex_ones := np.flatnonzero(numbers.imag)).size:
        index = complex_ones[0]
        raise InputError(f"{place(index)}: {cells[index][:40]!r} is not a real number")
    return np.array(numbers.real, np.float64).reshape(-1, 2)


def _from_file(name: str) -> PointSet:
    origin = f"constellation file {name!r}"
    content = read_small_file(name, origin, MAX_FILE_BYTES, f"cannot read {origin}")
    with prefixed(origin):
        rows, delimiter = _rows(decode_text(content))
        labels, coordinates = _labels(rows), _coordinates(rows, delimiter)
        _check_labels(rows, labels)
        return own_points(coordinates[np.argsort(labels)].view(np.complex128).ravel())


def _parse(value: Any) -> PointSet:
    """A file is read at once, so that a config holds the points and never a local path."""
    if isinstance(value, PointSet):
        return value.rotated(False)
    if isinstance(value, str | PathLike):
        return _from_file(str(value))
    try:
        if isinstance(value, Mapping):
            value = [complex(i, q) for i, q in zip(value["i"], value["q"], strict=True)]
        values = np.array(value, np.complex128)
    except (KeyError, TypeError):
        raise ValueError from None
    if values.ndim != 1:
        raise ValueError
    with prefixed("constellation"):
        return own_points(values)


POINTS = Kind("a file with the columns label, i and q, or complex points by label", _parse)
