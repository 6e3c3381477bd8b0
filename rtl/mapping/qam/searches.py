"""The searches over the plane's points: all or a subset of them, or one axis at a time."""

from dataclasses import replace

from amaranth import Cat, Const, Value, unsigned

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.rtl.lib.operators import choose, flip
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to
from goldcell.rtl.mapping.qam.exponent import Exponents, past_last_level, shifted_down
from goldcell.rtl.mapping.qam.front import Component, Point, step_limits
from goldcell.rtl.mapping.qam.keys import Keys
from goldcell.rtl.mapping.qam.minima import Minima
from goldcell.rtl.mapping.qam.products import Products, negated
from goldcell.rtl.mapping.qam.schedule import Candidate, Schedule, Variant, plan_schedule

Nearest = list[tuple[Timed, Timed]]  # for each bit of an axis, the least key with a 0 and with a 1
Found = tuple[Nearest, Nearest, Timed]  # for a's bits, for b's, and the cell's exponent

# By synthesis: the factor that a slot grows by, for each doubling of the unrelated points it tries.
_PRICE_OF_CHANGE = 1.5


def half_spacing(config: DemapperConfig, half_span: Value, mode: Value) -> Value:
    axis_bits = [qam.axis_bits for qam in config.constellations]
    return choose(mode, axis_bits, {bits: half_span.shift_right(bits) for bits in axis_bits})


def last_level(pipe: Pipeline, config: DemapperConfig, half_span: Timed, mode: Timed) -> Timed:
    return pipe.apply(
        lambda x, mode: x - half_spacing(config, x, mode),
        *(half_span, mode),
        cost=ADD + MUX * (config.modulation == "any"),
        name="last_level",
        shape=len(half_span.value),
    )


def separable(pipe: Pipeline, config: DemapperConfig, keys: Keys, point: Point) -> Found:
    """Without rotation each axis is a problem of its own."""
    plan, exponents, mode = config.plan, Exponents(pipe, config.plan), point.mode
    last = last_level(pipe, config, point.i.cos, mode)
    code = pipe.apply(
        lambda i, q, cos, mode: exponents.to_fit(i, q, half_spacing(config, cos, mode)),
        *(past_last_level(pipe, part.x, last) for part in (point.i, point.q)),
        *(point.i.cos, mode),
        cost=MUX + GATE,
        name="too_far",
    )
    exponent = exponents.number(code)
    # Half a spacing now fits, and so does the rest of a position.
    span = min(step_limits(plan)[0], (1 << plan.fit_bits + plan.axis_bits) - 1)
    reach = min(plan.scaled_limit, span + (2 << plan.fit_bits))
    i, q = (shifted_down(pipe, x, exponent, signed_up_to(reach)) for x in (point.i.x, point.q.x))
    cos = shifted_down(pipe, point.i.cos, exponent, unsigned(max(span.bit_length(), 1)))

    variants = [[Variant(qam, tuple((a,) for a in qam.levels))] for qam in config.constellations]
    schedule = plan_schedule(pipe, variants, mode, None, [i, q, cos])
    levels = [negated(slot[0].levels) for slot in schedule.slots]
    products = Products(pipe, schedule, cos, span, levels)

    def axis(x: Timed) -> Nearest:
        errors = [products.add_to(x, reach, own, "error") for own in levels]
        found = [keys.key(keys.no_error, keys.magnitude(e)) for e in errors]
        return Minima(pipe, schedule, keys.far).of_axis(0, found)

    return axis(i), axis(q), exponent


def _variants(config: DemapperConfig) -> list[list[Variant]]:
    """A large subset is cheaper as the whole grid, with the other points barred from winning."""
    modes = config.plan.modes
    largest = max(mode.constellation.size for mode in modes)
    changes = min(config.cycles_per_cell.bit_length() - 1, 3) + (config.search == "subquadrant")
    whole = _PRICE_OF_CHANGE**changes * max(len(mode.subsets[0]) for mode in modes) > largest

    def variant(qam: Constellation, subset: tuple[Candidate, ...]) -> Variant:
        points = tuple(map(qam.word_levels, range(qam.size))) if whole else subset
        return Variant(qam, points, ignored=frozenset(points) - set(subset))

    return [[variant(mode.constellation, subset) for subset in mode.subsets] for mode in modes]


def _errors(
    pipe: Pipeline, config: DemapperConfig, point: Point, region: Timed | None
) -> tuple[Schedule, list[tuple[Timed, Timed]]]:
    """Each point costs one adder an axis: its row's offset plus its column's."""
    plan, i, q = config.plan, point.i, point.q
    schedule = plan_schedule(pipe, _variants(config), point.mode, region, [*i.parts(), *q.parts()])
    rows = [negated(a.levels) for a, _ in schedule.slots]
    columns = [b.levels for _, b in schedule.slots]
    cos_limit, sin_limit = step_limits(plan)

    def on_axis(
        x: Timed, row_step: Timed, column_step: Timed, limits: tuple[int, int], sign: int
    ) -> list[Timed]:
        signed_columns = columns if sign > 0 else [negated(column) for column in columns]
        by_row = Products(pipe, schedule, row_step, limits[0], rows)
        by_column = Products(pipe, schedule, column_step, limits[1], signed_columns)
        row_limit = plan.scaled_limit + limits[0] + 2
        return [
            by_column.add_to(
                by_row.shared_sum(x, plan.scaled_limit, row, "row"), row_limit, column, "error"
            )
            for row, column in zip(rows, signed_columns, strict=True)
        ]

    on_i = on_axis(i.x, i.cos, i.sin, (cos_limit, sin_limit), 1)
    on_q = on_axis(q.x, q.sin, q.cos, (sin_limit, cos_limit), -1)
    return schedule, list(zip(on_i, on_q, strict=True))


def _exponent(pipe: Pipeline, config: DemapperConfig, point: Point, region: Timed | None) -> Timed:
    if not config.plan.max_exponent:
        return pipe.constant(Const(0, 0), "exponent")
    exponents = Exponents(pipe, config.plan)
    schedule, errors = _errors(pipe, config, point, region)
    codes = [
        pipe.apply(lambda x, y: exponents.to_fit(flip(x), flip(y)), *pair, cost=MUX, name="too_far")
        for pair in errors
    ]
    return exponents.least(codes, schedule.counted, schedule.phase)


def grid(pipe: Pipeline, config: DemapperConfig, keys: Keys, point: Point) -> Found:
    """The errors are taken twice: for the cell's exponent, and then for the keys."""
    i, q, region = point.i, point.q, None
    if config.search == "subquadrant":
        region = pipe.apply(
            lambda xi, ci, xq, cq: Cat(xi > ci[1:], xq > cq[1:]),
            *(i.x, i.cos, q.x, q.cos),
            cost=ADD,
            name="region",
        )
    exponent = _exponent(pipe, config, point, region)
    i, q = (Component(*(shifted_down(pipe, x, exponent) for x in c.parts())) for c in (i, q))

    schedule, errors = _errors(pipe, config, replace(point, i=i, q=q), region)
    found = [keys.key(*map(keys.magnitude, pair)) for pair in errors]
    minima = Minima(pipe, schedule, keys.far)
    return minima.of_axis(0, found), minima.of_axis(1, found), exponent
