"""The equaliser's output side."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_carriers.polar import Cordic
from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.resize import narrow
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, wire

ALIGN_CLOCKS = plan.CORDIC_STAGES + 4
_QUEUE_CELLS = 16


def cell_of(config: EqualiserConfig) -> data.StructLayout:
    bits = config.output_bits
    return data.StructLayout({"i": signed(bits), "q": signed(bits), "gain": bits - 1})


class Aligner(wiring.Component):
    """Rotates a carrier by its channel's phase, and halves both for each step of the discount.

    The discount is read ten clocks after the carrier, and the cell comes three after that.
    """

    def __init__(self, config: EqualiserConfig) -> None:
        self._config = config
        inputs = {"carrier": In(point_of(config.input_bits + 1))}
        inputs |= {"channel": In(point_of(config.channel_format.width))}
        inputs |= {"discount": In(range(plan.MOST_DISCOUNT + 1))}
        super().__init__(inputs | {"cell": Out(cell_of(config))})

    def elaborate(self, platform: Any) -> Module:
        m, config, guard_bits = Module(), self._config, plan.CORDIC_GUARD_BITS
        m.submodules.cordic = cordic = Cordic(
            config.input_bits + 1 + guard_bits, plan.CORDIC_STAGES, 2
        )
        for part in "iq":
            m.d.comb += cordic.point[part].eq(self.channel[part].shift_left(guard_bits - 2))
            m.d.comb += cordic.follower[part].eq(self.carrier[part].shift_left(guard_bits))
        cell, finer = (
            register_behind(m, self.cell),
            config.output_bits - config.input_bits - guard_bits,
        )
        values = {"i": cordic.followed.i, "q": cordic.followed.q, "gain": cordic.length}
        for name, value in values.items():
            halves = delayed(m, value.shift_left(finer) >> self.discount, f"halves_{name}")
            rounded = delayed(m, (halves + 1).shift_right(1), f"rounded_{name}")
            format = Format(len(cell[name]), value.shape().signed)
            m.d.sync += cell[name].eq(narrow(rounded, 0, format, "floor", "saturate").value)
        return m


class CellQueue(wiring.Component):
    """Holds the cells that are under way when the output stalls. Each reserves its place."""

    def __init__(self, config: EqualiserConfig) -> None:
        cell = cell_of(config)
        inputs = dict.fromkeys(("reserves", "writes", "last"), In(1)) | {"cell": In(cell)}
        outputs = {"has_room": Out(1), "is_empty": Out(1), "o": Out(stream_of(cell=cell, last=1))}
        super().__init__(inputs | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, word = Module(), Cat(self.cell, self.last)
        reserved = Signal(range(_QUEUE_CELLS))
        written = Signal(range(_QUEUE_CELLS))
        read = Signal(range(_QUEUE_CELLS))
        reads = wire(m, self.o.ready & (read != written), "reads")
        m.d.sync += [reserved.eq(reserved + self.reserves - reads), read.eq(read + reads)]
        m.d.sync += written.eq(written + self.writes)
        ram = Ram(m, "cells", len(word), _QUEUE_CELLS)
        ram.write(written, word, self.writes)
        m.d.comb += [self.o.payload.eq(ram.read(read, reads)), self.has_room.eq(~reserved.all())]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(reads)
        m.d.comb += self.is_empty.eq((reserved == 0) & ~self.o.valid)
        return m
