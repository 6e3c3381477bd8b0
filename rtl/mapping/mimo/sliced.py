"""The sliced search: try each first cell, and find the nearest second one by folding."""

from typing import NamedTuple

from amaranth import Cat

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.rtl.lib.operators import collapse_above, flip
from goldcell.rtl.lib.pipeline import ADD, GATE, Pipeline, Timed, section
from goldcell.rtl.mapping.folding import Folder, both_sides
from goldcell.rtl.mapping.llrs import Sides
from goldcell.rtl.mapping.mimo.candidates import (
    AXES,
    Grid,
    Subtractor,
    Winners,
    half_steps,
    together,
)
from goldcell.rtl.mapping.mimo.front import Pair
from goldcell.rtl.mapping.mimo.metrics import Metric
from goldcell.rtl.mapping.mimo.probe import coarse, least_exponent, shifted_down
from goldcell.rtl.mapping.mimo.triangular import triangular


class _Slot(NamedTuple):
    errors: list[Timed]
    folds: list[Timed]
    """For each lane of cell 1, the signed distance to its bit's boundary."""
    rivals: list[Timed]
    """And the error to the nearest level beyond that."""


def _folder(pipe: Pipeline, config: MimoDemapperConfig, span: Pair) -> Folder:
    """For positions on either axis of the second cell."""
    reach = 1 << (config.plan.distance_bits + config.plan.guard_bits)
    bits, width = config.streams[1].axis_bits, int(span.limit).bit_length()
    length = pipe.apply(lambda r: r[1:width], *span.parts, cost=0, name="half_r")
    half = pipe.apply(
        lambda r: collapse_above(r[bits - 1 :], reach - 1), length, cost=GATE, name="half_spacing"
    )
    return Folder(pipe, [(length, j) for j in range(bits)], half, span.limit, reach)


@section
def _probe(pipe: Pipeline, config: MimoDemapperConfig, length: Pair, first: Pair, y: Pair) -> Timed:
    """The least exponent at which all four errors of some candidate fit, from the top bits alone.

    Each slot tries one value of cell 0 a clock. Bit n of its too_far is set if a shift of n is too
    little.
    """
    plan, (qam, second) = config.plan, config.streams
    length, first = (coarse(pipe, plan, pair) for pair in (length, first))
    length, first, y = together(pipe, [length, first, coarse(pipe, plan, y, centre=1)])
    grid = Grid(pipe, [qam], [*first.parts, *y.parts], "probe")
    by_first = Subtractor(grid, first, qam.axis_bits, (0, 1))

    def to_nearest_level(x: Timed, name: str) -> Timed:
        for j in range(1, second.axis_bits + 1):
            x = pipe.apply(
                lambda x, r, j=j: flip(x) - r[j:-1],
                x,
                *length.parts,
                cost=GATE + ADD,
                name=f"{name}{j}",
            )
        return x

    slots = []
    for n in grid.slots:
        u, v, *others = by_first.minus(by_first.minus(y, 0, n), 1, n).parts
        slots.append(
            [to_nearest_level(u, f"slot{n}_f"), to_nearest_level(v, f"slot{n}_w"), *others]
        )
    return least_exponent(pipe, slots, y.limit + first.limit + length.limit / 2 + 4)


@section
def _errors(
    pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair], exponent: Timed
) -> tuple[Grid, list[_Slot]]:
    """Shifts r, S0 and Y down by the exponent, and takes each value of cell 0 from Y.

    Each slot tries one value a clock. What is left at antenna 0 is folded about each boundary of
    cell 1: f1 and on for a1, and w1 and on for b1. The last fold is the error to the nearest level,
    and an edge the error to a bit's rival.
    """
    qam, second = config.streams
    length, first, y = (shifted_down(pipe, pair, exponent) for pair in pairs)
    first, y = together(pipe, [first, y])
    grid = Grid(pipe, [qam], [*first.parts, *y.parts], "search")
    by_first, folder = Subtractor(grid, first, qam.axis_bits, (0, 1)), _folder(pipe, config, length)
    slots = []
    for n in grid.slots:
        u, v, *others = by_first.minus(by_first.minus(y, 0, n), 1, n).parts
        f, w = folder.fold(u, f"slot{n}_f"), folder.fold(v, f"slot{n}_w")
        folds = [own[j] for j in range(second.axis_bits) for own in (f, w)]
        rivals = [
            folder.past_boundary(x, f"slot{n}_{_bit_name(lane)}_edge")
            for lane, x in enumerate(folds)
        ]
        slots.append(_Slot([f[-1], w[-1], *others], folds, rivals))
    return grid, slots


