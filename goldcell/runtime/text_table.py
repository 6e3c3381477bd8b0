"""A text table as people and spreadsheets save it: its lines, its header and its cells."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from goldcell.errors import InputError
from goldcell.runtime.number_text import parse_number

MAX_CSV_BYTES = 256 << 20
_MAX_TITLE_LINES = 200
_MAX_HEADER_LENGTH = 100_000
_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//")
_NO_TITLES = ("nan", "inf", "null", "none", "true", "false")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"([^"]|"")*$')
_END_COMMENT = re.compile(r'\s(#|//)[^"]*$')
_COMMENT_IN_CELL = re.compile(r"\s(#|//)|^(#|//)\s")

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


class Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        # A spreadsheet writes a failed formula as #N/A or #DIV/0!, and that row is data.
        text = self.text.lstrip()
        return text.startswith(_COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\s,;|\"]+", self.text[:1000])

    @property
    def is_title(self) -> bool:
        """Text above a grid. A row of numbers with a slip in it must not pass for one."""
        words = self.words
        if len(words) != 1 and all(parse_number(word) is None for word in words):
            return True
        if not re.match(r"[^\W\d]{3}", self.text.strip(' "')) or words[0].lower() in _NO_TITLES:
            return False
        # "Run 3" is one cell of text; "err,0,1" is a row of data.
        others = [cell for cell in re.split(r"[,;\t|]", self.text[:1000])[1:] if cell.strip()]
        return not others or any(parse_number(cell) is None for cell in others)

    def cells(self, delimiter: str, *, with_comment: bool = False) -> list[str]:
        """Without the empty ones at the end. ``with_comment`` keeps text such as ``Mast #2``."""
        text = self.text
        if ("#" in text or "//" in text) and (delimiter == " " or not with_comment):
            text = _END_COMMENT.sub("", text)
        if delimiter == " ":
            text = " ".join(text.split())
        if '"' in text:
            try:
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"line {self.number}: {error}") from None
        else:
            cells = text.split(delimiter)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells


class Header(NamedTuple):
    line: Line
    delimiter: str
    headings: list[str]


def _joined_lines(text: str) -> Iterator[Line]:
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


def read_lines(text: str) -> list[Line]:
    """Those that hold anything."""
    lines = _joined_lines(text)
    return [line for line in lines if line.text.strip(" \t,;\xa0")]


def find_header(
    lines: Sequence[Line], meaning: Callable[[str], str | None], *, has_text: bool = False
) -> Header | None:
    """The line that names most of the columns to which ``meaning`` gives a name.

    In a table that ``has_text``, a heading may hold a number sign.
    """
    best, best_score, number_lines = None, (0, False, 0.0), 0
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        if len(line.text) > _MAX_HEADER_LENGTH:
            break
        # numpy's savetxt puts the header in a comment.
        bare = Line(line.number, line.text.lstrip("#%/ ")) if line.is_comment else line
        for delimiter in _DELIMITERS:
            readings = (bare.cells(delimiter, with_comment=keep) for keep in (False, has_text))
            cells = max(readings, key=lambda x: (len({*map(meaning, x)} - {None}), len(x)))
            ours = [name for cell in cells if (name := meaning(cell))]
            score = (len(set(ours)), not line.is_comment, len(ours) / max(len(cells), 1))
            if not ours or score <= best_score:
                continue
            is_prose = (delimiter == " " and 2 * len(ours) <= len(cells)) or (
                line.is_comment and not all(x.isidentifier() or meaning(x) for x in cells if x)
            )
            below = lines[index + 1 : index + 2] if len(set(ours)) > 1 else []
            if not is_prose or any(len(row.cells(delimiter)) == len(cells) for row in below):
                best, best_score = Header(line, delimiter, cells), score
        words = [] if line.is_comment else line.words
        if words and all(parse_number(word) is not None for word in words):
            number_lines += 1  # the first may be a date
            if number_lines > 1 or (best and not best.line.is_comment and len(words) > 1):
                break
    return best


def _before_comment(cells: list[str], texts: Collection[int]) -> list[str]:
    for index, cell in enumerate(cells):
        if index not in texts and (found := _COMMENT_IN_CELL.search(cell)):
            return cells[:index] + ([cell[: found.start()].rstrip()] if found.start() else [])
    return cells


def read_rows(
    lines: Sequence[Line], header: Header, texts: Collection[int] | None = None, noun: str = "line"
) -> Iterator[Row]:
    """The rows below the header, each as wide as it. No comment starts in the columns ``texts``."""
    top, delimiter, width = header.line, header.delimiter, len(header.headings)
    for line in lines:
        if line.number <= top.number or line.text == top.text:
            continue
        if line.is_comment:
            # A name may start with a number sign, and then the row is as wide as the others.
            if texts is None or line.text.count(delimiter) < width - 1:
                continue
            if len(cells := line.cells(delimiter)) < 2 or cells[0][1:2] in ("", " "):
                continue
        elif texts is not None and ("#" in line.text or "//" in line.text):
            cells = _before_comment(line.cells(delimiter, with_comment=True), texts)
        else:
            cells = line.cells(delimiter)
        if len(cells) > width:
            raise InputError(
                f"{noun} {line.number}: {len(cells)} values, but the header on {noun} "
                f"{top.number} names {width} columns"
            )
        if cells or width == 1:  # "" is how a table of one column says that a value is missing
            yield line.number, cells + [""] * (width - len(cells))


def read_grid(lines: Sequence[Line]) -> tuple[list[Row], str]:
    """The rows of a table that has no header, and their delimiter."""
    lines = [line for line in lines if not line.is_comment]
    first = next((n for n, line in enumerate(lines) if not line.is_title), None)
    if first is None:
        raise InputError("there are no numbers in it")
    sample = _END_COMMENT.sub("", lines[first].text)
    delimiter = next((mark for mark in _DELIMITERS[:-1] if mark in sample), " ")
    rows = [(line.number, line.cells(delimiter) or [""]) for line in lines[first:]]
    first_number, width = rows[0][0], len(rows[0][1])
    for number, row in rows:
        if len(row) != width:
            raise InputError(
                f"line {number}: {len(row)} values, but line {first_number} has {width}"
            )
    return rows, delimiter


def _as_text(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and re.match(r"[\t\r]|\s*[=+@-]", value)
    return f"'{value}" if is_formula else value


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in (header, *rows))
    return text.getvalue()
