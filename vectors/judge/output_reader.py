"""Read the words that a simulator wrote, in whichever usual form."""

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Layout
from goldcell.vectors.io.input_files import check_size, file_size, opened
from goldcell.vectors.judge.output_columns import (
    ColumnReader,
    WordReader,
    column_names,
    named_columns,
)
from goldcell.vectors.judge.text_pieces import Piece, Tokens, pieces, spaced
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.packing import word_width
from goldcell.vectors.sets.unpacking import SIGNALS

FORMS = ("hex", "bin", "dec", "csv")
MAX_OUTPUT_BYTES = 4 << 30

_HEAD_LINES, _SAMPLE_BYTES = 200, 1 << 16
_NUMBER = re.compile(rb"[@+-]?(\d*'s?[hb])?[0-9a-fxzuw_]+(\.0*|:)?")
# A title has a word in it, which tells it from a damaged number.
_TITLE = re.compile(rb"(?<![0-9a-z])(?=[a-z]*[g-y])[a-z]{3}|^[\s=*-]+$")
_PREFIX = re.compile(rb"\d*'s?[hb]|(?<![\w'])[xb](?=\"\w)")
_EXPONENT = re.compile(rb"(?<![\w.])\d{1,20}(\.\d{0,20})?e[+-]\d{1,2}(?![\w.])")


def _is_data(line: bytes, below_header: bool) -> bool:
    """Below a header, one number makes a row: the rest may be remarks, or damaged."""
    words = spaced(line).split()
    if below_header and any(re.fullmatch(rb"[+-]?\d+", word) for word in words):
        return True
    return all(map(_NUMBER.fullmatch, words)) or not _TITLE.search(line)


class _Packed:
    """Whole words, any number to a line, perhaps with address marks."""

    def __init__(self, layout: Layout, sample: Sequence[bytes], form: str | None) -> None:
        words = [word for word in sample if not word.startswith(b"@") and not word.endswith(b":")]
        self.words = WordReader(layout, SIGNALS, words, form)
        self.count, self.first_addresses = 0, dict[int, int]()
        self.about = f"{'binary' if self.words.digit_bits == 1 else 'hexadecimal'} words"

    def _check_address(self, mark: str, before: int) -> bool:
        """Marks must count on without a gap: ``@`` in hexadecimal, ``n:`` in that or decimal."""
        for base in (16,) if mark.startswith("@") else (16, 10):
            try:
                first = int(mark.strip("@:"), base) - before
            except ValueError:
                continue
            if self.first_addresses.setdefault(base, first) == first:
                return True
        return False

    def read(self, tokens: Tokens) -> WordTable:
        marks = tokens.characters(tokens.starts) == ord("@")
        marks |= tokens.characters(tokens.ends - 1) == ord(":")
        for earlier, index in enumerate(np.flatnonzero(marks).tolist()):
            if not self._check_address(tokens.text(index), self.count + index - earlier):
                cause = "is not the address that follows the words before it"
                tokens.refuse(np.arange(len(tokens)) == index, cause)
        self.count += len(tokens) - int(marks.sum())
        return self.words.read(tokens[~marks])