def _bit_name(lane: int) -> str:
    """Of a lane of cell 1."""
    return f"{AXES[2 + lane % 2]}_bit{lane // 2}"


@section
def _keys(pipe: Pipeline, config: MimoDemapperConfig, slots: list[_Slot]) -> list[list[Timed]]:
    """Each slot's best key, and that of its rival in each bit of cell 1, from their errors' sizes.

    A key is the metric's rank and then the squared distance. pq is antenna 0's share, and st
    antenna 1's.
    """
    plan = config.plan
    metric = Metric(pipe, plan.ranking)

    def size(error: Timed) -> Timed:
        return half_steps(pipe, error, plan.guard_bits, plan.distance_bits)

    def key(sizes: list[Timed], name: str) -> Timed:
        if plan.ranking.is_exact:
            return metric.euclidean(sizes, name)
        # The squares are at hand here, so carrying their sum costs less than redoing it.
        distance = metric.euclidean(sizes, f"{name}_distance")
        return pipe.apply(Cat, distance, metric.rank(sizes, f"{name}_rank"), cost=0, name=name)

    keys = []
    for n, slot in enumerate(slots):
        sizes = list(map(size, slot.errors))
        keys.append([key(sizes, f"slot{n}_best")])
        for lane, error in enumerate(slot.rivals):
            moved = [*sizes[: lane % 2], size(error), *sizes[lane % 2 + 1 :]]
            keys[-1].append(key(moved, f"slot{n}_{_bit_name(lane)}_rival"))
    return keys


@section
def _winners(
    pipe: Pipeline,
    config: MimoDemapperConfig,
    grid: Grid,
    slots: list[_Slot],
    keys: list[list[Timed]],
) -> list[Sides]:
    """For each bit, the least key with a 0 and the least with a 1, and their squared distances.

    Each minimum is a tree, in which min2v5 is the lesser of the subtrees that begin with slots 2
    and 5. Slots that agree on some bits of their order compete once for all of those bits.
    """
    winners = Winners(grid, (1 << len(keys[0][0].value)) - 1)
    found = grid.in_lane_order(winners.by_bit([best for best, *_ in keys]))
    for lane in range(len(slots[0].folds)):
        name = _bit_name(lane)
        offers = [
            both_sides(pipe, slot.folds[lane], best, rivals[lane], f"slot{n}_{name}")
            for n, (slot, (best, *rivals)) in enumerate(zip(slots, keys, strict=True))
        ]
        zeros, ones = zip(*offers, strict=True)
        found.append((winners.least(zeros, f"{name}_zero"), winners.least(ones, f"{name}_one")))
    bits = config.plan.ranking.largest_distance.bit_length()

    def distance(key: Timed) -> Timed:
        return pipe.apply(
            lambda k: k[:bits], key, cost=0, name=key.name.replace("winner", "distance")
        )

    return [(distance(zero), distance(one)) for zero, one in found]


def sliced(
    pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair]
) -> tuple[list[Sides], Timed]:
    """The winners' squared distances, lane by lane, and the use's exponent."""
    pairs = triangular(pipe, pairs, config.plan.cordic_shifts)
    exponent = _probe(pipe, config, *pairs)
    grid, slots = _errors(pipe, config, pairs, exponent)
    return _winners(pipe, config, grid, slots, _keys(pipe, config, slots)), exponent
