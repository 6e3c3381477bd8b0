"""The sliced search: try each first cell, and find the nearest second one by folding."""

from amaranth import Cat

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.rtl.lib.operators import collapse_above, flip
from goldcell.rtl.lib.pipeline import ADD, GATE, Pipeline, Timed
from goldcell.rtl.mapping.mimo.candidates import (
    Grid,
    Sides,
    Subtractor,
    Winners,
    half_steps,
    together,
)
from goldcell.rtl.mapping.mimo.front import Pair
from goldcell.rtl.mapping.mimo.metrics import Metric
from goldcell.rtl.mapping.mimo.probe import coarse, exponent_of, shifted_down
from goldcell.rtl.mapping.mimo.triangular import triangular
from goldcell.rtl.mapping.qam.folding import Folder, both_sides


def _folder(pipe: Pipeline, config: MimoDemapperConfig, span: Pair) -> Folder:
    """For positions on either axis of the second cell."""
    reach = 1 << (config.plan.distance_bits + config.plan.guard_bits)
    bits, width = config.streams[1].axis_bits, int(span.limit).bit_length()
    length = pipe.apply(lambda r: r[1:width], *span.parts, cost=0, name="length")
    half = pipe.apply(
        lambda r: collapse_above(r[bits - 1 :], reach - 1), length, cost=GATE, name="half_spacing"
    )
    return Folder(pipe, [(length, j) for j in range(bits)], half, span.limit, reach)


def _exponent(
    pipe: Pipeline, config: MimoDemapperConfig, length: Pair, first: Pair, y: Pair
) -> Timed:
    plan, (qam, second) = config.plan, config.streams
    length, first = (coarse(pipe, plan, pair) for pair in (length, first))
    length, first, y = together(pipe, [length, first, coarse(pipe, plan, y, centre=1)])
    grid = Grid(pipe, [qam], [*first.parts, *y.parts])
    by_first = Subtractor(grid, first, qam.axis_bits, (0, 1))

    def to_nearest_level(x: Timed) -> Timed:
        for j in range(1, second.axis_bits + 1):
            x = pipe.apply(
                lambda x, r, j=j: flip(x) - r[j:-1], x, *length.parts, cost=GATE + ADD, name="fold"
            )
        return x

    slots = []
    for slot in grid.slots:
        left = by_first.minus(by_first.minus(y, 0, slot), 1, slot).parts
        slots.append([*map(to_nearest_level, left[:2]), *left[2:]])
    return exponent_of(pipe, slots, y.limit + first.limit + length.limit / 2 + 4)


def sliced(
    pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair]
) -> tuple[list[Sides], Timed]:
    """The winners' squared distances, lane by lane, and the use's exponent."""
    plan, (qam, _) = config.plan, config.streams
    length, first, y = triangular(pipe, pairs, plan.cordic_shifts)
    exponent = _exponent(pipe, config, length, first, y)
    length, first, y = (shifted_down(pipe, pair, exponent) for pair in (length, first, y))
    first, y = together(pipe, [first, y])
    grid = Grid(pipe, [qam], [*first.parts, *y.parts])
    by_first, folder = Subtractor(grid, first, qam.axis_bits, (0, 1)), _folder(pipe, config, length)
    metric = Metric(pipe, plan.ranking)
    distance_bits = plan.ranking.largest_distance.bit_length()

    def size(error: Timed) -> Timed:
        return half_steps(pipe, error, plan.guard_bits, config.plan.distance_bits)

    def key(sizes: list[Timed]) -> Timed:
        """The squares are at hand here, so carrying their sum costs less than redoing it."""
        distance = metric.euclidean(*sizes)
        if plan.ranking.is_exact:
            return distance
        return pipe.apply(Cat, distance, metric.rank(*sizes), cost=0, name="key")

    bests: list[Timed] = []
    offers: list[list[list[Timed]]] = [[[], []] for _ in range(config.bpcu - qam.bits)]
    for slot in grid.slots:
        left = by_first.minus(by_first.minus(y, 0, slot), 1, slot).parts
        folded = [folder.fold(x) for x in left[:2]]
        sizes = [size(x) for x in (folded[0][-1], folded[1][-1], *left[2:])]
        bests.append(key(sizes))
        for bit, sides in enumerate(offers):
            j, axis = divmod(bit, 2)
            moved = [*sizes[:axis], size(folder.past_boundary(folded[axis][j])), *sizes[axis + 1 :]]
            keys = both_sides(pipe, folded[axis][j], bests[-1], key(moved))
            for side, own in zip(sides, keys, strict=True):
                side.append(own)

    winners = Winners(grid, (1 << len(bests[0].value)) - 1)
    found = grid.in_lane_order(winners.by_bit(bests))
    found += [(winners.least(zeros), winners.least(ones)) for zeros, ones in offers]

    def distance(key: Timed) -> Timed:
        return pipe.apply(lambda k: k[:distance_bits], key, cost=0, name="distance")

    return [(distance(zero), distance(one)) for zero, one in found], exponent
