"""The Reed-Solomon decoder's key equation."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.rtl.lib.galois import sum_of_products
from goldcell.rtl.lib.storage import register_behind, split, wire
from goldcell.rtl.verilog import noted


def solutions(config: RsConfig) -> wiring.Signature:
    polynomials = {"evaluator": Out(8 * config.t), "locator": Out(8 * (config.t + 1))}
    slack = signed(config.parity.bit_length() + 1)
    return wiring.Signature({"done": Out(1), **polynomials, "slack": Out(slack)})


class Solver(wiring.Component):
    """Berlekamp-Massey without inversions, in the form that needs no sum for its discrepancy.

    One register holds the locator times (syndromes + x^(parity + t)), less its lowest terms, so the
    discrepancy is always its first coefficient. It ends as the evaluator followed by the locator.
    That evaluator is the product's upper part, which at a root is the usual one over x^parity.
    The solution holds for the one clock of "done", in which the next start may come.
    """

    def __init__(self, config: RsConfig) -> None:
        self._config = config
        inputs = {"start": In(1), "syndromes": In(8 * config.parity)}
        super().__init__(inputs | {"solution": Out(solutions(config))})

    def elaborate(self, platform: Any) -> Module:
        m, config, solution = Module(), self._config, self.solution
        lanes, steps, _ = config.schedule
        width = 8 * lanes
        current = Signal(width * steps, reset_less=True)
        slack = register_behind(m, solution.slack)
        noted(slack, "iterations less twice the locator's degree; below 0 at the end is a failure")
        m.d.comb += Cat(solution.evaluator, solution.locator).eq(current)
        previous = Signal.like(current, name="previous", reset_less=True)
        discrepancy = Signal(8, reset_less=True)
        scale = Signal(8, reset_less=True)
        busy, opening, closing = self._count(m)

        # Both registers rotate once in each iteration; the first also drops a coefficient.
        beyond = (
            Mux(closing, 0, current[width : width + 8]) if len(current) > width else Const(0, 8)
        )
        shifted = wire(m, Cat(current[8:width], beyond), "shifted")
        pairs = zip(split(shifted, lanes), split(previous[:width], lanes), strict=True)
        updated = [
            sum_of_products(
                m, f"lane{n}", config.field_polynomial, (scale, ours), (discrepancy, theirs)
            )
            for n, (ours, theirs) in enumerate(pairs)
        ]
        loaded = Cat(self.syndromes, Const(1 << 8 * config.t, len(current) - len(self.syndromes)))
        following = wire(m, Mux(self.start, loaded, Cat(current[width:], *updated)), "following")
        grows = wire(m, discrepancy.any() & ~slack[-1] | ~busy, "grows")
        rotated = wire(m, Cat(previous[width:], Mux(grows, shifted, previous[:width])), "rotated")
        # They start alike, so the second copies the first as it passes, and needs no load.
        copying = self.start | (opening & ~closing)
        m.d.sync += [
            current.eq(following),
            previous.eq(Cat(Mux(copying, following[:width], rotated[:width]), rotated[width:])),
        ]

        with m.If(self.start | closing):
            m.d.sync += discrepancy.eq(following[:8])
        with m.If(self.start):
            m.d.sync += [scale.eq(1), slack.eq(0)]
        with m.Elif(closing & grows):
            m.d.sync += [scale.eq(discrepancy), slack.eq(~slack)]
        with m.Elif(closing):
            m.d.sync += slack.eq(slack + 1)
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
        m.d.sync += [self.solution.done.eq(ending), busy.eq(self.start | (busy & ~ending))]
        with m.If(self.start | (busy & closing)):
            m.d.sync += [step.eq(1), closing.eq(steps == 1), opening.eq(self.start)]
            m.d.sync += iteration.eq(Mux(self.start, 0, iteration + 1))
        with m.Else():
            m.d.sync += [step.eq(step + busy), closing.eq(busy & (step == steps - 1))]
        return busy, opening, closing
