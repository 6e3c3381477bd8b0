"""Turn the numbers of a simulator's file into fields: from packed words, or from columns."""

import re
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Field, Ints, Layout
from goldcell.vectors.judge.comparison_rules import PADDING, TLAST
from goldcell.vectors.judge.text_pieces import Tokens
from goldcell.vectors.judge.word_table import WordTable, word_fields
from goldcell.vectors.sets.unpacking import SIGNALS, UNKNOWN, narrowest, signal_widths, unpack

_SPARE_DIGITS = 64
_MOST_DECIMALS = 18


def lane_names(field: Field) -> list[str]:
    return [f"{field.name}_{n}" for n in range(field.count)] if field.count > 1 else [field.name]


def column_names(layout: Layout, left_out: Collection[str] = ()) -> list[str]:
    """A table's columns, in the order of the word's bits."""
    fields = [item for item in word_fields(layout) if item.name not in (PADDING, *left_out)]
    return [name for item in fields for name in lane_names(item)]


def _squashed(name: str) -> str:
    return re.sub(r"^maxis", "", re.sub(r"[\W_]", "", name))


def named_columns(layout: Layout, left_out: Collection[str], header: str) -> list[str]:
    """What each column of a header row is, or "" for a foreign one. Empty if it is no header."""
    known = {_squashed(name): name for name in (*SIGNALS, *column_names(layout))}
    cells = re.split(r"[,;|\t]" if re.search(r"[,;|\t]", header) else r"\s+", header)
    names = [({"last": TLAST} | known).get(_squashed(x), "") for x in cells if _squashed(x)]
    data = {name for f in layout.data if f.name not in left_out for name in lane_names(f)}
    # Alone, `word` or `tdata` is as likely the title of whole words.
    if not ("tdata" in names or data <= set(names)) or (len(names) < 2 and TLAST not in left_out):
        return []
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"the header has {twice[0]} twice")
    return names


class WordReader:
    """Reads packed signals in hexadecimal or binary. ``sample`` is the first of them."""

    def __init__(
        self, layout: Layout, signals: Sequence[str], sample: Sequence[bytes], form: str | None
    ) -> None:
        self.layout, self.signals = layout, signals
        self.width = sum(signal_widths(layout)[signal] for signal in signals)
        self.hex_digits = -(-self.width // 4)
        sizes = {self.width, layout.tdata_width} - {self.hex_digits}
        bare = [word.removeprefix(b"0b") for word in sample]
        binary = all(len(word) in sizes and not word.strip(b"01xzuw") for word in bare)
        self.digit_bits = 1 if form == "bin" or (binary and form != "hex") else 4
        # `0x1f` could also be four digits, of which one is X; only other lengths are proof.
        self.prefixed = any(x.startswith(b"0x") and len(x) != self.hex_digits for x in sample)

    def read(self, tokens: Tokens) -> WordTable:
        bits, sizes = self.digit_bits, tokens.ends - tokens.starts
        needed, wide = -(-self.width // bits), f"is wider than the {self.width} bits of a word"
        tokens.refuse(sizes > needed + _SPARE_DIGITS, wide)
        prefix = (tokens.characters(tokens.starts) == ord("0")) & (sizes > 2)
        prefix &= tokens.characters(tokens.starts + 1) == ord("b" if bits == 1 else "x")
        if bits == 4 and not self.prefixed:
            prefix &= sizes != self.hex_digits
        digits = tokens.digits(2 * prefix)
        foreign = (digits >> bits != 0) & (digits != UNKNOWN)
        if foreign.any():
            kind = "binary" if bits == 1 else "hexadecimal"
            tokens.refuse(foreign.any(axis=1), f"is not a {kind} number")
        if digits.shape[1] >= needed:
            top = digits[:, -needed] % UNKNOWN >> (self.width - (needed - 1) * bits)
            tokens.refuse(digits[:, :-needed].any(axis=1) | (top != 0), wide)
        return unpack(self.layout, self.signals, digits, bits)


def _numbers(tokens: Tokens, field: Field) -> tuple[Ints, NDArray[np.bool_]]:
    """A lane's values, and which are unknown. A signed one may be printed as unsigned."""
    first, sizes = tokens.characters(tokens.starts), tokens.ends - tokens.starts
    signed = ((first == ord("-")) | (first == ord("+"))) & (sizes > 1)
    is_hex = (first == ord("0")) & (tokens.characters(tokens.starts + 1) == ord("x")) & (sizes > 2)
    skipped, base = signed + 2 * is_hex, np.where(is_hex, 16, 10)
    outside = f"does not fit {field.name}, which is {field.format}"
    tokens.refuse(sizes - skipped > np.where(is_hex, 15, _MOST_DECIMALS), outside)
    values, unknown, foreign = np.zeros(len(tokens), np.int64), *np.zeros((2, len(tokens)), bool)
    for digit in tokens.digits(skipped).T:
        unknown |= digit == UNKNOWN
        foreign |= (digit >= base) & (digit != UNKNOWN)
        values = values * base + digit
    tokens.refuse(foreign, "is not a whole decimal number")
    values = np.where(first == ord("-"), -values, values) * ~unknown
    number = field.format
    tokens.refuse((values < number.min_raw) | (values >> number.width > 0), outside)
    return np.where(values > number.max_raw, values + 2 * number.min_raw, values), unknown


class ColumnReader:
    """A row for each word: lanes in decimal, or the signals tdata and tuser as words."""

    def __init__(
        self, layout: Layout, names: list[str], rows: Sequence[Sequence[bytes]], form: str | None
    ) -> None:
        self.layout, self.names = layout, names
        self.about = f"the columns {', '.join(filter(None, names))}"
        self.signals = {
            place: WordReader(layout, [name], [x for row in rows for x in row[place:][:1]], form)
            for place, name in enumerate(names)
            if name in ("tdata", "tuser") and signal_widths(layout)[name]
        }

    def read(self, tokens: Tokens) -> WordTable:
        step, lines = len(self.names), tokens.lines()
        uneven = np.bincount(lines)[lines] != step
        tokens.refuse(uneven, f"begins a row that does not have {step} numbers")
        columns: dict[str, Ints] = {}
        unknown: dict[str, NDArray[np.bool_]] = {}
        for place, reader in self.signals.items():
            table = reader.read(tokens[place::step])
            columns |= table.columns
            unknown |= table.unknown
        for field in word_fields(self.layout):
            if set(lane_names(field)) <= set(self.names):
                places = map(self.names.index, lane_names(field))
                values, marks = zip(
                    *(_numbers(tokens[n::step], field) for n in places), strict=True
                )
                columns[field.name] = np.stack(values, axis=1).astype(narrowest(field))
                if np.any(marks):
                    unknown[field.name] = np.stack(marks, axis=1)
        return WordTable(columns, unknown)
