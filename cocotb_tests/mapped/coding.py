"""Between a field's values and the bits that carry them on a user's port."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from goldcell.cocotb_tests.mapped.port_map import FieldMap
from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.base.streams import Field

Rows = NDArray[np.uint8]
"""The ports' bits in each beat, as bytes with the lowest first."""


def put_bits(rows: Rows, bits: Sequence[int], values: Longs) -> None:
    for place, bit in enumerate(bits):
        rows[:, bit >> 3] |= ((values >> place & 1) << (bit & 7)).astype(np.uint8)


def get_bits(rows: Rows, bits: Sequence[int]) -> Longs:
    values = np.zeros(len(rows), np.int64)
    for place, bit in enumerate(bits):
        values |= (rows[:, bit >> 3] >> (bit & 7) & 1).astype(np.int64) << place
    return values


def _reversed(codes: Longs, width: int) -> Longs:
    return np.asarray(sum((codes >> n & 1) << (width - 1 - n) for n in range(width)))


def _looked_up(table: Mapping[int, int], keys: Longs, default: int) -> Longs:
    values = np.full(keys.shape, default, np.int64)
    for key, value in table.items():
        values[keys == key] = value
    return values


@dataclass(frozen=True)
class LaneCoding:
    coding: str = "twos-complement"
    negate: bool = False
    invert: bool = False
    bit_order: str = "normal"

    @property
    def needs_sign(self) -> bool:
        return self.negate or self.coding != LaneCoding.coding


def lane_codings(field: Field, rule: FieldMap) -> tuple[LaneCoding, ...]:
    """One for each of our lanes, or a single one if they are all alike."""
    keys = {item.name: getattr(rule, item.name) for item in fields(LaneCoding)}
    for name, values in keys.items():
        if len(values) not in (1, field.count):
            raise InputError(
                f"{name} lists {len(values)} lanes, but {field.name} has {field.count}"
            )
    lanes = range(max(map(len, keys.values())))
    codings = tuple(LaneCoding(*(x[n % len(x)] for x in keys.values())) for n in lanes)
    if any(lane.needs_sign for lane in codings) and not field.format.signed:
        raise InputError(f"{field.name} has no sign, so negate and coding do not apply")
    return codings


@dataclass(frozen=True)
class FieldWires:
    field: Field
    rule: FieldMap
    lanes: tuple[range, ...]
    """The bits of each lane of a beat, the earliest lane first."""
    pieces: int
    """The beats over which one value is spread, top bits first."""
    codes: Mapping[int, int]

    @property
    def codings(self) -> tuple[LaneCoding, ...]:
        return lane_codings(self.field, self.rule)

    @property
    def width(self) -> int:
        return len(self.lanes[0]) * self.pieces

    @property
    def is_symmetric(self) -> bool:
        """Whether a lane's range ends at minus its largest value."""
        return any(lane.negate or lane.coding == "sign-magnitude" for lane in self.codings)

    @property
    def lacks_least(self) -> bool:
        """Whether the port has no code for the field's most negative value."""
        as_ours = self.rule.frac_bits is None and self.width == self.field.format.width
        return self.is_symmetric and as_ours

    def _by_lane(self, convert: Callable[[LaneCoding, Longs], Longs], values: Longs) -> Longs:
        columns = values.reshape(-1, len(self.codings)).T
        return np.stack(list(map(convert, self.codings, columns)), axis=1).reshape(values.shape)

    def _encoded(self, rule: LaneCoding, values: Longs) -> Longs:
        top = 1 << (self.width - 1)
        if self.codes:
            codes = _looked_up(self.codes, values, -1)
        elif self.field.format.signed:
            values = -values if rule.negate else values
            if rule.coding == "sign-magnitude":
                codes = np.where(abs(values) < top, abs(values) | top * (values < 0), -1)
            else:
                codes = np.where((values >= -top) & (values < top), values + top, -1)
                codes = codes ^ top if rule.coding == "twos-complement" else codes
        else:
            codes = np.where(values >> self.width, -1, values)
        if (codes < 0).any():
            value = values[codes < 0][0]
            room = "`values` lacks" if self.codes else f"{self.width} bits cannot hold"
            raise InputError(f"the vectors have {self.field.name}={value}, which {room}")
        codes = codes ^ (2 * top - 1) * rule.invert
        return _reversed(codes, self.width) if rule.bit_order == "reversed" else codes

    def _decoded(self, rule: LaneCoding, codes: Longs) -> Longs:
        top = 1 << (self.width - 1)
        codes = _reversed(codes, self.width) if rule.bit_order == "reversed" else codes
        codes = codes ^ (2 * top - 1) * rule.invert
        if self.codes:
            ours = {theirs: value for value, theirs in reversed(list(self.codes.items()))}
            return _looked_up(ours, codes, self.field.format.min_raw - 1)
        if not self.field.format.signed:
            return codes
        if rule.coding == "sign-magnitude":
            values = np.where(codes & top, top - codes, codes)
        else:
            values = (codes ^ top if rule.coding == "twos-complement" else codes) - top
        return -values if rule.negate else values

    def put(self, rows: Rows, values: Longs) -> None:
        """``values`` are in order, and fill the beats exactly."""
        codes = self._by_lane(self._encoded, values.astype(np.int64).reshape(-1, 1))
        shifts = len(self.lanes[0]) * np.arange(self.pieces)[::-1]
        by_lane = (codes >> shifts).reshape(len(rows), len(self.lanes))
        for bits, column in zip(self.lanes, by_lane.T, strict=True):
            put_bits(rows, bits, column)

    def _gathered(self, rows: Rows) -> Longs:
        by_lane = np.stack([get_bits(rows, bits) for bits in self.lanes], axis=1)
        shifts = len(self.lanes[0]) * np.arange(self.pieces)[::-1]
        whole = (by_lane.reshape(-1, self.pieces) << shifts).sum(axis=1)
        return whole.reshape(-1, self.field.count)

    def get(self, rows: Rows, unknown: Rows) -> tuple[Longs, NDArray[np.bool_]]:
        """``[word, lane]``: the values, and which of them hold X or Z."""
        return self._by_lane(self._decoded, self._gathered(rows)), self._gathered(unknown) != 0
