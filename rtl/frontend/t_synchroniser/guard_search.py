"""The search for a guard interval."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.t_carriers.plan import (
    ANGLE_BITS,
    SUM_BITS,
    TICKS,
    carriers_of,
    guard_ticks,
)
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.plan import BIN_TICKS, DWELL, LEAD_IN
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_carriers.polar import SIZE_CLOCKS, Angle, size_of
from goldcell.rtl.lib.axis import stream_of
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, wire

PEAK = stream_of(found=1, fft=1, guard=2, ticks=12, fraction=signed(ANGLE_BITS))
_FOLDED = point_of(9)
_BIN_BITS, _HYPOTHESES = 8, 8
_USEFUL_BINS = TICKS // BIN_TICKS
_FOLD_CLOCKS = 64
"""Samples, and so at least clocks, after which the last bin is surely folded."""


def _width(guard: Value) -> Value:
    return guard_ticks(0) // BIN_TICKS << guard


def _last_bin(guard: Value) -> Value:
    return table_entry(guard, [plan.period_bins(n) - 1 for n in range(4)])


class Folder(wiring.Component):
    """Correlates signs at the lags of 2K and 8K, and folds each at the period of every guard.

    A hypothesis is the guard, below the FFT size.
    """

    def __init__(self) -> None:
        inputs = {"takes": In(1), "signs": In(2), "age": In(11), "dwells": In(1), "clears": In(1)}
        port = {"reads": In(1), "address": In(_BIN_BITS + 3), "folded": Out(_FOLDED)}
        super().__init__(inputs | port)

    def _bin_sums(self, m: Module) -> tuple[list[Any], list[Value]]:
        """For each FFT size, the last whole bin's sum, and a pulse when it is new."""
        takes = delayed(m, self.takes, "has_signs", 2, reset=True)
        counts = delayed(m, self.takes & self.dwells, "counts", 2, reset=True)
        (i, q), age = delayed(m, self.signs, "signs", 2), delayed(m, self.age, "age", 2)
        # A word has the signs of four samples that are 2,048 apart.
        line = Ram(m, "line", 8, TICKS)
        old = delayed(m, line.read(self.age, self.takes), "old_signs")
        line.write(age, Cat(i, q, old[:6]), takes)
        sums, pulses = [], []
        for fft, (old_i, old_q) in enumerate((old[:2], old[6:])):
            place = age[: BIN_TICKS.bit_length() - 1 + carriers_of(fft).tick_bits]
            running = Signal(point_of(len(place) + 1), name=f"running{fft}", reset_less=True)
            sums.append(Signal(point_of(len(place)), name=f"bin_sum{fft}", reset_less=True))
            products = {"i": (i == old_i) + (q == old_q) - 1, "q": (q == old_i) - (i == old_q)}
            for part, product in products.items():
                added = wire(m, running[part] + product, f"added{fft}_{part}")
                with m.If(counts):
                    m.d.sync += running[part].eq(Mux(place.any(), added, 0))
                    with m.If(place.all()):
                        m.d.sync += sums[-1][part].eq(added.shift_right(1))
            pulses.append(wire(m, counts & place.all(), f"bin_ends{fft}"))
        return sums, pulses

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sums, (short_ends, long_ends) = self._bin_sums(m)
        folding = Signal()
        has_long = Signal(reset_less=True)
        hypothesis = Signal(range(_HYPOTHESES))
        with m.If(short_ends):
            m.d.sync += [folding.eq(1), has_long.eq(long_ends)]

        # Each hypothesis's place in its fold goes round a ring, whose head is that in turn.
        place = data.StructLayout({"bin": _BIN_BITS, "laps": range(max(plan.FOLDS) + 1)})
        ring = [Signal(place, name=f"place{n}") for n in range(_HYPOTHESES)]
        head, is_long = ring[0], hypothesis[2]
        wanted = Mux(is_long, has_long & (head.laps != plan.FOLDS[1]), head.laps != plan.FOLDS[0])
        adds, wraps = wire(m, folding & wanted, "adds"), head.bin == _last_bin(hypothesis[:2])
        with m.If(self.clears):
            m.d.sync += [own.eq(0) for own in ring]
        with m.Elif(folding):
            m.d.sync += [own.eq(after) for own, after in zip(ring, [*ring[1:], head], strict=True)]
            m.d.sync += [hypothesis.eq(hypothesis + 1), folding.eq(~hypothesis.all())]
            with m.If(adds):
                m.d.sync += ring[-1].bin.eq(Mux(wraps, 0, head.bin + 1))
                m.d.sync += ring[-1].laps.eq(head.laps + wraps)

        ram = Ram(m, "folds", _FOLDED.size, _HYPOTHESES << _BIN_BITS)
        address = delayed(m, Mux(self.reads, self.address, Cat(head.bin, hypothesis)), "address")
        reads = delayed(m, adds | self.reads, "fetches", reset=True)
        m.d.sync += register_behind(m, self.folded).eq(ram.read(address, reads))
        address, is_new = delayed(m, address, "address", 2), delayed(m, head.laps == 0, "is_new", 3)
        total = Signal(_FOLDED)
        for part in "iq":
            term = Mux(address[-1], sums[1][part], sums[0][part])
            m.d.comb += total[part].eq(Mux(is_new, 0, self.folded[part]) + term)
        ram.write(address, total, delayed(m, adds, "writes", 3, reset=True))
        return m


