"""The key ``code``: a grid of shifts, AFF3CT's ``.qc``, or MacKay's ``.alist``."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from goldcell.errors import InputError, prefixed
from goldcell.refmodel.base.config import Kind
from goldcell.refmodel.fec.ldpc.code import Circulant, Layer
from goldcell.refmodel.fec.ldpc.families import layers_of_grid
from goldcell.refmodel.fec.ldpc.matrix import MAX_BITS, MAX_LIFTING, Matrix, with_circulants
from goldcell.runtime.number_text import parse_number
from goldcell.runtime.text_table import Line, Row, read_lines
from goldcell.runtime.user_files import decode_text, read_small_file

MAX_FILE_BYTES = 32 << 20
NONE = "none"

_NO_BLOCK = ("-", "\u2013", "\u2014", "\u2212")  # as standards print it
# Of a matrix that was cut from a program: "H = [", brackets, or a Markdown fence.
_SYNTAX = re.compile(r"^[^=#%/]*=|[\[\]{}]|^```\w*")
_ASSIGNMENT = re.compile(r"([^=#%/(\[]*)(?:[(\[][^=#%/]*)?=")
_SHIFTS = re.compile(r"-?\d[\d+.;]*")
_DECIMAL_COMMAS = re.compile(r"[^,]*\d,0+")


def _rows(text: str) -> list[Row]:
    lines = [line for line in read_lines(text) if not line.is_comment]
    rows: list[Row] = []
    title, name = None, None
    for line in lines:
        if assignment := _ASSIGNMENT.match(line.text):
            if rows and assignment[1].strip() != name:
                raise InputError(f"line {line.number}: a second variable begins; keep one matrix")
            name = assignment[1].strip()
        bare = Line(line.number, _SYNTAX.sub(" ", line.text.partition("%")[0]))
        if not bare.words:
            continue
        if not rows and bare.is_title and not set(bare.words) & {*_NO_BLOCK}:
            title = bare
        else:
            rows += [(line.number, cells) for cells in _cells(bare) if cells]
    if not rows:
        raise InputError("there are no numbers in it")
    if title and _is_labelled_row(title, len(rows[0][1])):
        raise InputError(f"line {title.number}: a row begins with the text {title.words[0][:40]!r}")
    return rows


def _is_labelled_row(title: Line, width: int) -> bool:
    """To drop it would give another code. The top of a .qc or .alist is too narrow to tell."""
    cells = title.text.split()[-width:]
    return len(cells) == width > 3 and all(_SHIFTS.fullmatch(cell) for cell in cells)


def _cells(line: Line) -> list[list[str]]:
    """A semicolon parts cells in a spreadsheet, and rows in MATLAB."""
    parts = line.cells(";" if ";" in line.text else "\t")
    if parts and all(_DECIMAL_COMMAS.fullmatch(part) for part in parts[1:]) and parts[1:]:
        return [parts]
    if ";" not in line.text:
        parts = [line.text]
    rows = []
    for part in parts:
        piece = Line(line.number, part)
        cells = piece.cells(next((mark for mark in ",|" if mark in part), " "))
        rows.append([word for cell in cells for word in cell.split() or [""]])
    return rows if max(map(len, rows), default=0) > 1 else [[row[0] if row else "" for row in rows]]


def _whole(line: int, cell: str) -> int:
    value = parse_number(cell)
    if not isinstance(value, float) or not value.is_integer() or abs(value) > 1e15:
        cause = f"{cell[:40]!r} is not a whole number" if cell else "a value is missing"
        raise InputError(f"line {line}: {cause}")
    return int(value)


def _numbers(row: Row) -> list[int]:
    return [_whole(row[0], cell) for cell in row[1]]


def _layer(row: Row) -> Layer:
    """A cell such as ``3+7`` is the sum of two circulants."""
    line, cells = row
    layer = []
    for column, cell in enumerate(cells):
        terms = ["-1"] if cell in _NO_BLOCK else re.split(r"(?<=\d)\+", cell)
        if (shifts := sorted(_whole(line, term) for term in terms)) != [-1]:
            layer += [Circulant(column, shift) for shift in shifts]
    return tuple(layer)


def _grid(rows: Sequence[Row], header: Row | None = None) -> Matrix:
    first, columns = (header[0], _numbers(header)[0]) if header else (rows[0][0], len(rows[0][1]))
    for line, cells in rows:
        if len(cells) != columns:
            says = "states" if header else "has"
            raise InputError(f"line {line}: {len(cells)} values, but line {first} {says} {columns}")
    return Matrix(columns=columns, layers=tuple(map(_layer, rows)), lines=[x[0] for x in rows])


def _qc(rows: Sequence[Row]) -> Matrix:
    """The columns, rows and lifting size; the grid; and perhaps a 1 for each sent column."""
    top, (_, count, lifting) = rows[0][0], _numbers(rows[0])
    if not 1 <= lifting <= MAX_LIFTING:
        raise InputError(f"line {top}: the lifting size must be 1 to {MAX_LIFTING}, not {lifting}")
    if count < 1 or not count <= len(rows) - 1 <= count + 1:
        raise InputError(f"line {top}: it states {count} rows, but {len(rows) - 1} follow")
    matrix = _grid(rows[1:], rows[0])
    is_sent = _numbers(rows[-1]) if rows[count + 1 :] else []
    if not set(is_sent) <= {0, 1}:
        raise InputError(
            f"line {rows[-1][0]}: after the {count} rows that line {top} states, "
            "only a puncturing pattern of 0 and 1 may follow"
        )
    punctured = tuple(column for column, sent in enumerate(is_sent) if not sent)
    return replace(matrix, layers=matrix.layers[:count], lifting=lifting, punctured=punctured)


def _next(rows: Iterator[Row], last: int) -> tuple[int, list[int]]:
    if (row := next(rows, None)) is None:
        raise InputError(f"line {last}: the file ends before all its columns and rows are listed")
    return row[0], _numbers(row)


def _degrees(rows: Iterator[Row], last: int, count: int, noun: str) -> list[int]:
    degrees: list[int] = []
    while len(degrees) < count:
        line, more = _next(rows, last)
        degrees += more
        if len(degrees) > count:
            raise InputError(f"line {line}: {len(degrees)} degrees, but there are {count} {noun}s")
        if min(more) < 1:
            raise InputError(f"line {line}: {noun} {degrees.index(min(more)) + 1} is empty")
    return degrees


def _lists(rows: Iterator[Row], last: int, degrees: list[int], most: int) -> dict[int, Any]:
    """For each column or each row: its line, and the places of its ones from 0."""
    lists = {}
    for index, degree in enumerate(degrees):
        line, numbers = _next(rows, last)
        ones = [number - 1 for number in numbers if number]
        if wrong := [one + 1 for one in ones if not 0 <= one < most]:
            raise InputError(f"line {line}: the place {wrong[0]} is out of range, 1 to {most}")
        if len(set(ones)) != degree or len(ones) != degree:
            found = f"{len(set(ones))} different places"
            raise InputError(f"line {line}: {found}, but the degree above is {degree}")
        lists[index] = line, sorted(ones)
    return lists


def _alist(rows: Sequence[Row]) -> Matrix:
    """The sizes, the largest degrees, all degrees, and then the ones by column and by row."""
    (top, _), sizes, last = rows[0], _numbers(rows[0]), rows[-1][0]
    if len(sizes) != 2 or not 0 < min(sizes) <= max(sizes) <= MAX_BITS:
        raise InputError(f"line {top}: an alist begins with two sizes, each 1 to {MAX_BITS:,}")
    # Some tools list the rows first.
    nouns = ("column", "row") if sizes[0] >= sizes[1] else ("row", "column")
    rest = iter(rows[2:])
    degrees = [_degrees(rest, last, *pair) for pair in zip(sizes, nouns, strict=True)]
    lists = {noun: _lists(rest, last, degrees[n], sizes[1 - n]) for n, noun in enumerate(nouns)}
    if extra := next(rest, None):
        raise InputError(f"line {extra[0]}: there are more lines than line {top} states")
    by_row = {(row, column) for row, (_, ones) in lists["row"].items() for column in ones}
    by_column = {(row, column) for column, (_, ones) in lists["column"].items() for row in ones}
    if by_row != by_column:
        row, column = min(by_row ^ by_column)
        raise InputError(
            f"line {lists['row'][row][0]}: row {row + 1} and column {column + 1}, "
            f"on line {lists['column'][column][0]}, disagree on the one that they share"
        )
    layers = tuple(tuple(Circulant(c, 0) for c in ones) for _, ones in lists["row"].values())
    lines = [line for line, _ in lists["row"].values()]
    return with_circulants(Matrix(columns=max(sizes), layers=layers, lifting=1, lines=lines))


def read_matrix(name: str) -> Matrix:
    """The first lines tell the formats apart, so the suffix matters only to a broken file."""
    origin = f"code file {name!r}"
    content = read_small_file(name, origin, MAX_FILE_BYTES, f"cannot read {origin}")
    with prefixed(origin):
        rows, suffix = _rows(decode_text(content)), name.lower().rpartition(".")[2]
        widths = [len(cells) for _, cells in rows[:3]]
        if suffix == "alist" or (widths[:2] == [2, 2] and max(widths) > 2):
            matrix = _alist(rows)
        elif widths[0] == 3 and (suffix == "qc" or max(widths) > 3):
            matrix = _qc(rows)
        else:
            matrix = _grid(rows)
    return replace(matrix, origin=origin)


def _parse_matrix(value: Any) -> Matrix:
    """A file is read at once, so that a config holds the matrix and never a local path."""
    if isinstance(value, Matrix):
        return value
    if isinstance(value, Mapping):
        return Matrix.from_json(value)
    if isinstance(value, str | PathLike):
        return read_matrix(str(value))
    grid = np.asarray(value)
    if grid.ndim != 2 or not grid.size or grid.dtype.kind not in "iuf":
        raise ValueError
    if not np.isin(grid, np.arange(-1, MAX_LIFTING)).all():
        raise InputError(f"code must hold whole shifts from 0 to {MAX_LIFTING - 1}, or -1 for none")
    return Matrix(columns=grid.shape[1], layers=layers_of_grid(grid.astype(np.int64).tolist()))


def column_numbers(text: str) -> tuple[int, ...]:
    """Of a value of :data:`COLUMNS`."""
    spans = [[*map(int, part.split("-"))] for part in text.split(",") if part != NONE]
    return tuple(sorted({n for span in spans for n in range(span[0], span[-1] + 1)}))


def _parse_columns(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple | range) else str(value)
    parts = re.split(r"[\s,/+]+", text.strip().lower() or NONE)
    for part in parts if parts != [NONE] else ():
        span = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", part, re.ASCII)
        if not span or not int(span[1]) <= int(span[2] or span[1]) < MAX_BITS:
            raise ValueError
    return ",".join(parts)


MATRIX = Kind("a file with a grid of shifts, a .qc or an .alist", _parse_matrix)
COLUMNS = Kind(f"columns counted from 0, such as 0,1 or 20-23, or {NONE}", _parse_columns)
