"""From a check's least magnitudes to the two that it sends."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value

from goldcell.refmodel.fec.ldpc.config import OFFSET, THREE_MIN, Arithmetic
from goldcell.rtl.fec.ldpc.slots import scaled
from goldcell.rtl.lib.storage import delayed_lanes, wire
from goldcell.rtl.verilog import section

Lanes = list[Value]
_COMBINE = "Box-plus of two magnitudes in each lane: the first, less a correction from their gap."


class Magnitudes(NamedTuple):
    to_rest: Lanes
    to_least: Lanes


def ranks_kept(arithmetic: Arithmetic) -> int:
    return 3 if arithmetic.rule == THREE_MIN else 2


def _table(entries: Sequence[int], bits: int) -> Callable[[Value], Value]:
    columns = [Const(sum((x >> n & 1) << i for i, x in enumerate(entries))) for n in range(bits)]
    return lambda index: Cat(column.bit_select(index, 1) for column in columns)


def _combine(m: Module, a: Lanes, b: Lanes, reach: int, dense: Lanes) -> Lanes:
    """Two clocks. ``b`` may be below ``a`` by one correction."""
    width = len(a[0])
    bits = max(min((reach + (reach >> 2)) >> 2, 1 << (width - 1)).bit_length(), 1)
    most, near, low = (1 << bits) - 1, min(reach.bit_length(), width), min(bits + 1, width)
    # Tables of the low bits cost less than more carry chains.
    gaps = [*range(1 << near), *range(-1 << near, 0)]
    correction_of = _table([min(max(reach - gap, 0) >> 2, most) for gap in gaps], bits)
    half_of = _table([min((x + up) >> 1, most) for up in (0, 1) for x in range(1 << low)], bits)
    corrections, halves = [], []
    for n, (x, y, up) in enumerate(zip(a, b, dense, strict=True)):
        gap = wire(m, y - x, f"gap{n}")
        far = ~gap[-1] & gap[near:-1].any()
        corrections.append(Mux(far, 0, correction_of(Cat(gap[:near], gap[-1]))))
        halves.append(Mux(x[low:].any(), most, half_of(Cat(x[:low], up))))
    lanes = zip(
        delayed_lanes(m, a, "operand"),
        delayed_lanes(m, corrections, "correction"),
        delayed_lanes(m, halves, "half"),
        strict=True,
    )
    combined = [(x - Mux(half < wanted, half, wanted))[:width] for x, wanted, half in lanes]
    return delayed_lanes(m, combined, "combined")


def _each(m: Module, ranks: Iterable[Lanes], correct: Callable[[Value], Value]) -> Magnitudes:
    return Magnitudes(
        *(delayed_lanes(m, [correct(x)[: len(x)] for x in rank], "corrected") for rank in ranks)
    )


def magnitudes_of(
    m: Module, arithmetic: Arithmetic, ranks: list[Lanes], dense: Callable[[int], Lanes]
) -> Magnitudes:
    """``ranks`` are the least first, at time ``ranked``. The result stands at time ``found``.

    ``dense`` says, so many clocks after ``ranked``, whether the layer has many circulants.
    """
    strength = arithmetic.strength
    if arithmetic.rule == OFFSET:
        return _each(m, ranks, lambda x: Mux(x < strength, 0, x - strength))
    if arithmetic.rule != THREE_MIN:
        return _each(m, ranks, lambda x: (scaled(x, strength) + 8) >> 4)
    least, second, third = ranks
    tied = delayed_lanes(m, [a == b for a, b in zip(least, second, strict=True)], "tied", 4)
    to_least = _combine(section(m, "to_least", _COMBINE), second, third, strength, dense(0))
    least = delayed_lanes(m, least, "least", 2)
    to_rest = _combine(section(m, "to_rest", _COMBINE), least, to_least, strength, dense(2))
    to_least = delayed_lanes(m, to_least, "to_least", 2)
    return Magnitudes(to_rest, [Mux(*lane) for lane in zip(tied, to_rest, to_least, strict=True)])
