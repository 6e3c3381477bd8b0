"""From the decoder's input to its posterior RAM."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.modes import CodeTable
from goldcell.rtl.fec.ldpc.slots import counter, keep_count, place_layout
from goldcell.rtl.fec.ldpc.splitter import channel_bits, pieces_of
from goldcell.rtl.lib.storage import Ram, delayed, split, wire
from goldcell.rtl.verilog import noted

_BANK_LANES = 24  # of 6 bits, they fill four block RAMs


def _ored(values: list[Value]) -> Value:
    half = len(values) // 2
    return _ored(values[:half]) | _ored(values[half:]) if half else values[0]


def bank_lanes(config: LdpcConfig) -> int:
    """Whole words of input fill the rows of a bank."""
    count = config.llrs_per_word
    return min(-(-_BANK_LANES // count) * count, config.lane_count)


def buffered_columns(config: LdpcConfig, geometry: Geometry) -> int:
    sent = max(len(code.sent_columns) for code in config.ldpc_codes)
    return min(config.input_buffer or geometry.buffered_columns(sent), max(sent, 2))


class InputBuffer(wiring.Component):
    """A queue of columns, which takes the next frame in while one is decoded.

    A row has the LLRs of one phase, which lie that many apart in the frame. So the LLRs of a bank
    of lanes are gathered, and then written to that bank a row at a time. A row follows its `read`
    by a clock, and every column has a row for each phase.
    """

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        self._bank_lanes, self._columns = bank_lanes(config), buffered_columns(config, geometry)
        super().__init__(
            {
                "i": In(pieces_of(config)),
                "mode": In(config.input_layout.tuser_width),
                **dict.fromkeys(("active", "read", "read_last"), In(1)),
                "has_column": Out(1),
                "row": Out(geometry.lanes * channel_bits(config)),
            }
        )

    def _row(self, m: Module, gathered: Value, phases: Value, phase: Value) -> Value:
        """``phase`` is that of the next clock."""
        bits, lanes = channel_bits(self._config), self._bank_lanes
        llrs = split(gathered, len(gathered) // bits)
        choices = sorted(set(map(self._config.phases_of, self._geometry.liftings)))
        rows = []
        for count in choices:
            for own in range(count):
                is_chosen = (phase == own) & (phases == count)
                is_chosen = delayed(m, is_chosen, f"takes_phase{own}_of{count}")
                rows.append(Mux(is_chosen, Cat(llrs[own::count][:lanes]), 0))
        return wire(m, _ored(rows), "bank_row", lanes * bits)

    def elaborate(self, platform: Any) -> Module:
        m, config, geometry, i = Module(), self._config, self._geometry, self.i
        table, count, clear = CodeTable(m, config, self.mode), config.llrs_per_word, ~self.active
        pieces = -(-self._bank_lanes * geometry.phases // count)
        final_piece = table.number(
            "final_piece", lambda c: -(-self._bank_lanes * config.phases_of(c.lifting) // count) - 1
        )
        is_gathered = Signal(reset_less=True)
        ends_column = Signal(reset_less=True)
        stored = Signal(range(self._columns + 1), reset_less=True)
        takes = wire(m, i.valid & ~is_gathered, "takes")
        piece = counter(m, "piece", pieces, takes, clear | is_gathered)
        gathered = Signal(pieces * len(i.payload.llrs), reset_less=True)
        for number, part in enumerate(split(gathered, pieces)):
            with m.If(~is_gathered & (piece == number)):
                m.d.sync += part.eq(i.payload.llrs)

        # This lags by a clock, and gathering takes at least that.
        has_room = delayed(m, stored != self._columns, "has_room")
        writes = wire(m, is_gathered & has_room, "writes")
        phase = Signal(range(geometry.phases), reset_less=True)
        is_done = wire(m, writes & (phase == table.final_phase()), "is_done")
        commits = wire(m, is_done & ends_column, "commits")
        with m.If(takes):
            m.d.sync += ends_column.eq(i.payload.ends_column)
            m.d.sync += is_gathered.eq(i.payload.ends_column | (piece == final_piece))
        with m.If(is_done | clear):
            m.d.sync += is_gathered.eq(0)
        next_phase = Mux(is_done | ~is_gathered, 0, phase + writes)
        next_phase = wire(m, next_phase, "next_phase", len(phase))
        m.d.sync += phase.eq(next_phase)
        keep_count(m, stored, commits, self.read_last, clear)
        m.d.comb += [i.ready.eq(~is_gathered), self.has_column.eq(stored.any())]

        starts = range(0, len(self.row), self._bank_lanes * channel_bits(config))
        bank = counter(m, "bank", len(starts), is_done, clear | commits)
        first_row = counter(m, "first_row", self._columns, commits, clear, geometry.phases)
        rows = self._columns * geometry.phases
        write_row = Signal(range(rows), reset_less=True)
        m.d.sync += write_row.eq(Mux(is_gathered, write_row + has_room, first_row))
        read_row = counter(m, "read_row", rows, self.read, clear)
        row = self._row(m, gathered, table.phases(), next_phase)
        for number, start in enumerate(starts):
            own = self.row[start:][: len(row)]
            ram = Ram(m, f"bank{number}", len(own), rows)
            ram.write(write_row, row[: len(own)], writes & (bank == number))
            m.d.comb += own.eq(ram.read(read_row, self.read))
        return m


class Filler(wiring.Component):
    """Fills the posterior RAM column by column: from the input buffer, or with what is not sent.

    It starts once the frame has been `active` for longer than the pipeline is deep. By then the
    code's numbers stand, and nothing that was under way at a reset can still write.
    """

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        super().__init__(
            {
                "mode": In(config.input_layout.tuser_width),
                **dict.fromkeys(("active", "finished", "bad", "has_column", "is_empty"), In(1)),
                "unloaded": In(range(geometry.columns)),
                "row": In(geometry.lanes * channel_bits(config)),
                **dict.fromkeys(("read", "read_last", "is_full"), Out(1)),
                "load": Out(place_layout(geometry)),
                "loaded": Out(geometry.lanes * geometry.arithmetic.posterior_bits),
            }
        )
        noted(self.is_empty, "the posterior RAM holds nothing that is still needed")
        noted(self.unloaded, "or else its columns below this one are free")
        noted(self.is_full, "the frame is there whole, or is bad")

    def elaborate(self, platform: Any) -> Module:
        m, config, geometry, clear = Module(), self._config, self._geometry, ~self.active
        table, arithmetic = CodeTable(m, config, self.mode), geometry.arithmetic
        final_column = table.with_layers("final_column", lambda code: code.columns - 1)
        settling = geometry.times.store + geometry.phases + 8
        is_settled = Signal(reset_less=True)
        age = counter(m, "age", settling, ~is_settled, clear)
        m.d.sync += is_settled.eq(self.active & (is_settled | (age == settling - 1)))

        fills = Signal(reset_less=True)
        is_done = Signal(reset_less=True)
        phase = counter(m, "phase", geometry.phases, fills, ~fills)
        ends = wire(m, fills & (phase == geometry.phases - 1), "ends")
        column = counter(m, "column", geometry.columns, ends, clear)
        # These lag the column by a clock, so the filler rests for one after each.
        code = config.ldpc_codes[0]
        is_shortened = delayed(m, column.matches(*code.shortened), "is_shortened")
        is_sent = delayed(m, ~column.matches(*code.punctured, *code.shortened), "is_sent")
        has_room = delayed(m, self.is_empty | (column < self.unloaded), "has_room")
        is_idle = wire(m, is_settled & ~fills & ~delayed(m, fills, "filled"), "is_idle")
        is_dropped = wire(m, self.finished & self.bad, "is_dropped")
        with m.If(is_idle & has_room & (self.has_column | ~is_sent) & ~is_done & ~is_dropped):
            m.d.sync += fills.eq(1)
        with m.If(ends):
            m.d.sync += [fills.eq(0), is_done.eq(column == final_column)]
        with m.If(clear):
            m.d.sync += [fills.eq(0), is_done.eq(0)]

        bits, llrs = arithmetic.posterior_bits, split(self.row, geometry.lanes)
        loaded = Cat(
            Cat(x, x[-1].replicate(bits)).shift_left(arithmetic.guard_bits)[:bits] for x in llrs
        )
        if code.punctured or code.shortened:
            known = Mux(is_shortened, arithmetic.posterior_limit, 0)
            known = wire(m, known, "known", bits).replicate(geometry.lanes)
            loaded = Mux(is_sent, loaded, known)
        m.d.comb += [
            self.read.eq(fills & is_sent),
            self.read_last.eq(ends & is_sent),
            self.is_full.eq(is_idle & self.finished & (is_done | self.bad)),
            self.load.eq(Cat(fills, column, phase)),
            self.loaded.eq(loaded),
        ]
        return m
