"""The full search: each pair of cells costs one adder on each of the four axes, and a metric."""

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.rtl.lib.operators import invert_if, table_entry
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to
from goldcell.rtl.lib.turns import Job, Turn, take_turns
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
from goldcell.rtl.mapping.qam.minima import COMPARE


def _changed(pipe: Pipeline, pair: Pair, add: int = 0, drop: int = 0) -> Pair:
    limit = (pair.limit + add) / 2**drop + 1
    parts = [
        pipe.apply(
            lambda v: (v + add if add else v).shift_right(drop),
            x,
            cost=ADD - GATE if add else 0,
            name=x.name,
            shape=signed_up_to(limit),
        )
        for x in pair.parts
    ]
    return Pair(parts, limit)


def _exact_distances(
    config: MimoDemapperConfig, grid: Grid, pairs: list[Pair], orders: list[Timed]
) -> list[Timed]:
    """Works a few winners' errors out again, which costs less than carrying them with each key."""
    pipe, guard_bits = grid.pipe, config.plan.guard_bits
    second, first, y = pairs

    def minus(base: Pair, span: Pair, order: Timed, axis: int, drop: int = 0) -> Pair:
        qam, label, turned = config.streams[axis // 2], grid.place(axis), axis % 2
        halves = [abs(level) // 2 for level in qam.levels]
        half = pipe.apply(lambda n: table_entry(n[label], halves), order, cost=0, name="level")
        is_plus = pipe.apply(lambda n: ~n[label][-1], order, cost=0, name="is_plus")
        reach = span.limit / 2**drop + 2

        def part(index: int) -> Timed:
            def times(x: Value, n: Value, plus: Value) -> Value:
                odd = (x * Cat(Const(1, 1), n)).shift_right(qam.axis_bits + drop)
                return invert_if(plus ^ (turned and index % 2 == 0), odd)

            operands = span.parts[index ^ turned], half, is_plus
            product = pipe.apply(
                times, *operands, cost=ADD + MUX, name="times", shape=signed_up_to(reach)
            )
            shape = signed_up_to(base.limit + reach)
            return pipe.apply(
                lambda x, p: x + p, base.parts[index], product, cost=ADD, name="left", shape=shape
            )

        return Pair([part(index) for index in range(4)], base.limit + reach)

    def unit(turn: Turn, operands: list[Timed]) -> Job:
        order = operands.pop()
        second, first, left = (Pair(operands[4 * n : 4 * n + 4], pairs[n].limit) for n in range(3))
        for axis, span in enumerate((first, first, second)):
            left = minus(left, span, order, axis)
        left = minus(_changed(pipe, left, drop=guard_bits), second, order, 3, guard_bits)
        sizes = [half_steps(pipe, x, 0, config.plan.distance_bits) for x in left.parts]
        return [Metric(pipe, config.plan.ranking).euclidean(*sizes)]

    jobs = [[*second.parts, *first.parts, *y.parts, order] for order in orders]
    return [distance for (distance,) in take_turns(pipe, unit, jobs)]


def _finished(
    config: MimoDemapperConfig, grid: Grid, pairs: list[Pair], winners: list[Sides]
) -> list[Sides]:
    """From the winners' orders to their distances. The best of all is one side of every bit."""
    pipe, bits = grid.pipe, grid.bits
    best = pipe.apply(lambda x, y: Mux(y < x, y, x)[:bits], *winners[0], cost=COMPARE, name="best")
    are_ones = [
        pipe.apply(lambda n, bit=bit: n[bit], best, cost=0, name="is_one")
        for bit in reversed(range(bits))
    ]

    def order(key: Timed) -> Timed:
        return pipe.apply(lambda k: k[:bits], key, cost=0, name="order")

    rivals = [
        pipe.apply(Mux, is_one, order(zero), order(one), cost=GATE, name="rival")
        for is_one, (zero, one) in zip(are_ones, winners, strict=True)
    ]
    nearest, *others = _exact_distances(config, grid, pairs, [best, *rivals])
    return [
        (
            pipe.apply(Mux, is_one, other, nearest, cost=GATE, name="zero"),
            pipe.apply(Mux, is_one, nearest, other, cost=GATE, name="one"),
        )
        for is_one, other in zip(are_ones, others, strict=True)
    ]


def _exponent(pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair]) -> Timed:
    centred = zip(pairs, (0, 0, 2), strict=True)
    second, first, y = together(pipe, [coarse(pipe, config.plan, *own) for own in centred])
    grid = Grid(pipe, config.streams, [*first.parts, *y.parts])
    by_first = Subtractor(grid, first, config.streams[0].axis_bits, (0, 1))
    by_second = Subtractor(grid, second, config.streams[1].axis_bits, (2, 3))
    slots = []
    for slot in grid.slots:
        left = y
        for axis, subtractor in enumerate((by_first, by_first, by_second, by_second)):
            left = subtractor.minus(left, axis, slot)
        slots.append(left.parts)
    return exponent_of(pipe, slots, y.limit + first.limit + second.limit + 4)


def full(
    pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair]
) -> tuple[list[Sides], Timed]:
    """The winners' squared distances, lane by lane, and the use's exponent."""
    plan, exponent = config.plan, _exponent(pipe, config, pairs)
    second, first, y = (shifted_down(pipe, pair, exponent) for pair in pairs)
    first_bits, second_bits = (qam.axis_bits for qam in config.streams)
    # Each product is rounded down, and this puts the sum's mean right.
    y = _changed(pipe, y, add=(1 << (plan.guard_bits - 1)) + 1)
    second, first, y = together(pipe, [second, first, y])
    grid = Grid(pipe, config.streams, [*first.parts, *y.parts])
    by_first = Subtractor(grid, first, first_bits, (0, 1))
    by_row = Subtractor(grid, second, second_bits, (2,))
    by_column = Subtractor(grid, second, second_bits + plan.guard_bits, (3,))
    metric, rows, ranks = Metric(pipe, plan.ranking), {}, []
    for slot in grid.slots:
        row = by_row.minus(by_first.minus(by_first.minus(y, 0, slot), 1, slot), 2, slot)
        if id(row) not in rows:
            rows[id(row)] = _changed(pipe, row, drop=plan.guard_bits)
        errors = by_column.minus(rows[id(row)], 3, slot).parts
        ranks.append(
            metric.rank(*(half_steps(pipe, x, 0, config.plan.distance_bits) for x in errors))
        )

    tracked = not plan.ranking.is_exact
    winners = Winners(grid, plan.ranking.largest_rank, tracked).by_bit(ranks)
    if tracked:
        winners = _finished(config, grid, [second, first, y], winners)
    return grid.in_lane_order(winners), exponent
