"""The equaliser's echo profile, and what is chosen by it."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_carriers.plan import DELAY_BITS, carriers_of
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.plan import PROFILE_BINS
from goldcell.rtl.frontend.fft.fft import Fft
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_carriers.polar import SIZE_CLOCKS, size_of
from goldcell.rtl.frontend.t_equaliser.noise import capped
from goldcell.rtl.frontend.t_equaliser.reader import SYMBOL
from goldcell.rtl.lib.axis import lane_slices
from goldcell.rtl.lib.operators import flip, table_entry, times_constant
from goldcell.rtl.lib.storage import ShallowRam, delayed, register_behind, wire

_BIN_BITS = PROFILE_BINS.bit_length() - 1
_SETTLING_CLOCKS = 16


def _profile_bits(config: EqualiserConfig) -> int:
    return config.echo_bits + plan.ROUND.bit_length() - 1


class EchoProfile(wiring.Component):
    """Transforms a tapered stretch of each symbol's pilots, and sums the sizes over a round.

    A bin that is read comes two clocks later.
    """

    def __init__(self, config: EqualiserConfig) -> None:
        self._config = config
        inputs = {"symbol": In(SYMBOL), "starts": In(1), "has_pilot": In(1)}
        inputs |= {"pilot": In(point_of(config.channel_format.width))}
        sizes = dict.fromkeys(("found", "peak", "least"), Out(_profile_bits(config)))
        super().__init__(
            inputs | {"reads": In(1), "address": In(_BIN_BITS), "done": Out(1)} | sizes
        )

    def _feed(self, m: Module, fft: Fft) -> None:
        """The FFT is always ready, as each symbol waits for its profile."""
        starts = [
            n * plan.segment_step(carriers_of(size).pilots)
            for size in range(2)
            for n in range(plan.SEGMENTS)
        ]
        place = Signal(signed(carriers_of(1).pilots.bit_length() + 1), reset_less=True)
        m.d.sync += place.eq(place + self.has_pilot)
        with m.If(self.starts):
            m.d.sync += place.eq(-table_entry(Cat(self.symbol.number[:3], self.symbol.fft), starts))
        taper = table_entry(flip(place[:_BIN_BITS]), plan.TAPER[: PROFILE_BINS // 2])
        taper, port = delayed(m, taper, "taper"), fft.s_axis
        for part, placed in zip("iq", port.layout.placed_data, strict=True):
            tapered = delayed(m, self.pilot[part], f"pilot_{part}") * taper
            tapered = delayed(m, tapered, f"tapered_{part}").shift_right(plan.TAPER_FRAC_BITS)
            m.d.comb += lane_slices(port.tdata, placed)[0].eq(tapered)
        feeds = self.has_pilot & (place[_BIN_BITS:] == 0)
        m.d.comb += port.tvalid.eq(delayed(m, feeds, "feeds", 2, reset=True))
        m.d.comb += port.tlast.eq(delayed(m, place[:_BIN_BITS].all(), "is_last", 2))

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        m.submodules.fft = fft = Fft(config.profile_fft)
        self._feed(m, fft)
        port = fft.m_axis
        m.d.comb += port.tready.eq(1)
        i, q = (lane_slices(port.tdata, x)[0].as_signed() for x in port.layout.placed_data)
        exponent = delayed(m, port.user["exponent"], "exponent", SIZE_CLOCKS)
        scaled = delayed(m, (size_of(m, i, q, "size") << exponent)[plan.PROFILE_SHIFT :], "scaled")
        echo = delayed(m, capped(scaled, config.echo_bits), "echo")

        ram, count = (
            ShallowRam(m, "profile", len(self.found), PROFILE_BINS),
            Signal(_BIN_BITS, name="count"),
        )
        fetches = delayed(m, port.tvalid, "fetches", SIZE_CLOCKS, reset=True)
        m.d.sync += count.eq(count + fetches)
        wanted = wire(m, Mux(self.reads, self.address, count), "wanted")
        found = wire(m, ram.read(wanted, self.reads | fetches), "stored")
        m.d.sync += register_behind(m, self.found).eq(found)
        total = Mux(self.symbol.number.any(), self.found, 0) + echo
        total, address = delayed(m, total[: len(found)], "total"), delayed(m, count, "count", 3)
        writes = delayed(m, fetches, "writes", 3, reset=True)
        ram.write(address, total, writes)
        peak, least = register_behind(m, self.peak), register_behind(m, self.least)
        with m.If(self.starts):
            m.d.sync += [peak.eq(0), least.eq(-1), self.done.eq(0)]
        with m.Elif(writes):
            m.d.sync += [peak.eq(Mux(total > peak, total, peak)), self.done.eq(address.all())]
            m.d.sync += least.eq(Mux(total < least, total, least))
        return m


class Placer(wiring.Component):
    """Finds the arc of the profile that holds the echoes, and from it the filter and the window.

    The profile is a circle, so the arc is what one of its two widest gaps leaves. Each result is a
    delay from the filter's centre. The arithmetic runs freely, and the steps wait until it settles.
    """

    def __init__(self, config: EqualiserConfig) -> None:
        inputs = dict.fromkeys(("found", "peak", "least"), In(_profile_bits(config)))
        inputs |= {
            "starts": In(1),
            "misfits": In(1),
            "guard": In(2),
            "anchor": In(signed(DELAY_BITS)),
        }
        outputs = dict.fromkeys(("reads", "done", "has_echoes"), Out(1)) | {
            "address": Out(_BIN_BITS)
        }
        outputs |= {"centre": Out(DELAY_BITS), "window": Out(DELAY_BITS), "filter": Out(3)}
        super().__init__(inputs | outputs)

    def _choose(self, m: Module, gaps: list[Any]) -> tuple[Value, Value, Value]:
        """The arc's first bin, its span less one, and its middle in half bins."""
        near, middles = delayed(m, times_constant(self.anchor, 3).shift_right(2), "near"), []
        for number, gap in enumerate(gaps):
            offset = (gap.first.shift_left(1) + ~gap.width - near)[: _BIN_BITS + 1].as_signed()
            middle = near + delayed(m, offset, f"offset{number}")
            middles.append(delayed(m, middle[:12].as_signed(), f"middle{number}"))
        first, second = (delayed(m, abs(x), f"distance{n}") for n, x in enumerate(middles))
        has_rival = self.guard.all() & (gaps[1].width >= plan.RIVAL_GAP)
        takes_rival = delayed(m, has_rival & ((second < first) ^ self.misfits), "takes_rival")
        return (
            delayed(m, Mux(takes_rival, gaps[1].first, gaps[0].first), "arc_first"),
            delayed(m, ~Mux(takes_rival, gaps[1].width, gaps[0].width), "arc_last"),
            delayed(m, Mux(takes_rival, *middles[::-1]), "arc_middle"),
        )

    def _place(self, m: Module, last: Value, middle: Value, strong: list[Signal]) -> None:
        half = delayed(m, plan.half_guard(0) << self.guard, "half_guard")
        low = delayed(m, strong[1].shift_left(1) - half, "earliest")
        high = delayed(m, strong[0].shift_left(1) + half, "latest")
        held = Mux(
            low > high, strong[0] + strong[1], Mux(last < low, low, Mux(last > high, high, last))
        )
        window = delayed(m, delayed(m, held, "held") - last + middle, "window_middle")
        for port, value in ((self.centre, middle), (self.window, window)):
            # The factor is 19 times 9, which takes two adders in each clock.
            factor = times_constant(value, plan.TICK_FACTOR // 9)
            ninths = delayed(m, factor, f"{port.name}_ninths")
            ticks = times_constant(ninths, 9) + (1 << plan.TICK_SHIFT >> 1)
            m.d.sync += register_behind(m, port).eq(ticks.shift_right(plan.TICK_SHIFT))
        filter = register_behind(m, self.filter)
        m.d.sync += filter.eq(0)
        for number, span in enumerate(plan.SPANS[:-1], 1):
            with m.If(last >= span):
                m.d.sync += filter.eq(number)

    def elaborate(self, platform: Any) -> Module:
        m, layout = Module(), data.StructLayout({"width": _BIN_BITS, "first": _BIN_BITS})
        gaps = [Signal(layout, name=name, reset_less=True) for name in ("widest", "second_widest")]
        strong = [Signal(_BIN_BITS, name=f"{x}_strong", reset_less=True) for x in ("first", "last")]
        count = Signal(_BIN_BITS + 1, reset_less=True)
        run = Signal(_BIN_BITS, reset_less=True)
        has_strong = Signal(reset_less=True)
        sweeps = Signal()
        follows = Signal()
        first, last, middle = self._choose(m, gaps)
        self._place(m, last, middle, strong)
        m.d.comb += [self.reads.eq(sweeps | follows), self.has_echoes.eq(gaps[0].width.any())]
        m.d.comb += self.address.eq(count + Mux(follows, first, 0))

        floor = delayed(m, times_constant(self.least, plan.FLOOR_FACTOR), "floor")
        is_echo = (self.found > floor) & (self.found > self.peak[plan.ECHO_SHIFT :])
        is_echo, seen = delayed(m, is_echo, "is_echo"), delayed(m, count, "seen", 3)
        with m.If(delayed(m, sweeps, "swept", 3, reset=True)):
            m.d.sync += run.eq(Mux(is_echo, 0, run + 1))
            with m.If(is_echo & seen[-1] & (run > gaps[0].width)):
                m.d.sync += [gaps[0].eq(Cat(run, seen)), gaps[1].eq(gaps[0])]
            with m.Elif(is_echo & seen[-1] & (run > gaps[1].width)):
                m.d.sync += gaps[1].eq(Cat(run, seen))
        is_strong = delayed(m, self.found > self.peak[plan.STRONG_SHIFT :], "is_strong")
        with m.If(delayed(m, follows, "followed", 3, reset=True) & is_strong):
            m.d.sync += [strong[0].eq(Mux(has_strong, strong[0], seen)), strong[1].eq(seen)]
            m.d.sync += has_strong.eq(1)

        has_settled = wire(m, count == _SETTLING_CLOCKS, "has_settled")
        with m.FSM(name="step") as fsm:
            with m.State("IDLE"), m.If(self.starts):
                m.d.sync += [gaps[0].eq(0), gaps[1].eq(0), has_strong.eq(0), run.eq(0)]
                m.next = "SWEEP"
            with m.State("SWEEP"):
                m.d.comb += sweeps.eq(1)
                with m.If(count.all()):
                    m.next = "CHOOSE"
            with m.State("CHOOSE"), m.If(has_settled):
                m.next = "FOLLOW"
            with m.State("FOLLOW"):
                m.d.comb += follows.eq(1)
                with m.If(count == last):
                    m.next = "PLACE"
            with m.State("PLACE"), m.If(has_settled):
                m.d.comb += self.done.eq(1)
                m.next = "IDLE"
        restarts = (
            fsm.ongoing("IDLE") | fsm.ongoing("CHOOSE") & has_settled | follows & (count == last)
        )
        m.d.sync += count.eq(Mux(restarts, 0, count + 1))
        return m
