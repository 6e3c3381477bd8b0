"""What the FFT's parts hand to each other, and where a point lies in a buffer.

A buffer has two banks of rows, and a row has a point for each butterfly. The parity of a row's
number chooses its bank, so the two rows that a clock's butterflies need never share one.
"""

from typing import Any

from amaranth import Cat, Const, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.fft.config import LEAST_STAGES, FftConfig
from goldcell.refmodel.frontend.fft.plan import SHIFT_EIGHTHS
from goldcell.rtl.lib.operators import flip, table_bit


class Geometry:
    def __init__(self, config: FftConfig) -> None:
        self.config, self.stages = config, config.stages
        self.lanes, self.buffers, _ = config.schedule
        self.lane_bits = self.lanes.bit_length() - 1
        self.address_bits = self.stages - self.lane_bits - 1
        self.point = data.StructLayout({"i": signed(config.width), "q": signed(config.width)})
        self.rows = data.ArrayLayout(self.point, 2 * self.lanes)
        """A row of each bank. A point's slot is its place in these."""
        self.mode = data.StructLayout(
            {"bad_frame": 1} | {f.name: f.format.width for f in config.input_layout.user}
        )

    def one_point(self, writes: bool) -> wiring.Signature:
        """A port of the buffers, for loading or unloading."""
        where = {"buffer": range(self.buffers), "slot": self.lane_bits + 1}
        members = {name: Out(shape) for name, shape in where.items()}
        members |= {"enable": Out(1), "address": Out(self.address_bits)}
        return wiring.Signature(
            members | ({"point": Out(self.point)} if writes else {"rows": In(self.all_rows)})
        )

    @property
    def all_rows(self) -> data.ArrayLayout:
        return data.ArrayLayout(self.rows, self.buffers)

    def two_rows(self, writes: bool) -> wiring.Signature:
        """A port of the buffers, for the butterflies."""
        members = {"enable": Out(1), "addresses": Out(data.ArrayLayout(self.address_bits, 2))}
        members |= {"buffer": Out(range(self.buffers))}
        return wiring.Signature(members | {"rows": (Out if writes else In)(self.rows)})

    def slot_of(self, index: Value) -> Value:
        return Cat(index[: self.lane_bits], index[self.lane_bits :].xor())

    def address_of(self, index: Value) -> Value:
        return index[self.lane_bits + 1 :]

    def next_buffer(self, buffer: Value) -> Value:
        return ~buffer if self.buffers == 2 else Cat(buffer == 0, buffer[0])

    def last_index(self, mode: Any) -> Value:
        """The frame's size less one."""
        if "size" not in self.mode.members:
            return Const((1 << self.stages) - 1, self.stages)
        upper = (mode.size > bit for bit in range(self.stages - LEAST_STAGES))
        return Cat(Const(-1, LEAST_STAGES), *upper)

    def is_before_last(self, count: Value, mode: Any) -> Value:
        """For a count that goes up from 0. Its low bits decide alone while the mode is stale."""
        reached = (count | ~self.last_index(mode))[LEAST_STAGES:].all()
        return (count[:LEAST_STAGES] == (1 << LEAST_STAGES) - 2) & reached

    def swapped_if_inverse(self, mode: Any, i: Value, q: Value) -> Value:
        """Swapping I and Q before and after the transform makes it the inverse one."""
        if "inverse" not in self.mode.members:
            return Cat(q, i) if self.config.inverse else Cat(i, q)
        return Mux(mode.inverse, Cat(q, i), Cat(i, q))


def peak_flags(parts: list[Value]) -> Value:
    """For each threshold of the scaling, whether one of the parts reaches it."""
    return Cat(
        Cat(table_bit(flip(x[-4:]), [n >= eighths for n in range(8)]) for x in parts).any()
        for eighths in SHIFT_EIGHTHS
    )