def _reader(
    layout: Layout, left_out: Collection[str], header: bytes, text: bytes, form: str | None
) -> _Packed | ColumnReader:
    sample = text[: text.find(b"\n", _SAMPLE_BYTES) + 1 or None]
    rows = [row for line in sample.split(b"\n") if (row := spaced(line).split())]
    if names := named_columns(layout, left_out, header.decode()):
        return ColumnReader(layout, names, rows, form)
    choices = [column_names(layout), column_names(layout, left_out)]
    names = next((names for names in choices if len(names) == len(rows[0])), [])
    words = list(itertools.chain(*rows))
    if form in ("dec", "csv"):
        if not names:
            raise InputError(
                f"a row has {len(rows[0])} number(s), but needs {', '.join(choices[1])}; "
                "or name the columns in a header row"
            )
        return ColumnReader(layout, names, rows, form)
    width = word_width(layout)
    is_decimal = all(re.fullmatch(rb"[+-]?\d+(\.0*)?|[xzu]", word) for word in words)
    is_packed = {len(word) for word in words} in ({width}, {-(-width // 4)})
    if form is None and names[1:] and is_decimal and not is_packed:
        return ColumnReader(layout, names, rows, form)
    return _Packed(layout, words, form)


def _head_and_body(
    found: Iterator[Piece], header_place: int | None
) -> tuple[list[bytes], Iterator[Piece]]:
    """The lines of text above the first number, and the pieces from there on."""
    head: list[bytes] = []
    for piece in found:
        offset = 0
        for number, line in enumerate(piece.text.split(b"\n")):
            if spaced(line).strip():
                below = header_place is not None and piece.first_line + number > header_place + 1
                if _is_data(line, below) or len(head) > _HEAD_LINES:
                    first = Piece(piece.text[offset:], piece.first_line + number)
                    return head, itertools.chain([first], found)
                head.append(line)
            offset += len(line) + 1
    raise InputError("it holds no words")


def _plain_numbers(piece: Piece, header: bytes) -> Piece:
    text = piece.text
    if header and header in text:
        text = re.sub(b"(?m)^" + re.escape(header) + b"$", b"", text)
    if b"'" in text or b'x"' in text or b'b"' in text:
        text = _PREFIX.sub(b"", text)
    if b"." in text:
        text = re.sub(rb"(?<=\d)\.0*(?![\w.])", b"", text)
    return Piece(text.replace(b"_", b""), piece.first_line)


def _without_exponents(piece: Piece) -> Piece:
    """Whole numbers as numpy's savetxt and MATLAB write them."""

    def whole(found: re.Match[bytes]) -> bytes:
        value = Decimal(found[0].decode())
        return b"%d" % int(value) if value == int(value) else found[0]

    if b"e+" not in piece.text:
        return piece
    return Piece(_EXPONENT.sub(whole, piece.text), piece.first_line)


def _joined(tables: list[WordTable]) -> WordTable:
    columns, unknown = {}, {}
    for name in tables[0].columns:
        parts = [table.columns[name] for table in tables]
        columns[name] = np.concatenate(parts)
        if any(name in table.unknown for table in tables):
            pairs = zip(tables, parts, strict=True)
            marks = [t.unknown.get(name, np.zeros(part.shape, bool)) for t, part in pairs]
            unknown[name] = np.concatenate(marks)
    return WordTable(columns, unknown)


def read_output(
    path: Path, layout: Layout, left_out: Collection[str] = (), form: str | None = None
) -> tuple[WordTable, str]:
    """The words, and how they were read. A table need have no column for what is ``left_out``."""
    with opened(path) as file:
        check_size(file_size(file), MAX_OUTPUT_BYTES, "the text")
        found = pieces(file)
        first = next(found, Piece(b"", 1))
        # A header such as `i,q` has no word in it, so it is looked for first.
        lines = first.text.split(b"\n", _HEAD_LINES)
        place = next(
            (
                n
                for n, x in enumerate(lines[:_HEAD_LINES])
                if named_columns(layout, left_out, x.decode())
            ),
            None,
        )
        header = b"" if place is None else lines[place]
        if place is not None:
            first = Piece(b"\n".join([*lines[:place], b"", *lines[place + 1 :]]), first.first_line)
        head, body = _head_and_body(itertools.chain([first], found), place)
        header = header or (head[-1] if head else b"")
        reader, tables = None, []
        for piece in (_plain_numbers(piece, header) for piece in body):
            if len(tokens := Tokens.of(decimals := _without_exponents(piece))):
                reader = reader or _reader(layout, left_out, header, decimals.text, form)
                # A packed word with an exponent is one that a spreadsheet has rounded.
                rounded = decimals is not piece and isinstance(reader, _Packed)
                tables.append(reader.read(Tokens.of(piece) if rounded else tokens))
        if reader is None:
            raise InputError("it holds no words")
    skipped = f", below {len(head)} line(s) of text" if head else ""
    return _joined(tables), f"read as {reader.about}{skipped}"
