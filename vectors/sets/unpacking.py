"""From rows of digits back to a port's fields."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Field, Ints, Layout, Placed
from goldcell.vectors.judge.comparison_rules import PADDING
from goldcell.vectors.judge.word_table import TLAST_FIELD, WordTable

UNKNOWN, INVALID = 16, 17
DIGIT_VALUES = np.full(256, INVALID, np.uint8)
DIGIT_VALUES[list(b"0123456789abcdef")] = range(16)
DIGIT_VALUES[list(b"xzuw")] = UNKNOWN

Digits = NDArray[np.uint8]
"""``[word, digit]``, the highest first."""
Limbs = NDArray[np.uint64]

SIGNALS = ("tdata", "tlast", "tuser")


def signal_widths(layout: Layout) -> dict[str, int]:
    return dict(zip(SIGNALS, (layout.tdata_width, 1, layout.tuser_width), strict=True))


def narrowest(field: Field) -> np.dtype[np.integer]:
    return np.min_scalar_type(field.format.min_raw if field.format.signed else field.format.max_raw)


def _limbs(digits: Digits, digit_bits: int, width: int) -> Limbs:
    """``[limb, word]``, the lowest first."""
    size = -(-width // 64) * 64 // digit_bits
    padded = np.zeros((len(digits), size), np.uint8)
    padded[:, -min(size, digits.shape[1]) :] = digits[:, -size:]
    octets = np.packbits(padded, 1) if digit_bits == 1 else padded[:, ::2] << 4 | padded[:, 1::2]
    return np.ascontiguousarray(np.ascontiguousarray(octets).view(">u8").T[::-1], np.uint64)


def _extract(limbs: Limbs, placed: Placed, base: int) -> Ints:
    field, width = placed.field, placed.field.format.width
    values = np.empty((limbs.shape[1], field.count), narrowest(field))
    for lane in range(field.count):
        limb, shift = divmod(base + placed.offset + lane * placed.stride, 64)
        raw = limbs[limb] >> np.uint64(shift)
        if shift + width > 64:
            raw |= limbs[limb + 1] << np.uint64(64 - shift)
        raw <<= np.uint64(64 - width)
        values[:, lane] = (raw.view(np.int64) if field.format.signed else raw) >> (64 - width)
    return values


def _columns(layout: Layout, signals: Sequence[str], limbs: Limbs) -> dict[str, Ints]:
    places = {"tdata": layout.placed_data, "tlast": [Placed(TLAST_FIELD, 0, 1)]}
    columns, base = {}, 0
    for signal in signals:
        for placed in places.get(signal, layout.placed_user):
            columns[placed.field.name] = _extract(limbs, placed, base)
        base += signal_widths(layout)[signal]
    if "tdata" in signals:
        gaps = (1 << layout.tdata_width) - 1
        for placed in layout.placed_data:
            for start in range(placed.offset, placed.end, placed.stride):
                gaps ^= ((1 << placed.field.format.width) - 1) << start
        masks = np.frombuffer(gaps.to_bytes(8 * len(limbs), "little"), "<u8")
        columns[PADDING] = (limbs & masks[:, None]).any(axis=0).view(np.uint8)[:, None]
    return columns


def unpack(layout: Layout, signals: Sequence[str], digits: Digits, digit_bits: int) -> WordTable:
    """Each row holds ``signals`` side by side, the first lowest. A digit has 1 or 4 bits."""
    width = sum(signal_widths(layout)[signal] for signal in signals)
    is_unknown = digits == UNKNOWN
    columns = _columns(layout, signals, _limbs(digits * ~is_unknown, digit_bits, width))
    if not is_unknown.any():
        return WordTable(columns)
    marks = _limbs(is_unknown * np.uint8((1 << digit_bits) - 1), digit_bits, width)
    return WordTable(columns, {n: x != 0 for n, x in _columns(layout, signals, marks).items()})