class PeakFinder(wiring.Component):
    """Slides each guard twice round its fold, and keeps the best place of the second lap."""

    def __init__(self) -> None:
        port = {"reads": Out(1), "address": Out(_BIN_BITS + 3), "folded": In(_FOLDED)}
        best = {"score": Out(SUM_BITS + 5), "place": Out(_BIN_BITS + 3)}
        best |= {"excess": Out(point_of(SUM_BITS)), "done": Out(1)}
        super().__init__({"starts": In(1)} | port | best)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        hypothesis = Signal(range(_HYPOTHESES))
        lead = Signal(_BIN_BITS)
        second_lap = Signal()
        trails = Signal()
        width = wire(m, _width(hypothesis[:2]), "width")
        wraps, is_early = wire(m, lead < width, "wraps"), ~second_lap
        at_end = wire(m, lead == _last_bin(hypothesis[:2]), "at_end")
        trail = Mux(wraps, lead + _USEFUL_BINS, lead - width)[:_BIN_BITS]
        m.d.comb += self.address.eq(Cat(Mux(trails, trail, lead), hypothesis))
        ends = wire(m, trails & at_end & second_lap & hypothesis.all(), "ends")
        m.d.sync += self.reads.eq(self.starts | self.reads & ~ends)
        m.d.sync += trails.eq(self.reads & ~trails)
        with m.If(trails):
            m.d.sync += lead.eq(Mux(at_end, 0, lead + 1))
            with m.If(at_end):
                m.d.sync += Cat(second_lap, hypothesis).eq(Cat(second_lap, hypothesis) + 1)

        adds = delayed(m, self.reads & ~trails, "adds", 3, reset=True)
        subtracts = delayed(m, trails & ~(is_early & wraps), "subtracts", 3, reset=True)
        totals, begins = delayed(m, is_early, "totals", 3), delayed(m, lead == 0, "begins", 3)
        place = delayed(m, Cat(lead, hypothesis), "place", 4)
        excess = Signal(point_of(SUM_BITS), reset_less=True)
        for part in "iq":
            window = Signal(signed(15), name=f"window_{part}", reset_less=True)
            total = Signal(signed(17), name=f"total_{part}", reset_less=True)
            with m.If(adds):
                m.d.sync += window.eq(Mux(totals & begins, 0, window) + self.folded[part])
                with m.If(totals):
                    m.d.sync += total.eq(Mux(begins, 0, total) + self.folded[part])
            with m.Elif(subtracts):
                m.d.sync += window.eq(window - self.folded[part])
            # A period has 33, 17, 9 or 5 guards.
            scaled = delayed(m, window.shift_left(2) << ~place[_BIN_BITS:-1], f"scaled_{part}")
            m.d.sync += excess[part].eq(scaled + delayed(m, window - total, f"rest_{part}"))
        size, place = size_of(m, excess.i, excess.q, "size"), delayed(m, place, "place", 3)
        weight = delayed(m, table_entry(place[_BIN_BITS:-1], plan.GUARD_WEIGHTS), "weight")
        score, clocks = delayed(m, size[:-1] * weight, "new_score"), 7 + SIZE_CLOCKS
        excesses = delayed(m, excess.as_value(), "excess", SIZE_CLOCKS + 1)
        place = delayed(m, place, "place", 2)
        best_place, best_excess = register_behind(m, self.place), register_behind(m, self.excess)
        weighs = delayed(m, trails & second_lap, "weighs", clocks, reset=True)
        with m.If(self.starts):
            m.d.sync += self.score.eq(0)
        with m.Elif(weighs & (score > self.score)):
            m.d.sync += [self.score.eq(score), best_place.eq(place), best_excess.eq(excesses)]
        m.d.sync += self.done.eq(delayed(m, ends, "ending", clocks, reset=True))
        return m


