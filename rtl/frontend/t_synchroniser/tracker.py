"""The synchroniser's loops, TPS and lock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_carriers.config import SIGNALLED
from goldcell.refmodel.frontend.t_carriers.plan import (
    ANGLE_BITS,
    DELAY_BITS,
    GROUP,
    MOST_LEVEL,
    PILOT_PERIOD,
    PILOT_SPACING,
    carriers_of,
)
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.config import CAUSE, SynchroniserConfig
from goldcell.refmodel.frontend.t_synchroniser.plan import LOOP_FRAC_BITS, Cause
from goldcell.refmodel.standards import dvbt_tps
from goldcell.refmodel.standards.dvbt import MODULATIONS, RATES
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_carriers.phases import PilotPhases
from goldcell.rtl.frontend.t_carriers.polar import POLAR_CLOCKS, Angle, Polar, plus_or_minus
from goldcell.rtl.frontend.t_carriers.walk import by_fft
from goldcell.rtl.frontend.t_synchroniser.pilot_search import GATHER_CLOCKS, PilotSearch
from goldcell.rtl.frontend.t_synchroniser.window import OFFSETS, RUN, fraction_offset
from goldcell.rtl.lib.operators import table_bit, table_entry, times_constant
from goldcell.rtl.lib.storage import delayed, wire

MODE = data.StructLayout({field.name: field.format.width for field in SIGNALLED})
_SYNCS = dvbt_tps.SYNC, ~dvbt_tps.SYNC % (1 << dvbt_tps.SYNC_BITS)


class TpsReader(wiring.Component):
    """Two clocks after each bit, whether the last 67 are a frame of a known mode, and which."""

    def __init__(self, priority: str) -> None:
        self._priority = priority
        super().__init__({"shifts": In(1), "new_bit": In(1), "is_frame": Out(1), "mode": Out(MODE)})

    def elaborate(self, platform: Any) -> Module:
        m, degree = Module(), dvbt_tps.BCH.bit_length() - 1
        word = Signal(dvbt_tps.TPS_BITS)
        with m.If(self.shifts):
            m.d.sync += word.eq(Cat(self.new_bit, word))
        field = {name: word[x.start : x.stop] for name, x in dvbt_tps.PLACES.items()}
        powers = [1]  # of x, modulo the generator
        for _ in word[1:]:
            powers.append(powers[-1] << 1 ^ (powers[-1] >> (degree - 1)) * dvbt_tps.BCH)
        checks = (
            Cat(x for x, power in zip(word, powers, strict=True) if power >> n & 1)
            for n in range(degree)
        )
        remainder = wire(m, Cat(check.xor() for check in checks), "remainder")
        has_sync = field["sync"] == Mux(field["frame"][0], *_SYNCS[::-1])
        mode, is_low = self.mode, field["hierarchy"].any() & (self._priority == "lp")
        m.d.comb += [mode.modulation.eq(field["modulation"]), mode.hierarchy.eq(field["hierarchy"])]
        m.d.comb += mode.rate.eq(Mux(is_low, field["lp_rate"], field["rate"]))
        is_known = (mode.rate < len(RATES)) & (mode.modulation < len(MODULATIONS))
        is_known &= ~field["in_depth"] & (mode.modulation.any() | ~mode.hierarchy.any())
        m.d.sync += self.is_frame.eq(has_sync & (remainder == 0) & is_known)
        return m


class PilotPhase(wiring.Component):
    """Of the four places that the first symbol's scattered pilots may have, the strongest."""

    def __init__(self) -> None:
        inputs = {"valid": In(1), "place": In(range(GROUP)), "level": In(range(MOST_LEVEL + 1))}
        super().__init__(inputs | {"symbol": In(2), "phase": Out(2)})

    def elaborate(self, platform: Any) -> Module:
        m, places = Module(), range(GROUP)
        is_pilot = table_bit(self.place, [n % PILOT_SPACING == 0 for n in places])
        own = table_entry(self.place, [n // PILOT_SPACING for n in places]) - self.symbol
        adds, own = (
            delayed(m, self.valid & is_pilot, "adds", reset=True),
            delayed(m, own[:2], "own"),
        )
        level, most = delayed(m, self.level, "level"), MOST_LEVEL * carriers_of(1).count // GROUP
        most *= plan.SENDS_FROM - plan.PHASE_FROM
        totals = [Signal(range(most), name=f"total{n}") for n in range(PILOT_PERIOD)]
        for number, total in enumerate(totals):
            with m.If(adds & (own == number)):
                m.d.sync += total.eq(total + level)
        odd = [delayed(m, totals[n + 1] > totals[n], f"odd{n}") for n in (0, 2)]
        low, high = (
            delayed(m, Mux(odd[n], *totals[2 * n : 2 * n + 2][::-1]), f"best{n}") for n in (0, 1)
        )
        first = delayed(m, Mux(high > low, Cat(odd[1], 1), odd[0]), "first")
        m.d.comb += self.phase.eq(first + self.symbol)
        return m


class Tracker(wiring.Component):
    """What is made of each symbol of a run: the offsets, the pilots' phase, the mode and the lock.

    Its outputs change only between ends and done.
    """

    def __init__(self, config: SynchroniserConfig) -> None:
        self._config = config
        inputs = dict.fromkeys(("is_carrier", "is_searched", "ends"), In(1))
        inputs |= {
            "run": In(RUN),
            "origin": In(DELAY_BITS),
            "point": In(point_of(config.carrier_bits)),
        }
        outputs = dict.fromkeys(("done", "sends", "locked"), Out(1)) | {"pilot_phase": Out(2)}
        outputs |= {"offsets": Out(OFFSETS), "mode": Out(MODE), "cause": Out(CAUSE.format.width)}
        super().__init__(inputs | outputs)

    def _measure(self, m: Module, number: Value, symbol: Value) -> tuple[PilotPhases, PilotSearch]:
        m.submodules.polar = polar = Polar(self._config.carrier_format)
        m.submodules.phases = phases = PilotPhases()
        m.submodules.search = search = PilotSearch()
        m.submodules.scattered = scattered = PilotPhase()
        is_carrier = delayed(m, self.is_carrier, "is_carrier", POLAR_CLOCKS, reset=True)
        gathers = self.is_searched & (number <= plan.LAST_TURN)
        weighs = delayed(m, (number >= plan.PHASE_FROM) & ~self.sends, "weighs")
        m.d.comb += [
            polar.point.eq(self.point),
            phases.fft.eq(self.run.fft),
            phases.valid.eq(is_carrier),
            phases.restarts.eq(self.done),
            phases.origin.eq(self.origin),
            phases.angle.eq(polar.angle),
            phases.level.eq(polar.level),
            search.fft.eq(self.run.fft),
            search.valid.eq(delayed(m, gathers, "gathers", POLAR_CLOCKS, reset=True)),
            search.sums.eq(delayed(m, number >= plan.FIRST_TURN, "sums")),
            search.sector.eq(polar.angle[-plan.SECTOR_BITS :]),
            scattered.valid.eq(is_carrier & weighs & ~phases.at_end),
            scattered.place.eq(phases.place),
            scattered.level.eq(polar.level),
            scattered.symbol.eq(symbol),
            self.pilot_phase.eq(scattered.phase),
        ]
        return phases, search

    def _judge(self, m: Module, tps: TpsReader) -> None:
        since = Signal(range(plan.TPS_PATIENCE))
        m.d.sync += since.eq(since + 1)
        with m.If(tps.is_frame):
            m.d.sync += [self.mode.eq(tps.mode), self.locked.eq(1), since.eq(0)]
            with m.If(
                (self.pilot_phase != PILOT_PERIOD - 1) | self.locked & (self.mode != tps.mode)
            ):
                m.d.sync += self.cause.eq(Cause.TPS_CHANGED.value)
        with m.Elif(since == plan.TPS_PATIENCE - 1):
            m.d.sync += self.cause.eq(Cause.NO_TPS.value)

    def elaborate(self, platform: Any) -> Module:
        m, fft = Module(), self.run.fft
        number = Signal(range(plan.SLOW_FROM + 1))
        symbol = Signal(2)
        phases, search = self._measure(m, number, symbol)
        m.submodules.angle = angle = Angle()
        m.submodules.tps = tps = TpsReader(self._config.priority)
        carrier = Signal(signed(plan.CARRIER_BITS + LOOP_FRAC_BITS))
        clock = Signal(signed(plan.CLOCK_BITS + LOOP_FRAC_BITS))
        inverted = Signal()
        misses = Signal(range(plan.MOST_MISSES + 1))
        common = Signal(signed(ANGLE_BITS), reset_less=True)
        slope = Signal(signed(ANGLE_BITS), reset_less=True)
        is_coherent = Signal(reset_less=True)
        m.d.comb += self.offsets.eq(Cat(carrier[LOOP_FRAC_BITS:], clock[LOOP_FRAC_BITS:], inverted))
        m.d.comb += [self.sends.eq(number >= plan.SENDS_FROM), tps.new_bit.eq(phases.tps.i[-1])]
        is_fast = wire(m, number != plan.SLOW_FROM, "is_fast")
        least = delayed(m, times_constant(phases.inner_weight, plan.COHERENCE), "least_length")

        def gained(turn: Value, name: str) -> Value:
            """The same turn means four times the offset in 2K."""
            scaled = Mux(fft, turn, turn.shift_left(2))
            return delayed(m, Mux(is_fast, scaled.shift_left(plan.FAST_GAIN_BITS), scaled), name)

        carrier_step, clock_step = gained(common, "carrier_step"), gained(slope, "clock_step")
        ended = delayed(m, self.ends, "ended", POLAR_CLOCKS + GATHER_CLOCKS, reset=True)
        operand = Signal.like(angle.point, reset_less=True)
        m.d.comb += angle.point.eq(operand)
        m.d.sync += angle.starts.eq(0)
        with m.FSM(name="step"):
            with m.State("MEASURE"), m.If(ended):
                m.next = "DONE"
                m.d.comb += search.starts.eq(number == plan.LAST_TURN)
                with m.If(number == 0):
                    m.d.sync += carrier.eq(fraction_offset(self.run))
                with m.If(number == plan.LAST_TURN + 1):
                    m.next = "SHIFT"
                with m.If(number >= plan.TRACKS_FROM):
                    m.d.sync += [operand[x].eq(phases.low[x] + phases.high[x]) for x in "iq"]
                    m.d.sync += angle.starts.eq(1)
                    m.d.comb += tps.shifts.eq(1)
                    m.next = "COMMON"
            with m.State("SHIFT"), m.If(search.done):
                bits = plan.CARRIER_FRAC_BITS + LOOP_FRAC_BITS - DELAY_BITS
                with m.If(search.is_found):
                    whole = by_fft(fft, lambda x: search.shift.shift_left(bits - x.tick_bits))
                    m.d.sync += [carrier.eq(carrier + whole), inverted.eq(search.inverted)]
                with m.Else():
                    m.d.sync += self.cause.eq(Cause.NO_PILOTS.value)
                m.next = "DONE"
            with m.State("COMMON"), m.If(angle.done):
                m.d.sync += [common.eq(angle.angle), is_coherent.eq(angle.length > least)]
                m.d.sync += [operand.eq(phases.low), angle.starts.eq(1)]
                m.next = "LOW"
            with m.State("LOW"), m.If(angle.done):
                m.d.sync += [slope.eq(angle.angle), operand.eq(phases.high), angle.starts.eq(1)]
                m.next = "HIGH"
            with m.State("HIGH"), m.If(angle.done):
                m.d.sync += slope.eq(angle.angle - slope)
                m.next = "COUNT"
            with m.State("COUNT"):
                m.d.sync += misses.eq(Mux(is_coherent, misses - misses.any(), misses + 1))
                with m.If(~is_coherent & (misses == plan.MOST_MISSES - 1)):
                    m.d.sync += self.cause.eq(Cause.PILOTS_LOST.value)
                m.next = "STEER"
            with m.State("STEER"):
                with m.If(is_coherent | is_fast):
                    m.d.sync += carrier.eq(plus_or_minus(carrier, carrier_step, inverted))
                    m.d.sync += clock.eq(clock - clock_step)
                self._judge(m, tps)
                m.next = "DONE"
            with m.State("DONE"):
                m.d.comb += self.done.eq(1)
                m.d.sync += [number.eq(number + is_fast), symbol.eq(symbol + 1)]
                m.next = "MEASURE"
        return m
