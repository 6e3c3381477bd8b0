"""From a check's least magnitudes to the two that it sends."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value

from goldcell.refmodel.fec.ldpc_config import OFFSET, THREE_MIN, Arithmetic
from goldcell.rtl.ldpc.slots import scaled
from goldcell.rtl.storage import delayed_lanes, wire

Lanes = list[Value]


class Magnitudes(NamedTuple):
    to_rest: Lanes
    to_least: Lanes


def ranks_kept(arithmetic: Arithmetic) -> int:
    return 3 if arithmetic.rule == THREE_MIN else 2


def _combine(m: Module, a: Lanes, b: Lanes, reach: int) -> Lanes:
    """Two clocks. ``b`` may be below ``a`` by one correction."""
    width = len(a[0])
    bits = max(min((reach + (reach >> 2)) >> 2, (1 << (width - 1)) - 1).bit_length(), 1)
    # A table of the gap's low bits costs less than a second carry chain.
    near = min(reach.bit_length(), width)
    gaps = [*range(1 << near), *range(-1 << near, 0)]
    table = [min(max(reach - gap, 0) >> 2, (1 << bits) - 1) for gap in gaps]
    columns = [Const(sum((x >> n & 1) << i for i, x in enumerate(table))) for n in range(bits)]
    corrections = []
    for x, y in zip(a, b, strict=True):
        gap = wire(m, y - x, "gap")
        index = Cat(gap[:near], gap[-1])
        far = ~gap[-1] & gap[near:-1].any()
        corrections.append(Mux(far, 0, Cat(column.bit_select(index, 1) for column in columns)))
    corrections, a = delayed_lanes(m, corrections, "correction"), delayed_lanes(m, a, "operand")
    combined = []
    for x, correction in zip(a, corrections, strict=True):
        half = x[1 : bits + 1]
        capped = Mux(~x[bits + 1 :].any() & (half < correction), half, correction)
        combined.append((x - capped)[:width])
    return delayed_lanes(m, combined, "combined")


def _each(m: Module, ranks: Iterable[Lanes], correct: Callable[[Value], Value]) -> Magnitudes:
    return Magnitudes(
        *(delayed_lanes(m, [correct(x)[: len(x)] for x in rank], "corrected") for rank in ranks)
    )


def magnitudes_of(m: Module, arithmetic: Arithmetic, ranks: list[Lanes]) -> Magnitudes:
    """``ranks`` are the least first, at time ``ranked``. The result stands at time ``found``."""
    strength = arithmetic.strength
    if arithmetic.rule == OFFSET:
        return _each(m, ranks, lambda x: Mux(x < strength, 0, x - strength))
    if arithmetic.rule != THREE_MIN:
        return _each(m, ranks, lambda x: (scaled(x, strength) + 8) >> 4)
    least, second, third = ranks
    tied = delayed_lanes(m, [a == b for a, b in zip(least, second, strict=True)], "tied", 4)
    to_least = _combine(m, second, third, strength)
    to_rest = _combine(m, delayed_lanes(m, least, "least", 2), to_least, strength)
    to_least = delayed_lanes(m, to_least, "to_least", 2)
    return Magnitudes(to_rest, [Mux(*lane) for lane in zip(tied, to_rest, to_least, strict=True)])
