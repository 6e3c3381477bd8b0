"""Read a core's arrays from a text table."""

from collections.abc import Sequence
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError, prefixed
from goldcell.runtime.number_text import check_decimal_marks, parse_numbers, required_numbers
from goldcell.runtime.text_table import (
    MAX_CSV_BYTES,
    Header,
    Line,
    find_header,
    read_grid,
    read_lines,
    read_rows,
)
from goldcell.vectors.io.array_names import base_name, check_distinct, clean_name, spellings
from goldcell.vectors.io.input_files import read_text


def _find_header(lines: Sequence[Line], names: Sequence[str]) -> Header | None:
    known = spellings(names)

    def meaning(cell: str) -> str | None:
        return name if (name := base_name(clean_name(cell, known))) in names else None

    header = find_header(lines, meaning)
    return header and header._replace(headings=[clean_name(x, known) for x in header.headings])


def _read_columns(
    lines: Sequence[Line], header: Header, names: Sequence[str]
) -> dict[str, NDArray[Any]]:
    with prefixed(f"line {header.line.number}"):
        check_distinct(filter(None, header.headings))
    rows = list(read_rows(lines, header))
    if not rows:
        raise InputError(f"there are no values below the header on line {header.line.number}")

    def place(name: str, row: int) -> str:
        return f"line {rows[row][0]}, column {name}"

    arrays: dict[str, NDArray[Any]] = {}
    required_cells: list[str] = []
    columns = zip(*(cells for _, cells in rows), strict=True)
    for name, column in zip(header.headings, columns, strict=True):
        required = base_name(name) in names
        # A setting, such as the noise level or the modulation, is often typed once.
        may_be_once = not required or (len(names) > 1 and name == names[-1])
        once = may_be_once and len(column) > 1 and not any(column[1:])
        values = column[:1] if once else column
        if required:
            array = required_numbers(values, partial(place, name))
            required_cells += column
        elif name and any(values):
            parsed = parse_numbers(values)
            array = np.array([v[:200] for v in values]) if isinstance(parsed, int) else parsed
        else:
            continue
        arrays[name] = array.reshape(()) if once else array
    check_decimal_marks(
        required_cells, header.delimiter, lambda index: f"line {rows[index % len(rows)][0]}"
    )
    return arrays


def _read_grid(lines: Sequence[Line]) -> NDArray[Any]:
    rows, delimiter = read_grid(lines)
    width = len(rows[0][1])

    def place(index: int) -> str:
        return f"line {rows[index // width][0]}, column {index % width + 1}"

    flat = [cell for _, row in rows for cell in row]
    values = required_numbers(flat, place)
    check_decimal_marks(flat, delimiter, place)
    return values if width == 1 else values.reshape(-1, width)


def read_csv(
    file: IO[bytes], names: Sequence[str], other_names: Sequence[str] = ()
) -> dict[str, NDArray[Any]]:
    lines = read_lines(read_text(file, MAX_CSV_BYTES))
    header = _find_header(lines, names)
    for other in () if header else other_names:
        if (named := _find_header(lines, [other])) and not named.line.is_comment:
            return _read_columns(lines, named, [other])
    if header and not (header.line.is_comment and header.headings == list(names[:1])):
        return _read_columns(lines, header, names)
    if len(names) == 1:
        return {names[0]: _read_grid(lines)}
    raise InputError(
        f"no header row names the columns {', '.join(names)}; add one "
        f"(a complex value may take two columns, such as {names[0]}_re and {names[0]}_im)"
    )
