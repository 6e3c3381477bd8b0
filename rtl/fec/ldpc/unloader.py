"""From the posterior RAM to the decoder's output buffer."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.modes import CodeTable
from goldcell.rtl.fec.ldpc.slots import Timeline, counter, keep_count, place_layout, slot_layout
from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, split, wire
from goldcell.rtl.verilog import noted

BANK_LANES = 8


def chunks_of(geometry: Geometry) -> stream.Signature:
    """The bits of a bank of lanes, in the frame's order. A column's last may have spare ones."""
    return stream_of(bits=min(BANK_LANES, geometry.lanes) * geometry.phases)


def _buffered_columns(geometry: Geometry) -> int:
    return geometry.buffered_columns(geometry.message_columns)


class Unloader(wiring.Component):
    """While `unloading`, reads the message's columns, as far as the output buffer has room."""

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        super().__init__(
            {
                "mode": In(config.input_layout.tuser_width),
                **dict.fromkeys(("unloading", "freed"), In(1)),
                "unload": Out(place_layout(geometry)),
                "slot": In(slot_layout(geometry)),
                "unloaded": Out(range(geometry.columns)),
                **dict.fromkeys(("write", "write_last", "is_done"), Out(1)),
            }
        )
        noted(self.unloaded, "the columns below this one have been read")
        noted(self.write, "the signs of the posteriors that are seen now go to the buffer")

    def elaborate(self, platform: Any) -> Module:
        m, config, geometry, clear = Module(), self._config, self._geometry, ~self.unloading
        table, depth = CodeTable(m, config, self.mode), _buffered_columns(geometry)
        final_column = table.number("final_column", lambda code: code.message_columns[-1])
        wanted = config.ldpc_codes[0].message_columns
        reads = Signal(reset_less=True)
        has_asked = Signal(reset_less=True)
        claimed = Signal(range(depth + 1), reset_less=True)
        skips = Signal()
        phase = counter(m, "phase", geometry.phases, reads, ~reads)
        ends = wire(m, reads & (phase == geometry.phases - 1), "ends")
        column = counter(m, "column", geometry.columns, ends | skips, clear)
        m.d.comb += skips.eq(column.matches(*set(range(wanted[-1])) - set(wanted)))
        claims = wire(m, ~reads & ~has_asked & ~skips & (claimed != depth), "claims")
        keep_count(m, claimed, claims, delayed(m, self.freed, "was_freed"), clear)
        with m.If(claims):
            m.d.sync += reads.eq(1)
        with m.If(ends):
            m.d.sync += [reads.eq(0), has_asked.eq(column == final_column)]

        line, time = Timeline(m, self.slot, geometry), geometry.times.seen - 1
        unloaded = register_behind(m, self.unloaded, "unloaded")
        with m.If(self.write):
            m.d.sync += unloaded.eq(line.at("column", time))
        with m.If(clear):
            m.d.sync += [reads.eq(0), has_asked.eq(0), unloaded.eq(0)]
        m.d.comb += [
            self.unload.eq(Cat(reads, column, phase)),
            self.write.eq(line.at("unloads", time)),
            self.write_last.eq(self.write & line.at("last_phase", time)),
            self.is_done.eq(self.write_last & (line.at("column", time) == final_column)),
        ]
        return m


class OutputBuffer(wiring.Component):
    """A queue of columns of decisions, which lets a frame leave while the next is decoded.

    A row has the bits of one phase. They come out in the frame's order, a bank of lanes at a time.
    """

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        super().__init__(
            {
                "mode": In(config.input_layout.tuser_width),
                **dict.fromkeys(("active", "write", "write_last"), In(1)),
                "signs": In(geometry.lanes),
                "freed": Out(1),
                "o": Out(chunks_of(geometry)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config, geometry, clear = Module(), self._config, self._geometry, ~self.active
        table, depth = CodeTable(m, config, self.mode), _buffered_columns(geometry)
        width, rows = min(BANK_LANES, geometry.lanes), depth * geometry.phases
        ram, write = Ram(m, "decisions", geometry.lanes, rows), delayed(m, self.write, "write")
        ram.write(
            counter(m, "write_row", rows, write, clear), delayed(m, self.signs, "signs"), write
        )
        stored = Signal(range(depth + 1), reset_less=True)
        commits = delayed(m, self.write_last, "commits")
        keep_count(m, stored, commits, self.freed, clear)

        is_full = register_behind(m, self.o.valid, "is_full")
        advances = wire(m, ~is_full | self.o.ready, "advances")
        fetches = wire(m, advances & stored.any(), "fetches")
        final_bank = table.number(
            "final_bank", lambda c: (c.lifting // config.phases_of(c.lifting) - 1) // width
        )
        is_last = Signal()
        ends = wire(m, fetches & is_last, "ends")
        phase = counter(m, "phase", geometry.phases, fetches, clear | ends)
        bank = counter(m, "bank", -(-geometry.lanes // width), ends, clear | self.freed)
        first_row = counter(m, "first_row", depth, self.freed, clear, geometry.phases)
        m.d.comb += is_last.eq(phase == table.final_phase())
        m.d.comb += self.freed.eq(ends & (bank == final_bank))

        chosen = Signal(width)
        fetched = Signal(2, reset_less=True)
        gathered = Signal(width * geometry.phases, reset_less=True)
        row = ram.read(wire(m, first_row + phase, "read_row", range(rows)), fetches)
        with m.If(advances):
            row = delayed(m, row, "row")
            own = {"bank": bank, "phase": phase, "is_last": is_last}
            bank_then, phase_then, was_last = (delayed(m, x, name, 2) for name, x in own.items())
            m.d.sync += [fetched.eq(Cat(fetches, fetched[0])), is_full.eq(fetched[1] & was_last)]
            for number, part in enumerate(split(gathered, geometry.phases)):
                with m.If(fetched[1] & (phase_then == number)):
                    m.d.sync += part.eq(chosen)
        with m.If(clear):
            m.d.sync += [fetched.eq(0), is_full.eq(0)]
        m.d.comb += chosen.eq(row.word_select(bank_then, width))

        choices = sorted(set(map(config.phases_of, geometry.liftings)))
        phases = table.phases()
        for count in choices:
            ordered = Cat(gathered[lane : count * width : width] for lane in range(width))
            with m.If(True if count == choices[0] else phases == count):
                m.d.comb += self.o.payload.eq(ordered)
        return m
