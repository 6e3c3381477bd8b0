"""Berlekamp-Massey without inversions, in the form that needs no sum for its discrepancy.

One register holds the locator times ``syndromes + x^(parity + t)``, less its lowest terms, so the
discrepancy is always its first coefficient. It ends as the evaluator followed by the locator.
That evaluator is the product's upper part, which at a root is the usual one over ``x^parity``.
"""

from typing import Any

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed

from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.rtl.fec.rs.field import ByteField
from goldcell.rtl.lib.storage import split, wire


class Solver(Elaboratable):
    """The results hold for the one clock of ``done``, in which the next ``start`` may come."""

    def __init__(self, config: RsConfig) -> None:
        self._config = config
        lanes, steps, _ = config.schedule
        self.start = Signal()
        self.syndromes = Signal(8 * config.parity)

        self.done = Signal()
        self._current = Signal(8 * lanes * steps, name="current", reset_less=True)
        coefficients = split(self._current, lanes * steps)
        self.evaluator = coefficients[: config.t]
        self.locator = coefficients[config.t : 2 * config.t + 1]
        self.slack = Signal(signed(config.parity.bit_length() + 1), reset_less=True)
        """Iterations so far, less twice the locator's degree. Below 0 at the end is a failure."""

    def elaborate(self, platform: Any) -> Module:
        m, config, current = Module(), self._config, self._current
        lanes, field = config.schedule.lanes, ByteField(m, config.field_polynomial)
        width = 8 * lanes
        previous = Signal.like(current, name="previous", reset_less=True)
        discrepancy = Signal(8, reset_less=True)
        scale = Signal(8, reset_less=True)
        busy, opening, closing = self._count(m)

        # Both registers turn once in each iteration; the first also drops a coefficient.
        beyond = (
            Mux(closing, 0, current[width : width + 8]) if len(current) > width else Const(0, 8)
        )
        shifted = wire(m, Cat(current[8:width], beyond), "shifted")
        updated = [
            field.sum_of_products((scale, ours), (discrepancy, theirs))
            for ours, theirs in zip(
                split(shifted, lanes), split(previous[:width], lanes), strict=True
            )
        ]
        initial = Cat(self.syndromes, Const(1 << 8 * config.t, len(current) - len(self.syndromes)))
        following = wire(m, Mux(self.start, initial, Cat(current[width:], *updated)), "following")
        grows = wire(m, discrepancy.any() & ~self.slack[-1] | ~busy, "grows")
        turned = wire(m, Cat(previous[width:], Mux(grows, shifted, previous[:width])), "turned")
        # They start alike, so the second copies the first as it passes, and needs no load.
        copying = self.start | (opening & ~closing)
        m.d.sync += [
            current.eq(following),
            previous.eq(Cat(Mux(copying, following[:width], turned[:width]), turned[width:])),
        ]

        with m.If(self.start | closing):
            m.d.sync += discrepancy.eq(following[:8])
        with m.If(self.start):
            m.d.sync += [scale.eq(1), self.slack.eq(0)]
        with m.Elif(closing & grows):
            m.d.sync += [scale.eq(discrepancy), self.slack.eq(~self.slack)]
        with m.Elif(closing):
            m.d.sync += self.slack.eq(self.slack + 1)
        # With these at zero both registers run empty, and then stand still.
        with m.If(~busy & ~self.start):
            m.d.sync += [scale.eq(0), discrepancy.eq(0)]
        return m

    def _count(self, m: Module) -> tuple[Value, Value, Value]:
        """Tells of work in hand, of the first iteration, and of each iteration's last clock."""
        steps, iterations = self._config.schedule.steps, self._config.parity
        busy = Signal()
        opening = Signal(reset_less=True)
        closing = Signal(reset_less=True)
        step = Signal(range(max(steps, 2)), reset_less=True)
        iteration = Signal(range(iterations), reset_less=True)
        ending = wire(m, busy & closing & (iteration == iterations - 1), "ending")
        m.d.sync += [self.done.eq(ending), busy.eq(self.start | (busy & ~ending))]
        with m.If(self.start | (busy & closing)):
            m.d.sync += [step.eq(1), closing.eq(steps == 1), opening.eq(self.start)]
            m.d.sync += iteration.eq(Mux(self.start, 0, iteration + 1))
        with m.Else():
            m.d.sync += [step.eq(step + busy), closing.eq(busy & (step == steps - 1))]
        return busy, opening, closing
