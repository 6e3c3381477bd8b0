"""The decoder's input: it cuts a frame into columns, and judges its length."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.modes import LOOKUP_CLOCKS, CodeTable
from goldcell.rtl.fec.ldpc.slots import column_end, counter
from goldcell.rtl.lib.axis import stream_of, words_of
from goldcell.rtl.lib.storage import register_behind, split, wire


def channel_bits(config: LdpcConfig) -> int:
    """The width of a clipped LLR."""
    return min(config.arithmetic.channel_limit, -config.llr_format.min_raw).bit_length() + 1


def pieces_of(config: LdpcConfig) -> stream.Signature:
    """A word's worth of one column, or what is left of it."""
    return stream_of(llrs=config.llrs_per_word * channel_bits(config), ends_column=1)


class Splitter(wiring.Component):
    """Clips a frame's LLRs, and passes them on in pieces that never span two columns.

    It is `active` from a frame's first word until it is `released`, and `finished` once the frame
    has ended. The frame is `bad` if its mode is unknown or its length is wrong.
    """

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        super().__init__(
            {
                "i": In(words_of(config.input_layout)),
                "o": Out(pieces_of(config)),
                "mode": Out(config.input_layout.tuser_width),
                "released": In(1),
                **dict.fromkeys(("active", "finished", "bad"), Out(1)),
            }
        )

    def _clipped(self, m: Module) -> Value:
        config, clipped = self._config, []
        limit = min(config.arithmetic.channel_limit, -config.llr_format.min_raw)
        high, low = (limit, -limit) if config.llr_sign > 0 else (-limit, limit)
        for n, raw in enumerate(split(Value.cast(self.i.payload.data), config.llrs_per_word)):
            llr = raw.as_signed()
            value = llr if high > 0 else -llr
            if limit == config.llr_format.max_raw:
                value = Mux(llr == -limit - 1, low, value)
            elif limit < config.llr_format.max_raw:
                value = Mux(llr > limit, high, Mux(llr < -limit, low, value))
            clipped.append(wire(m, value, f"clipped{n}", channel_bits(config)))
        return Cat(clipped)

    def _realigned(
        self, m: Module, word: Value, wanted: Value, gives: Value
    ) -> tuple[Value, Value]:
        """The next piece, which starts with what is left of the last word; and if it needs more."""
        count = self._config.llrs_per_word
        if all(z % count == 0 for z in self._geometry.liftings):
            return word, Const(1)
        kept = Signal(len(word), reset_less=True)
        spare = Signal(range(count), reset_less=True)
        needs_word = wire(m, spare < wanted, "needs_word")
        with m.If(~self.active):
            m.d.sync += spare.eq(0)
        with m.Elif(gives):
            m.d.sync += spare.eq(Mux(needs_word, spare + count, spare) - wanted)
            with m.If(needs_word):
                m.d.sync += kept.eq(word)
        both = Cat(kept, word)
        for level, moves in enumerate(spare):
            bits = len(word) // count << level
            both = wire(m, Mux(moves, Cat(both[:bits], both[:-bits]), both), f"moved{level}")
        return both[len(word) :], needs_word

    def elaborate(self, platform: Any) -> Module:
        m, config, i, o = Module(), self._config, self.i, self.o
        mode, bad = register_behind(m, self.mode, "mode"), register_behind(m, self.bad, "bad")
        table, count = CodeTable(m, config, mode), config.llrs_per_word
        lifting, is_known = table.lifting(), table.is_known()
        final_column = table.with_layers("final_column", lambda code: len(code.sent_columns) - 1)

        gives = Signal()
        ended = Signal(reset_less=True)
        looks_up, most = Signal(name="looks_up"), max(self._geometry.liftings)
        left, ends_column = column_end(m, lifting, most, count, gives, looks_up)
        column = counter(m, "column", self._geometry.columns, gives & ends_column, ~self.active)
        wanted = wire(m, Mux(ends_column, left, count), "wanted", range(count + 1))
        piece, needs_word = self._realigned(m, self._clipped(m), wanted, gives)
        valid, payload = (
            register_behind(m, o.valid, "valid"),
            register_behind(m, o.payload, "piece"),
        )
        is_free = wire(m, ~valid | o.ready, "is_free")
        with m.If(is_free):
            m.d.sync += [valid.eq(gives), payload.eq(Cat(piece, ends_column))]

        waited = Signal(range(LOOKUP_CLOCKS + 1), reset_less=True)
        with m.FSM(name="state") as state:
            with m.State("IDLE"):
                m.d.sync += [valid.eq(0), ended.eq(0), waited.eq(0), bad.eq(1)]
                with m.If(i.valid):
                    m.d.sync += mode.eq(i.payload.user)
                    m.next = "LOOKUP"
            with m.State("LOOKUP"):
                m.d.sync += waited.eq(waited + 1)
                m.d.comb += looks_up.eq(1)
                with m.If(waited == (LOOKUP_CLOCKS if len(mode) else 0)):
                    m.next = "TAKING"
                    with m.If(~is_known):
                        m.next = "DRAINING"
            with m.State("TAKING"):
                m.d.comb += i.ready.eq(is_free & needs_word & ~ended)
                m.d.comb += gives.eq(is_free & (~needs_word | (i.valid & ~ended)))
                is_last = wire(m, ended | (needs_word & i.payload.last), "is_last")
                with m.If(gives):
                    m.d.sync += ended.eq(is_last)
                    with m.If(ends_column & (column == final_column)):
                        m.d.sync += bad.eq(~is_last)
                        m.next = "DRAINING"
                with m.Elif(ended & needs_word):
                    m.next = "FINISHED"
            with m.State("DRAINING"):
                m.d.comb += i.ready.eq(~ended)
                with m.If(ended | (i.valid & i.payload.last)):
                    m.next = "FINISHED"
            with m.State("FINISHED"), m.If(self.released):
                m.next = "IDLE"
        m.d.comb += [
            self.active.eq(~state.ongoing("IDLE")),
            self.finished.eq(state.ongoing("FINISHED")),
        ]
        return m
