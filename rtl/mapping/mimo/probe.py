"""Block floating point for each channel use, so that its nearest candidate never saturates.

A probe repeats the search on the values' top bits, with no metric. It finds the least shift at
which one candidate has all four errors below half of the distances' range.
"""

from collections.abc import Sequence
from operator import and_

from amaranth import Value

from goldcell.refmodel.mapping.mimo.plan import PROBE_BITS, MimoPlan
from goldcell.rtl.lib.operators import balanced, flip
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to
from goldcell.rtl.mapping.exponent import exponent_of, too_far
from goldcell.rtl.mapping.mimo.front import Pair

_MERGED = 4  # inputs of one level of logic


def narrowed(pipe: Pipeline, pair: Pair, step: str, add: int, drop: int) -> Pair:
    """``(pair + add) >> drop``"""
    limit = (pair.limit + add) / 2**drop + 1

    def each(x: Timed, name: str) -> Timed:
        return pipe.apply(
            lambda v: (v + add if add else v).shift_right(drop),
            x,
            cost=ADD - GATE if add else 0,
            name=name,
            shape=signed_up_to(limit),
        )

    return pair.changed(step, each, limit)


def coarse(pipe: Pipeline, plan: MimoPlan, pair: Pair, centre: int = 0) -> Pair:
    """Each product will be rounded down, and ``centre`` puts the sum's mean right."""
    return narrowed(pipe, pair, "coarse", centre << plan.probe_drop, plan.probe_drop)


def least_exponent(pipe: Pipeline, slots: Sequence[Sequence[Timed]], limit: float) -> Timed:
    """From each slot's four errors. Some candidate's are all within ``limit``."""
    most = max((int(limit) >> (PROBE_BITS - 1)).bit_length(), 1)

    def code(name: str, errors: Sequence[Timed]) -> Timed:
        return pipe.apply(
            lambda *xs: too_far(pipe, list(map(flip, xs)), PROBE_BITS - 1, most, name),
            *errors,
            cost=ADD,
            name=f"{name}_too_far",
        )

    def of_all(*codes: Value) -> Value:
        return balanced(and_, codes)

    codes, each = [code(f"slot{n}", errors) for n, errors in enumerate(slots)], 1
    while codes[1:]:
        each = min(each * _MERGED, len(slots))
        codes = [
            pipe.apply(
                of_all,
                *codes[n * _MERGED :][:_MERGED],
                cost=GATE,
                name=f"slots{first}to{first + each - 1}_too_far",
            )
            for n, first in enumerate(range(0, len(slots), each))
        ]
    return exponent_of(pipe, pipe.accumulate(of_all, codes[0], GATE, "miss_too_far"), MUX)


def shifted_down(pipe: Pipeline, pair: Pair, exponent: Timed) -> Pair:
    def each(x: Timed, name: str) -> Timed:
        return pipe.apply(lambda x, n: x >> n, x, exponent, cost=ADD, name=name)

    return pair.changed("shifted", each, pair.limit)
