"""Branch costs, and an add-compare-select for each state. Metrics wrap, and never need a shift."""

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig, coded_bits
from goldcell.rtl.lib.storage import delayed, wire

STEPS_TO_DECISIONS = 2


def decisions_of(m: Module, config: ViterbiConfig, llrs: list[Signal], forced: Value) -> Value:
    """For each state, the input that its best path dropped."""
    states, width = config.states, config.metric_bits
    # The all-zero branch costs nothing, which spares a quarter of the adders.
    costs: dict[tuple[int, ...], Value] = {}
    for coded in sorted({coded_bits(config.taps, branch) for branch in range(2 * states)}):
        terms = [x if s > 0 else -x for x, s, c in zip(llrs, config.signs, coded, strict=True) if c]
        if terms:
            costs[coded] = delayed(m, sum(terms[1:], terms[0]), "cost")
    was_forced = Signal(init=1)
    m.d.sync += was_forced.eq(forced)

    # Forced steps copy state 0 to all others, so only it needs a reset.
    metrics = [Signal(width, name=f"metric{n}", reset_less=n > 0) for n in range(states)]
    decisions = []
    for state, metric in enumerate(metrics):
        without, with_one = (
            wire(
                m,
                (metrics[branch >> 1] + costs.get(coded_bits(config.taps, branch), 0))[:width],
                "rival",
            )
            for branch in (state, states + state)
        )
        decisions.append(wire(m, (with_one - without)[width - 1] & ~was_forced, "drops_one"))
        m.d.sync += metric.eq(Mux(decisions[-1], with_one, without))
    return delayed(m, Cat(decisions), "decisions")
