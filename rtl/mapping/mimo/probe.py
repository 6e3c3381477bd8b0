"""Block floating point for each channel use, so that its nearest candidate never saturates.

A probe repeats the search on the values' top bits, with no metric. It finds the least shift at
which one candidate has all four errors below half of the distances' range.
"""

from collections.abc import Sequence

from amaranth import Cat, Mux, Value

from goldcell.refmodel.mapping.mimo.plan import PROBE_BITS, Plan
from goldcell.rtl.lib.operators import balanced, flip
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to
from goldcell.rtl.mapping.mimo.front import Pair

_MERGED = 4  # inputs of one level of logic


def coarse(pipe: Pipeline, plan: Plan, pair: Pair, centre: int = 0) -> Pair:
    """Each product will be rounded down, and ``centre`` puts the sum's mean right."""
    limit = pair.limit / 2**plan.probe_drop + 1 + centre

    def top_bits(x: Value) -> Value:
        top = x.shift_right(plan.probe_drop)
        return top + centre if centre else top

    cost, shape = (ADD - GATE if centre else 0), signed_up_to(limit)
    parts = [pipe.apply(top_bits, x, cost=cost, name="coarse", shape=shape) for x in pair.parts]
    return Pair(parts, limit)


def exponent_of(pipe: Pipeline, slots: Sequence[Sequence[Timed]], limit: float) -> Timed:
    """From each slot's four errors. Some candidate's are all within ``limit``."""
    most = max((int(limit) >> (PROBE_BITS - 1)).bit_length(), 1)

    def too_large(*errors: Value) -> Value:
        """Bit n is set if a shift of n is not enough."""
        sizes = balanced(Value.__or__, [flip(x) for x in errors])
        top = pipe.wire(sizes[PROBE_BITS - 1 :], "miss")
        return Cat(top[n:].any() if n < len(top) else 0 for n in range(most))

    def of_all(*marks: Value) -> Value:
        return balanced(Value.__and__, marks)

    marks = [pipe.apply(too_large, *errors, cost=ADD, name="too_large") for errors in slots]
    while marks[1:]:
        groups = (marks[start : start + _MERGED] for start in range(0, len(marks), _MERGED))
        marks = [pipe.apply(of_all, *group, cost=GATE, name="too_large") for group in groups]

    def count(ones: Value) -> Value:
        """Of a run of ones from bit 0."""
        steps = (1 << place for place in range(most.bit_length()))
        return Cat(ones[step - 1 :: step].xor() for step in steps)

    return pipe.apply(count, pipe.accumulate(of_all, marks[0], GATE), cost=MUX, name="exponent")


def shifted_down(pipe: Pipeline, pair: Pair, exponent: Timed) -> Pair:
    def shifted(x: Value, n: Value) -> Value:
        return x >> n

    parts = [pipe.apply(shifted, x, exponent, cost=ADD, name=x.name) for x in pair.parts]
    return Pair(parts, pair.limit)


def lift_of(pipe: Pipeline, plan: Plan, exponent: Timed, excess: Timed) -> Timed:
    """How far a difference of squared distances is to be shifted up."""
    longest = plan.longest_lift
    total = pipe.apply(lambda x, n: (x + n).shift_left(1), exponent, excess, cost=MUX, name="lift")
    return pipe.apply(
        lambda n: Mux(n > longest, longest, n),
        total,
        cost=MUX,
        name="lift",
        shape=range(longest + 1),
    )


def lifted(pipe: Pipeline, plan: Plan, difference: Timed, lift: Timed) -> Timed:
    """``difference << lift``, or any value of its sign where that saturates the LLR."""
    kept = plan.longest_lift

    def shifted(x: Value, n: Value) -> Value:
        sizes = flip(x)
        lost = (sizes[place] & (n >= kept - place) for place in range(min(len(sizes), kept)))
        outside = Cat(*lost, sizes[kept:]).any()
        low = pipe.wire(x << n, "lifted", kept)
        return Cat(Mux(outside, ~x[-1].replicate(kept), low), x[-1]).as_signed()

    return pipe.apply(shifted, difference, lift, cost=ADD + GATE, name="lifted")
