"""How the continual pilots and TPS turn from one symbol to the next."""

from operator import add
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.frontend.fft.plan import cosines_and_sines
from goldcell.refmodel.frontend.t_carriers import plan
from goldcell.refmodel.frontend.t_carriers.plan import DELAY_BITS, carriers_of
from goldcell.rtl.frontend.rotator import point_of
from goldcell.rtl.frontend.t_carriers.polar import plus_or_minus
from goldcell.rtl.frontend.t_carriers.walk import CarrierWalk, by_fft
from goldcell.rtl.lib.operators import balanced, table_entry, with_sign
from goldcell.rtl.lib.storage import ShallowRam, delayed, wire

PHASES_CLOCKS = 7
_SUMS = "low", "high", "outer", "tps"


def times_small(x: Value, weight: Value) -> Value:
    """By adders, which a weight of a few bits needs no multiplier for."""
    return balanced(add, [Mux(bit, x.shift_left(n), 0) for n, bit in enumerate(weight)])


class PilotPhases(wiring.Component):
    """Sums the phasors by which the continual pilots and TPS have turned since the last symbol.

    Each counts with the smaller of its two weights. The sums are whole seven clocks after the last
    carrier, and stay until restarts.
    """

    def __init__(self) -> None:
        inputs = dict.fromkeys(("fft", "valid", "restarts"), In(1))
        inputs |= dict.fromkeys(("origin", "angle"), In(DELAY_BITS))
        inputs |= {"level": In(range(plan.MOST_LEVEL + 1))}
        most = plan.MOST_WEIGHT * len(carriers_of(1).continual)
        outputs = {
            "inner_weight": Out(range(most)),
            "place": Out(range(plan.GROUP)),
            "at_end": Out(1),
        }
        super().__init__(inputs | outputs | dict.fromkeys(_SUMS, Out(point_of(plan.SUM_BITS))))

    def _turn(self, m: Module, walk: CarrierWalk, watches: Value) -> tuple[Value, Value]:
        """The turn and its weight, four clocks later."""
        entry = data.StructLayout({"angle": DELAY_BITS, "weight": range(plan.MOST_WEIGHT + 1)})
        slot = Signal(range(len(carriers_of(1).continual + carriers_of(1).tps)))
        m.d.sync += slot.eq(Mux(self.restarts, 0, slot + watches))
        offset = (walk.index - by_fft(self.fft, lambda x: x.middle))[:DELAY_BITS]
        ramp = delayed(m, (delayed(m, offset, "offset") * self.origin)[:DELAY_BITS], "ramp")
        weight = Mux(self.level[-1], plan.MOST_WEIGHT, self.level[1:-1])
        own = Signal(entry, reset_less=True)
        m.d.sync += own.angle.eq(delayed(m, self.angle, "angle", 2) - ramp)
        m.d.sync += own.weight.eq(delayed(m, weight, "weight", 2))
        ram = ShallowRam(m, "last_symbol", entry.size, 1 << len(slot))
        last = data.View(entry, delayed(m, ram.read(slot, watches), "last", 2))
        ram.write(delayed(m, slot, "slot", 3), own, delayed(m, watches, "writes", 3, reset=True))
        dropped = DELAY_BITS - plan.PHASOR_BITS
        turn = (own.angle - last.angle + (1 << dropped >> 1))[dropped:DELAY_BITS]
        shared = Mux(own.weight < last.weight, own.weight, last.weight)
        return delayed(m, turn, "turn"), delayed(m, shared, "shared")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.walk = walk = CarrierWalk()
        m.d.comb += [
            walk.fft.eq(self.fft),
            walk.steps.eq(self.valid),
            walk.restarts.eq(self.restarts),
        ]
        m.d.comb += [self.place.eq(walk.place), self.at_end.eq(walk.at_end)]
        watches = wire(m, self.valid & (walk.is_continual | walk.is_tps), "watches")
        turn, weight = self._turn(m, walk, watches)

        steps = 1 << plan.PHASOR_BITS
        quarter = zip(*cosines_and_sines(steps, steps // 4, plan.PHASOR_FRAC_BITS), strict=True)
        cos, sin = (table_entry(turn[:-2], table) for table in quarter)
        cos, sin = wire(m, cos, "cos"), wire(m, sin, "sin")
        sizes = {"i": Mux(turn[-2], sin, cos), "q": Mux(turn[-2], cos, sin)}
        negative = delayed(m, Cat(turn[-2:].xor(), turn[-1]), "negative", 2)
        weight = delayed(m, weight, "shared")
        terms = {
            part: delayed(m, times_small(delayed(m, size, f"size_{part}"), weight), f"term_{part}")
            for part, size in sizes.items()
        }

        is_low = walk.index < by_fft(self.fft, lambda x: x.middle)
        is_inner = walk.index >= by_fft(self.fft, lambda x: x.inner.start)
        is_inner &= walk.index < by_fft(self.fft, lambda x: x.inner.stop)
        chosen = Mux(walk.is_tps, 3, Mux(is_inner, ~is_low, 2))
        chosen = delayed(m, chosen, "chosen", PHASES_CLOCKS - 1)
        adds = delayed(m, watches, "adds", PHASES_CLOCKS - 1, reset=True)
        weight = delayed(m, weight, "shared")
        terms = {part: with_sign(term) for part, term in terms.items()}
        for number, name in enumerate(_SUMS):
            total = getattr(self, name)
            with m.If(self.restarts):
                m.d.sync += total.eq(0)
            with m.Elif(adds & (chosen == number)):
                for (part, term), subtracts in zip(terms.items(), negative, strict=True):
                    m.d.sync += total[part].eq(plus_or_minus(total[part], term, subtracts))
        with m.If(self.restarts):
            m.d.sync += self.inner_weight.eq(0)
        with m.Elif(adds & ~chosen[1]):
            m.d.sync += self.inner_weight.eq(self.inner_weight + weight)
        return m
