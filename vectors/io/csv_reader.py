"""Read a text table as people and spreadsheets save it."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.vectors.io.array_names import base_name, check_distinct, clean_name, spellings
from goldcell.vectors.io.csv_numbers import (
    check_decimal_marks,
    parse_number,
    parse_numbers,
    required_numbers,
)

MAX_CSV_BYTES = 256 << 20
_MAX_TITLE_LINES = 200
_MAX_HEADER_LENGTH = 100_000
DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"([^"]|"")*$')
_END_COMMENT = re.compile(r'\s(#|//)[^"]*$')


class Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        # A spreadsheet writes a failed formula as #N/A or #DIV/0!, and that row is data.
        text = self.text.lstrip()
        return text.startswith(_COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)


class Header(NamedTuple):
    line: Line
    delimiter: str
    names: list[str]


def table_lines(text: str) -> Iterator[Line]:
    """Lines, with those that one quoted cell spans joined."""
    numbered = enumerate(text.split("\n"), 1)
    for number, start in numbered:
        parts = [start]
        if start.count('"') % 2 and _OPEN_QUOTE.search(start) and not Line(0, start).is_comment:
            for _, more in numbered:
                parts.append(more)
                if more.count('"') % 2:
                    break
            else:
                raise InputError(f"line {number}: a quote is never closed")
        yield Line(number, " ".join(parts))


def line_cells(line: Line, delimiter: str) -> list[str]:
    """A line's cells, without the empty ones at its end."""
    text = _END_COMMENT.sub("", line.text) if "#" in line.text or "//" in line.text else line.text
    if delimiter == " ":
        text = " ".join(text.split())
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {line.number}: {error}") from None
    else:
        cells = text.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(lines: Sequence[Line], names: Sequence[str]) -> Header | None:
    """The line that names most of the arrays. numpy's savetxt puts it in a comment."""
    known = spellings(names)
    best, best_score, number_lines = None, (0, False, 0.0), 0
    for line in lines[:_MAX_TITLE_LINES]:
        if len(line.text) > _MAX_HEADER_LENGTH:
            break
        bare = Line(line.number, line.text.lstrip("#%/ ")) if line.is_comment else line
        for delimiter in DELIMITERS:
            cells = [clean_name(cell, known) for cell in line_cells(bare, delimiter)]
            ours = [base_name(cell) for cell in cells if base_name(cell) in names]
            is_prose = (delimiter == " " and 2 * len(ours) <= len(cells)) or (
                line.is_comment and not all(cell.isidentifier() for cell in cells if cell)
            )
            score = (len(set(ours)), not line.is_comment, len(ours) / max(len(cells), 1))
            if ours and not is_prose and score > best_score:
                best, best_score = Header(line, delimiter, cells), score
        number_lines += not line.is_comment and _is_numbers(line)
        if number_lines > (0 if best and not best.line.is_comment else 1):  # one may be a date
            break
    return best


def _words(line: Line) -> list[str]:
    return re.findall(r"[^\s,;|\"]+", line.text[:1000])


def _is_numbers(line: Line) -> bool:
    words = _words(line)
    return bool(words) and all(parse_number(word) is not None for word in words)


def _is_title(line: Line) -> bool:
    """Text above a grid. A row of numbers with a slip in it must not pass for one."""
    words = _words(line)
    numbers = sum(parse_number(word) is not None for word in words)
    if len(words) != 1 and not numbers:
        return True
    starts_with_word = re.match(r"[^\W\d]{3}", line.text.strip(' "'))
    if not starts_with_word or words[0].lower() in ("nan", "inf", "null", "none", "true", "false"):
        return False
    # "Run 3" is one cell of text; "err,0,1" is a row of data.
    others = [cell for cell in re.split(r"[,;\t|]", line.text[:1000])[1:] if cell.strip()]
    return not others or any(parse_number(cell) is None for cell in others)


def _read_columns(
    lines: Sequence[Line], header: Header, names: Sequence[str]
) -> dict[str, NDArray[Any]]:
    try:
        check_distinct(filter(None, header.names))
    except InputError as error:
        raise InputError(f"line {header.line.number}: {error}") from None
    width, rows, numbers = len(header.names), [], []
    for line in lines:
        if line.number <= header.line.number or line.is_comment or line.text == header.line.text:
            continue
        cells = line_cells(line, header.delimiter)
        if len(cells) > width:
            raise InputError(
                f"line {line.number}: {len(cells)} values, but the header on line "
                f"{header.line.number} names {width} columns"
            )
        if cells or width == 1:  # "" is how a table of one column says that a value is missing
            rows.append(cells + [""] * (width - len(cells)))
            numbers.append(line.number)
    if not rows:
        raise InputError(f"there are no values below the header on line {header.line.number}")

    def place(name: str, row: int) -> str:
        return f"line {numbers[row]}, column {name}"

    arrays: dict[str, NDArray[Any]] = {}
    required_cells: list[str] = []
    for name, column in zip(header.names, zip(*rows, strict=True), strict=True):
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
        required_cells, header.delimiter, lambda index: f"line {numbers[index % len(rows)]}"
    )
    return arrays


def _read_grid(lines: Sequence[Line]) -> NDArray[Any]:
    lines = [line for line in lines if not line.is_comment]
    first = next((n for n, line in enumerate(lines) if not _is_title(line)), None)
    if first is None:
        raise InputError("there are no numbers in it")
    sample = _END_COMMENT.sub("", lines[first].text)
    delimiter = next((mark for mark in DELIMITERS[:-1] if mark in sample), " ")
    rows = [(line.number, line_cells(line, delimiter) or [""]) for line in lines[first:]]
    first_number, width = rows[0][0], len(rows[0][1])
    for number, row in rows:
        if len(row) != width:
            raise InputError(
                f"line {number}: {len(row)} values, but line {first_number} has {width}"
            )

    def place(index: int) -> str:
        return f"line {rows[index // width][0]}, column {index % width + 1}"

    flat = [cell for _, row in rows for cell in row]
    values = required_numbers(flat, place)
    check_decimal_marks(flat, delimiter, place)
    return values if width == 1 else values.reshape(-1, width)


def read_csv(
    text: str, names: Sequence[str], other_names: Sequence[str] = ()
) -> dict[str, NDArray[Any]]:
    lines = [line for line in table_lines(text) if line.text.strip(" \t,;\xa0")]
    header = _find_header(lines, names)
    for other in () if header else other_names:
        if (named := _find_header(lines, [other])) and not named.line.is_comment:
            return _read_columns(lines, named, [other])
    if header and not (header.line.is_comment and header.names == list(names[:1])):
        return _read_columns(lines, header, names)
    if len(names) == 1:
        return {names[0]: _read_grid(lines)}
    raise InputError(
        f"no header row names the columns {', '.join(names)}; add one "
        f"(a complex value may take two columns, such as {names[0]}_re and {names[0]}_im)"
    )
