"""De-interleaves two bits of each LLR with the other parity, and scores the inner code's checks."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.interleave.t_inner.config import (
    BitDeinterleaverConfig,
    SymbolDeinterleaverConfig,
)
from goldcell.refmodel.interleave.t_parity.config import (
    ALARM,
    PENALTY,
    REWARD,
    UNCHECKED_CELLS,
    SymbolParityConfig,
    check_of,
)
from goldcell.refmodel.standards.dvbt import MODULATIONS, RATES
from goldcell.refmodel.standards.dvbt_mode import data_cells
from goldcell.rtl.interleave.t_inner.bit_deinterleaver import BitDeinterleaver
from goldcell.rtl.interleave.t_inner.symbol_deinterleaver import SymbolDeinterleaver
from goldcell.rtl.lib.axis import lane_slices, stream_of
from goldcell.rtl.lib.storage import delayed, split, wire
from goldcell.rtl.verilog import noted

Mode = Mapping[str, Value]


def count_cells(
    m: Module, config: SymbolParityConfig, mode: Mode, spare: int, moves: Value, restarts: Value
) -> Value:
    """Whether the cell in hand is a symbol's last but ``spare``."""
    ffts = [config.chosen("fft", codes) for codes in config.all_codes(["fft"])]
    count = Signal(range(data_cells(ffts[-1])), name="cells", reset_less=True)
    at_end = Signal(reset_less=True)
    nearly = [count == data_cells(fft) - spare - 2 for fft in ffts]
    with m.If(restarts):
        m.d.sync += [count.eq(0), at_end.eq(0)]
    with m.Elif(moves):
        m.d.sync += count.eq(count + 1)
        m.d.sync += at_end.eq(Mux(mode["fft"], *nearly[::-1]) if nearly[1:] else nearly[0])
    return at_end


class ParityTrial(wiring.Component):
    """De-interleaves two bits of each LLR with the other parity, and scores the code's checks.

    A frame is a symbol, and gets a verdict, which says whether to raise the alarm. The mode must
    stand until that has come.
    """

    def __init__(self, config: SymbolParityConfig) -> None:
        self._config, user = config, config.output_layout.user
        super().__init__(
            {
                "mode": In(data.StructLayout({field.name: field.format.width for field in user})),
                "clear": In(1),
                "i": In(stream_of(readings=2 * config.lanes, last=1, odd=1)),
                "verdict": Out(stream.Signature(1)),
            }
        )
        self._mode = {field.name: self.mode[field.name] for field in user}
        noted(self.clear, "a new stream begins")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._score(m, *self._check(m, self._deinterleave(m)))
        return m

    def _deinterleave(self, m: Module) -> BitDeinterleaver:
        # Neither passes a mode on, as that stands still here.
        config = self._config
        keys = config.shared_keys | {"llr_bits": 2, "rate": RATES[0]}
        widest = MODULATIONS[config.lanes // 2 - 1]
        m.submodules.symbols = symbols = SymbolDeinterleaver(
            SymbolDeinterleaverConfig(
                fft=config.fft, first_symbol=ANY, modulation=widest, llr_bits=2
            )
        )
        m.submodules.bits = bits = BitDeinterleaver(BitDeinterleaverConfig.from_keys(keys))
        (placed,), mode = (
            symbols.input_layout.placed_data,
            {**self._mode, "first_symbol": self.i.payload.odd},
        )
        for core in (symbols, bits):
            m.d.comb += [x.eq(mode[name]) for name, x in core.s_axis.user.items()]

        drops = Signal()
        moves = wire(m, symbols.m_axis_tvalid & symbols.m_axis_tready, "moves")
        restarts = drops | self.clear
        at_cut = count_cells(m, self._config, self._mode, UNCHECKED_CELLS, moves, restarts)
        with m.If(moves):
            m.d.sync += drops.eq((drops | at_cut) & ~symbols.m_axis_tlast)
        m.d.comb += [
            Cat(lane_slices(symbols.s_axis_tdata, placed)).eq(self.i.payload.readings),
            symbols.s_axis_tlast.eq(self.i.payload.last),
            symbols.s_axis_tvalid.eq(self.i.valid),
            self.i.ready.eq(symbols.s_axis_tready),
            bits.s_axis_tdata.eq(symbols.m_axis_tdata),
            bits.s_axis_tlast.eq(at_cut),
            bits.s_axis_tvalid.eq(symbols.m_axis_tvalid & ~drops),
            symbols.m_axis_tready.eq(bits.s_axis_tready | drops),
            bits.m_axis_tready.eq(1),
        ]
        return bits

    def _check(self, m: Module, source: BitDeinterleaver) -> tuple[Value, Value, Value]:
        """Whether a check counts, whether it fails, and whether its symbol ends."""
        config = self._config
        rates = [config.chosen("rate", x) or RATES[0] for x in config.all_codes(["rate"])]
        checks = {rate: check_of(rate) for rate in rates}
        span = 1 + max(max(*check.taps, *check.twins) for check in checks.values())
        bits, sure = (Signal(span, name=name, reset_less=True) for name in ("signs", "sure"))
        pairs = Signal(range(max(check.period for check in checks.values()) + 1), reset_less=True)
        by_rate = {
            rate: wire(
                m,
                Cat(
                    pairs == check.period,
                    Cat(sure[n] for n in sorted({*check.taps, *check.twins})).all()
                    & Cat(bits[n] for n in check.twins).xor(),
                    Cat(bits[n] for n in check.taps).xor(),
                ),
                f"check{number}",
            )
            for number, (rate, check) in enumerate(checks.items())
        }
        chosen = Cat(by_rate[rate] for rate in rates).word_select(self._mode.get("rate", 0), 3)
        due, counts, fails = split(wire(m, chosen, "chosen"), 3)

        (placed,), valid = source.output_layout.placed_data, source.m_axis_tvalid
        older, newer = lane_slices(source.m_axis_tdata, placed)
        first = Signal(init=1)
        with m.If(valid):
            m.d.sync += [
                bits.eq(Cat(newer[0], older[0], bits)),
                sure.eq(Cat(newer[1], older[1], Mux(first, 0, sure))),
                pairs.eq(Mux(first | due, 1, pairs + 1)),
                first.eq(source.m_axis_tlast),
            ]
        fresh = delayed(m, valid, "fresh", reset=True)
        return (
            delayed(m, fresh & due & counts, "counts", reset=True),
            delayed(m, fails, "fails"),
            delayed(m, valid & source.m_axis_tlast, "ends", 3, reset=True),
        )

    def _score(self, m: Module, counts: Value, fails: Value, ends: Value) -> None:
        score = Signal(range(2 * ALARM), reset_less=True)
        stepped = wire(m, score + Mux(fails, -PENALTY, REWARD), "stepped")
        # The symbol after an alarm was already on its way, and would raise a second.
        with m.If(counts & ~score[-1] & ~self.verdict.payload):
            m.d.sync += score.eq(Mux(stepped < 0, 0, stepped))
        with m.If(self.verdict.ready):
            m.d.sync += self.verdict.valid.eq(0)
        with m.If(ends):
            m.d.sync += [self.verdict.valid.eq(1), self.verdict.payload.eq(score[-1])]
        with m.If(self.clear | (ends & score[-1])):
            m.d.sync += score.eq(0)
        with m.If(self.clear):
            m.d.sync += self.verdict.payload.eq(0)