class GuardSearch(wiring.Component):
    """Finds the FFT size, the guard, a symbol's start and the offset's fraction of a carrier.

    It never rests. While is_due is high, no sample may be taken until the peak has been.
    """

    def __init__(self) -> None:
        super().__init__({"takes": In(1), "signs": In(2), "is_due": Out(1), "o": Out(PEAK)})

    def elaborate(self, platform: Any) -> Module:
        m, end = Module(), LEAD_IN + DWELL
        m.submodules.folder = folder = Folder()
        m.submodules.finder = finder = PeakFinder()
        m.submodules.angle = angle = Angle()
        age = Signal(range(end + plan.VERDICT_DELAY))
        dwells = Signal()
        with m.If(self.takes):
            m.d.sync += age.eq(age + 1)
            with m.If((age == LEAD_IN - 1) | (age == end - 1)):
                m.d.sync += dwells.eq(~dwells)
            with m.If(age == end + plan.VERDICT_DELAY - 1):
                m.d.sync += [age.eq(plan.VERDICT_DELAY), self.is_due.eq(1)]
        scans = delayed(m, self.takes & (age == end + _FOLD_CLOCKS), "scans", reset=True)
        m.d.comb += [folder.takes.eq(self.takes), folder.signs.eq(self.signs), folder.age.eq(age)]
        m.d.comb += [folder.dwells.eq(dwells), folder.clears.eq(scans), finder.starts.eq(scans)]
        m.d.comb += [folder.reads.eq(finder.reads), folder.address.eq(finder.address)]
        m.d.comb += finder.folded.eq(folder.folded)
        m.d.comb += [angle.starts.eq(finder.done), angle.point.eq(finder.excess)]

        hypothesis, peak = finder.place[_BIN_BITS:], self.o.payload
        nows = [plan.bin_at_verdict(*divmod(n, 4)) for n in range(_HYPOTHESES)]
        ahead = delayed(m, finder.place[:_BIN_BITS] - table_entry(hypothesis, nows), "ahead")
        last = delayed(m, _last_bin(hypothesis[:2]), "last_bin")
        bins = Mux(ahead == last, 0, ahead + Mux(ahead < -1, last + 2, 1))[:_BIN_BITS]
        m.d.comb += [
            peak.found.eq(delayed(m, finder.score >= plan.GUARD_THRESHOLD, "found")),
            Cat(peak.guard, peak.fft).eq(hypothesis),
            peak.ticks.eq(delayed(m, bins, "bins").shift_left(BIN_TICKS.bit_length() - 1)),
            peak.fraction.eq(angle.angle),
        ]
        has_peak = Signal()
        m.d.comb += self.o.valid.eq(has_peak & self.is_due)
        with m.If(angle.done):
            m.d.sync += has_peak.eq(1)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [has_peak.eq(0), self.is_due.eq(0)]
        return m
