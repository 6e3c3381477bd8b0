"""The full search: each pair of cells costs one adder on each of the four axes, and a metric."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.rtl.lib.operators import invert_if, table_entry
from goldcell.rtl.lib.pipeline import (
    ADD,
    COMPARE,
    GATE,
    MUX,
    Pipeline,
    Timed,
    section,
    signed_up_to,
)
from goldcell.rtl.lib.time_sharing import Job, Unit, time_shared
from goldcell.rtl.mapping.llrs import Sides
from goldcell.rtl.mapping.mimo.candidates import (
    AXES,
    Grid,
    Subtractor,
    Winners,
    half_steps,
    together,
)
from goldcell.rtl.mapping.mimo.front import PARTS, Pair
from goldcell.rtl.mapping.mimo.metrics import Metric
from goldcell.rtl.mapping.mimo.probe import coarse, least_exponent, narrowed, shifted_down


def _exact_distances(
    config: MimoDemapperConfig, grid: Grid, pairs: list[Pair], orders: dict[str, Timed]
) -> list[Timed]:
    """Of the candidates of these orders, by the names of the results."""
    pipe, guard_bits = grid.pipe, config.plan.guard_bits

    def minus(base: Pair, span: Pair, order: Timed, axis: int, unit: str) -> Pair:
        name, drop = f"{unit}_less_{AXES[axis]}", guard_bits * (axis == 3)
        qam, label, imaginary = config.streams[axis // 2], grid.place(axis), axis % 2
        halves = [abs(level) // 2 for level in qam.levels]
        half = pipe.apply(
            lambda n: table_entry(n[label], halves), order, cost=0, name=f"{name}_level"
        )
        is_plus = pipe.apply(lambda n: ~n[label][-1], order, cost=0, name=f"{name}_is_plus")
        reach = span.limit / 2**drop + 2

        def part(index: int) -> Timed:
            def times(x: Value, n: Value, plus: Value) -> Value:
                odd = (x * Cat(Const(1, 1), n)).shift_right(qam.axis_bits + drop)
                return invert_if(plus ^ (imaginary and index % 2 == 0), odd)

            operands = span.parts[index ^ imaginary], half, is_plus
            product = pipe.apply(
                times,
                *operands,
                cost=ADD + MUX,
                name=f"{name}_{PARTS[index]}_product",
                shape=signed_up_to(reach),
            )
            shape = signed_up_to(base.limit + reach)
            return pipe.apply(
                lambda x, p: x + p,
                base.parts[index],
                product,
                cost=ADD,
                name=f"{name}_{PARTS[index]}",
                shape=shape,
            )

        return Pair([part(index) for index in range(4)], base.limit + reach)

    def build(unit: Unit, job: Job) -> list[Timed]:
        second, first, left = (
            replace(pair, parts=[job[f"{pair.symbol}_{part}"] for part in PARTS]) for pair in pairs
        )
        for axis, span in enumerate((first, first, second)):
            left = minus(left, span, job["order"], axis, unit.name)
        left = narrowed(pipe, left, f"{unit.name}_row", 0, guard_bits)
        left = minus(left, second, job["order"], 3, unit.name)
        sizes = [half_steps(pipe, x, 0, config.plan.distance_bits) for x in left.parts]
        return [Metric(pipe, config.plan.ranking).euclidean(sizes, unit.name)]

    parts = {f"{p.symbol}_{k}": x for p in pairs for k, x in zip(PARTS, p.parts, strict=True)}
    jobs = {name: parts | {"order": order} for name, order in orders.items()}
    return [distance for (distance,) in time_shared(pipe, build, jobs, "exact")]


@section
def _distances(
    pipe: Pipeline, config: MimoDemapperConfig, grid: Grid, pairs: list[Pair], winners: list[Sides]
) -> list[Sides]:
    """The winners' squared distances, from their orders.

    Working a few errors out again costs less than carrying them with each key. The best candidate
    of all is one side of every bit, so only it and each bit's rival are needed.
    """
    bits = grid.bits
    best = pipe.apply(
        lambda x, y: Mux(y < x, y, x)[:bits], *winners[0], cost=COMPARE, name="best_order"
    )
    are_ones = {
        name: pipe.apply(lambda n, bit=bit: n[bit], best, cost=0, name=f"{name}_is_one")
        for bit in reversed(range(bits))
        for name in [grid.bit_name(bit)]
    }

    def order(key: Timed) -> Timed:
        return pipe.apply(lambda k: k[:bits], key, cost=0, name=f"{key.name}_order")

    rivals = {
        f"{name}_rival": pipe.apply(
            Mux, is_one, *map(order, sides), cost=GATE, name=f"{name}_rival_order"
        )
        for (name, is_one), sides in zip(are_ones.items(), winners, strict=True)
    }
    nearest, *others = _exact_distances(config, grid, pairs, {"best": best} | rivals)
    return [
        (
            pipe.apply(Mux, is_one, other, nearest, cost=GATE, name=f"{name}_zero_distance"),
            pipe.apply(Mux, is_one, nearest, other, cost=GATE, name=f"{name}_one_distance"),
        )
        for (name, is_one), other in zip(are_ones.items(), others, strict=True)
    ]


@section
def _probe(pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair]) -> Timed:
    """The least exponent at which all four errors of some candidate fit, from the top bits alone.

    Each slot tries one candidate a clock. Bit n of its too_far is set if a shift of n is too
    little.
    """
    centred = zip(pairs, (0, 0, 2), strict=True)
    second, first, y = together(pipe, [coarse(pipe, config.plan, *own) for own in centred])
    grid = Grid(pipe, config.streams, [*first.parts, *y.parts], "probe")
    by_first = Subtractor(grid, first, config.streams[0].axis_bits, (0, 1))
    by_second = Subtractor(grid, second, config.streams[1].axis_bits, (2, 3))
    slots = []
    for slot in grid.slots:
        left = y
        for axis, subtractor in enumerate((by_first, by_first, by_second, by_second)):
            left = subtractor.minus(left, axis, slot)
        slots.append(left.parts)
    return least_exponent(pipe, slots, y.limit + first.limit + second.limit + 4)


@section
def _errors(
    pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair], exponent: Timed
) -> tuple[Grid, list[Pair], list[Sequence[Timed]]]:
    """Shifts S1, S0 and Y down by the exponent, and takes each candidate from Y, axis by axis.

    Each slot tries one candidate a clock, and what is left after b1 are its four errors. What slots
    share is named after the first of them.
    """
    plan, (first_bits, second_bits) = config.plan, (qam.axis_bits for qam in config.streams)
    second, first, y = (shifted_down(pipe, pair, exponent) for pair in pairs)
    # Each product is rounded down, and this puts the sum's mean right.
    y = narrowed(pipe, y, "centred", (1 << (plan.guard_bits - 1)) + 1, 0)
    second, first, y = together(pipe, [second, first, y])
    grid = Grid(pipe, config.streams, [*first.parts, *y.parts], "search")
    by_first = Subtractor(grid, first, first_bits, (0, 1))
    by_row = Subtractor(grid, second, second_bits, (2,))
    by_column = Subtractor(grid, second, second_bits + plan.guard_bits, (3,))
    rows, errors = {}, []
    for slot in grid.slots:
        row = by_row.minus(by_first.minus(by_first.minus(y, 0, slot), 1, slot), 2, slot)
        if id(row) not in rows:
            rows[id(row)] = narrowed(pipe, row, f"slot{slot}_row", 0, plan.guard_bits)
        errors.append(by_column.minus(rows[id(row)], 3, slot).parts)
    return grid, [second, first, y], errors


@section
def _ranks(pipe: Pipeline, config: MimoDemapperConfig, slots: list[Sequence[Timed]]) -> list[Timed]:
    """Each slot's rank, from its errors' sizes. pq is antenna 0's share, and st antenna 1's."""
    metric, bits = Metric(pipe, config.plan.ranking), config.plan.distance_bits
    return [
        metric.rank([half_steps(pipe, x, 0, bits) for x in errors], f"slot{n}_rank")
        for n, errors in enumerate(slots)
    ]


@section
def _winners(
    pipe: Pipeline, config: MimoDemapperConfig, grid: Grid, ranks: list[Timed]
) -> list[Sides]:
    """For each bit, the least rank with a 0 and the least with a 1.

    A rank that is no squared distance carries its candidate's order: the labels of a0, b0, a1 and
    b1 in a row. Each minimum is a tree, in which min2v5 is the lesser of the subtrees that begin
    with slots 2 and 5. Slots that agree on some bits of the order compete once for all of them.
    """
    ranking = config.plan.ranking
    return Winners(grid, ranking.largest_rank, not ranking.is_exact).by_bit(ranks)


def full(
    pipe: Pipeline, config: MimoDemapperConfig, pairs: list[Pair]
) -> tuple[list[Sides], Timed]:
    """The winners' squared distances, lane by lane, and the use's exponent."""
    exponent = _probe(pipe, config, pairs)
    grid, pairs, errors = _errors(pipe, config, pairs, exponent)
    winners = _winners(pipe, config, grid, _ranks(pipe, config, errors))
    if not config.plan.ranking.is_exact:
        winners = _distances(pipe, config, grid, pairs, winners)
    return grid.in_lane_order(winners), exponent
