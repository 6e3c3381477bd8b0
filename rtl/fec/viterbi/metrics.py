"""Branch costs, and an add-compare-select for each state."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.viterbi.code import coded_bits
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.fec.viterbi.depuncturer import shared_signs
from goldcell.rtl.fec.viterbi.sequencer import trellis_steps
from goldcell.rtl.lib.storage import delayed, register_behind, wire
from goldcell.rtl.verilog import noted

STEPS_TO_DECISIONS = 2


class CompareSelect(wiring.Component):
    """Keeps the cheaper of the two paths into a state. One drops a 0 as it enters, and one a 1.

    The metrics wrap, so the sign of their difference decides. A tie or a forced step drops a 0.
    """

    def __init__(self, width: int) -> None:
        paths = {"dropping_zero": In(width), "dropping_one": In(width), "forced": In(1)}
        super().__init__(paths | {"survivor": Out(width), "decision": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        difference = wire(m, self.dropping_one - self.dropping_zero, "gap", len(self.survivor))
        m.d.comb += [
            self.decision.eq(difference[-1] & ~self.forced),
            self.survivor.eq(Mux(self.decision, self.dropping_one, self.dropping_zero)),
        ]
        return m


class PathMetrics(wiring.Component):
    """Branch costs, and an add-compare-select for each state.

    A branch costs the sum of the LLRs where it sends a 1: cost10 is that of the coded bits 1, 0.
    The metrics wrap, and never need to be normalised. The decisions stand two steps after the LLRs.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        step = trellis_steps(config).members["payload"].shape
        super().__init__({"step": In(step), "decisions": Out(config.states), "counts": Out(1)})
        noted(self.decisions, "for each state, the input that its best path dropped")

    def _costs(self, m: Module) -> dict[tuple[int, ...], Value]:
        """The all-zero branch costs nothing, which spares a quarter of the adders."""
        config, costs = self._config, {}
        signs = shared_signs(config)
        llrs = [x if s > 0 else -x for x, s in zip(self.step.llr, signs, strict=True)]
        for coded in sorted({coded_bits(config.taps, x) for x in range(2 * config.states)}):
            if terms := [llr for llr, bit in zip(llrs, coded, strict=True) if bit]:
                name = "cost" + "".join(map(str, coded))
                costs[coded] = delayed(m, sum(terms[1:], terms[0]), name)
        return costs

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        states, width, costs = config.states, config.metric_bits, self._costs(m)
        was_forced = delayed(m, self.step.forced, "was_forced")
        m.d.comb += self.counts.eq(delayed(m, self.step.counts, "step_counts", STEPS_TO_DECISIONS))

        metrics = [Signal(width, name=f"metric{n}", reset_less=True) for n in range(states)]
        noted(metrics[0], "forced steps clear it and copy it to all states, so none needs a reset")

        def path(branch: int) -> Value:
            return metrics[branch >> 1] + costs.get(coded_bits(config.taps, branch), 0)

        decisions = []
        for state, metric in enumerate(metrics):
            m.submodules[f"state{state}"] = unit = CompareSelect(width)
            m.d.comb += [
                unit.dropping_zero.eq(path(state)),
                unit.dropping_one.eq(path(states + state)),
                unit.forced.eq(was_forced),
            ]
            m.d.sync += metric.eq(unit.survivor)
            decisions.append(unit.decision)
        with m.If(was_forced):
            m.d.sync += [metrics[0].eq(0), metrics[1].eq(costs.get(coded_bits(config.taps, 1), 0))]
        m.d.sync += register_behind(m, self.decisions).eq(Cat(decisions))
        return m
