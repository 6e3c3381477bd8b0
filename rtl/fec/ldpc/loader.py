"""Takes a frame in, a group at a time, and judges its length."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.standards.fec_codes import GROUP_BITS
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.slots import per_code, scaled
from goldcell.rtl.lib.axis import StreamComponent, lane_slices
from goldcell.rtl.lib.storage import delayed, fanned_out, selected, split, wire

# A word is registered, then clipped and registered again.
_CLOCKS_TO_STAGING = 2


@dataclass(frozen=True)
class Load:
    """A word for the posterior RAM."""

    valid: Value
    valid_in_lanes: list[Value]
    group: Value
    address: Value
    lanes: list[Value]


class Loader:
    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        self.mode = Signal(config.input_layout.tuser_width, reset_less=True)
        self.group = Signal(range(geometry.groups))
        self.full = Signal()
        self.bad = Signal()
        # Driven from outside: whether the group's words may be overwritten, and the frame's end.
        self.room = Signal()
        self.released = Signal()

    def _clipped(self, m: Module, core: StreamComponent) -> Value:
        config = self._config
        limit = min(config.arithmetic.channel_limit, -config.llr_format.min_raw)
        lanes = lane_slices(core.s_axis_tdata, config.input_layout.placed_data[0])
        clipped = []
        for n, llr in enumerate(split(delayed(m, Cat(lanes), "llrs"), len(lanes))):
            llr = llr.as_signed()
            high, low = (limit, -limit) if config.llr_sign > 0 else (-limit, limit)
            value = Mux(llr > limit, high, Mux(llr < -limit, low, llr if high > 0 else -llr))
            clipped.append(wire(m, value, f"clipped{n}")[: limit.bit_length() + 1])
        return delayed(m, Cat(clipped), "clipped")

    def _control(self, m: Module, core: StreamComponent) -> tuple[Value, Value, Value]:
        """Whether a word is taken, whether one is stored, and its phase."""
        config, ready, last = self._config, core.s_axis_tready, core.s_axis_tlast
        words, phases = GROUP_BITS // config.llrs_per_word, self._geometry.phases
        word = Signal(range(words))
        phase = Signal(range(phases))
        storing = Signal()
        ended = Signal()
        overrun = Signal()
        taken = wire(m, core.s_axis_tvalid & ready, "taken")
        stores = wire(m, storing & self.room, "stores")
        # The mode lags the first word, when no frame is near its end yet. 0 is an unknown mode.
        final = per_code(config, self.mode, lambda code: code.n_ldpc // GROUP_BITS - 1)
        final = delayed(m, final, "final_group")
        at_final = wire(m, (self.group == final) & (self.group > 1), "at_final")
        m.d.comb += ready.eq(~storing & ~self.full)

        with m.If(taken):
            m.d.sync += word.eq(word + 1)
            if len(self.mode):
                m.d.sync += self.mode.eq(core.s_axis_tuser)
            with m.If(last):
                m.d.sync += [word.eq(0), self.full.eq(1), self.bad.eq(1)]
            with m.If((word == words - 1) & ~overrun):
                m.d.sync += [word.eq(0), storing.eq(1), ended.eq(last), self.full.eq(0)]
        with m.If(stores):
            m.d.sync += phase.eq(phase + 1)
            with m.If(phase == phases - 1):
                m.d.sync += [phase.eq(0), storing.eq(0), self.full.eq(ended)]
                m.d.sync += self.bad.eq(~at_final)
                with m.If(self.group == self._geometry.groups - 1):
                    m.d.sync += overrun.eq(1)
                with m.Else():
                    m.d.sync += self.group.eq(self.group + 1)
        with m.If(self.released):
            m.d.sync += [self.full.eq(0), overrun.eq(0), self.group.eq(0)]
        return taken, stores, phase

    def build(self, m: Module, core: StreamComponent) -> Load:
        llrs, phases = self._clipped(m, core), self._geometry.phases
        taken, stores, phase = self._control(m, core)
        lanes, early = self._geometry.lanes, _CLOCKS_TO_STAGING - 1
        moves = fanned_out(m, delayed(m, taken | stores, "moves", early), "moves", lanes)
        stores = delayed(m, stores, "loads", early, reset=True)
        valid = fanned_out(m, stores, "loads", lanes)
        # Words shift in from the top. To store, the LLRs move down by one for each phase.
        bits = len(llrs) // self._config.llrs_per_word
        staging = Signal(GROUP_BITS * bits, reset_less=True)
        moved = Cat(staging[len(llrs) :], llrs)
        if phases > 1:
            moved = selected(valid, Cat(staging[bits:], moved[-bits:]), wire(m, moved, "taking"))
        m.d.sync += staging.eq(selected(moves, wire(m, moved, "moved"), staging))
        return Load(
            delayed(m, stores, "loads", reset=True),
            valid,
            delayed(m, self.group, "load_group", _CLOCKS_TO_STAGING),
            delayed(m, scaled(self.group, phases) + phase, "load_address", _CLOCKS_TO_STAGING),
            split(staging, GROUP_BITS)[::phases],
        )
