"""The searches over the plane's points: all or a subset of them, or one axis at a time."""

from amaranth import Cat, Const, unsigned

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.standards.constellations import Constellation
from goldcell.rtl.lib.operators import flip
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, section, signed_up_to
from goldcell.rtl.mapping.exponent import exponent_of, too_far
from goldcell.rtl.mapping.llrs import Sides
from goldcell.rtl.mapping.products import negated
from goldcell.rtl.mapping.qam.front import Point, step_limits
from goldcell.rtl.mapping.qam.keys import Keys
from goldcell.rtl.mapping.qam.probe import (
    beyond,
    half_spacing,
    last_level,
    least_exponent,
    shifted_down,
)
from goldcell.rtl.mapping.qam.schedule import Candidate, Schedule, Variant, plan_schedule
from goldcell.rtl.mapping.qam.winners import Winners

Found = tuple[list[Sides], list[Sides], Timed]
"""The winning keys for a's bits and for b's, and the cell's exponent."""

# By synthesis: the factor that a slot grows by, for each doubling of the unrelated points it tries.
_PRICE_OF_CHANGE = 1.5


@section
def _axis_probe(pipe: Pipeline, config: DemapperConfig, point: Point) -> Timed:
    """The exponent that fits half a spacing, and how far I and Q lie beyond the last level.

    Bit n of too_far is set if a shift of n is too little.
    """
    plan, last = config.plan, last_level(pipe, config, point.ci, point.mode)
    code = pipe.apply(
        lambda i, q, c, mode: too_far(
            pipe,
            [i, q, half_spacing(pipe, config, c, mode, "residual")],
            plan.fit_bits,
            plan.max_exponent,
            "residual",
        ),
        *(beyond(pipe, point.parts[k], last, k) for k in "iq"),
        *(point.ci, point.mode),
        cost=MUX + GATE,
        name="residual_too_far",
    )
    return exponent_of(pipe, code, GATE)


@section
def _axis_errors(
    pipe: Pipeline, config: DemapperConfig, point: Point, exponent: Timed
) -> tuple[Schedule, list[list[Timed]]]:
    """Shifts the point down by its exponent, and takes each slot's level from I and from Q."""
    plan = config.plan
    # Half a spacing now fits, and so does the rest of a position.
    span = min(step_limits(plan)[0], (1 << plan.fit_bits + plan.axis_bits) - 1)
    reach = min(plan.scaled_limit, span + (2 << plan.fit_bits))
    i, q = (
        shifted_down(pipe, point.parts[k], exponent, f"shifted_{k}", signed_up_to(reach))
        for k in "iq"
    )
    c = shifted_down(pipe, point.ci, exponent, "shifted_ci", unsigned(max(span.bit_length(), 1)))

    variants = [[Variant(qam, tuple((a,) for a in qam.levels))] for qam in plan.qams]
    schedule = plan_schedule(pipe, variants, point.mode, None, [i, q, c], "search")
    levels = [negated(slot[0].levels) for slot in schedule.slots]
    products = schedule.products(pipe, c, span, levels)
    return schedule, [
        [products.add_to(x, reach, own, f"slot{n}_{axis}_error") for n, own in enumerate(levels)]
        for axis, x in (("a", i), ("b", q))
    ]


def separable(pipe: Pipeline, config: DemapperConfig, keys: Keys, point: Point) -> Found:
    """Without rotation each axis is a problem of its own."""
    exponent = _axis_probe(pipe, config, point)
    schedule, errors = _axis_errors(pipe, config, point, exponent)
    of_a, of_b = (
        [keys.of({f"slot{n}_{axis}_key": None}, e)[0] for n, e in enumerate(own)]
        for axis, own in zip("ab", errors, strict=True)
    )
    winners = Winners(pipe, schedule, keys)
    return winners.of_axis(0, of_a, "a"), winners.of_axis(0, of_b, "b"), exponent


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


def _point_errors(
    pipe: Pipeline, config: DemapperConfig, point: Point, region: Timed | None, name: str
) -> tuple[Schedule, list[tuple[Timed, Timed]]]:
    """Each point costs one adder an axis: its row's offset plus its column's."""
    plan, parts = config.plan, list(point.parts.values())
    schedule = plan_schedule(pipe, _variants(config), point.mode, region, parts, name)
    rows = [negated(a.levels) for a, _ in schedule.slots]
    columns = [b.levels for _, b in schedule.slots]
    cos_limit, sin_limit = step_limits(plan)

    def on_axis(
        x: Timed, row_step: Timed, column_step: Timed, limits: tuple[int, int], error: str
    ) -> list[Timed]:
        signed_columns = columns if error == "e1" else [negated(column) for column in columns]
        by_row = schedule.products(pipe, row_step, limits[0], rows)
        by_column = schedule.products(pipe, column_step, limits[1], signed_columns)
        row_limit = plan.scaled_limit + limits[0] + 2
        return [
            by_column.add_to(
                by_row.shared_sum(x, plan.scaled_limit, row, f"slot{n}_{error}_row"),
                *(row_limit, column, f"slot{n}_{error}"),
            )
            for n, (row, column) in enumerate(zip(rows, signed_columns, strict=True))
        ]

    on_i = on_axis(point.i, point.ci, point.si, (cos_limit, sin_limit), "e1")
    on_q = on_axis(point.q, point.sq, point.cq, (sin_limit, cos_limit), "e2")
    return schedule, list(zip(on_i, on_q, strict=True))


@section
def _probe(pipe: Pipeline, config: DemapperConfig, point: Point) -> tuple[Timed, Timed | None]:
    """The least exponent at which both errors, e1 and e2, of some point of the subset fit.

    Each slot tries one point a clock. Bit n of its too_far is set if a shift of n is too little.
    """
    plan, region = config.plan, None
    if config.search == "subquadrant":
        region = pipe.apply(
            lambda xi, ci, xq, cq: Cat(xi > ci[1:], xq > cq[1:]),
            *(point.i, point.ci, point.q, point.cq),
            cost=ADD,
            name="region",
        )
    if not plan.max_exponent:
        return pipe.constant(Const(0, 0)), region
    schedule, errors = _point_errors(pipe, config, point, region, "probe")
    codes = [
        pipe.apply(
            lambda x, y, n=n: too_far(
                pipe, [flip(x), flip(y)], plan.fit_bits, plan.max_exponent, f"slot{n}"
            ),
            *pair,
            cost=MUX,
            name=f"slot{n}_too_far",
        )
        for n, pair in enumerate(errors)
    ]
    return least_exponent(pipe, codes, schedule), region


@section
def _errors(
    pipe: Pipeline, config: DemapperConfig, point: Point, exponent: Timed, region: Timed | None
) -> tuple[Schedule, list[tuple[Timed, Timed]]]:
    """Shifts the point down by its exponent, and takes each slot's errors e1 and e2 from it.

    Each slot tries one point of the subset a clock: its row's offset, plus its column's.
    """
    point = point.changed("shifted", lambda x, name: shifted_down(pipe, x, exponent, name))
    return _point_errors(pipe, config, point, region, "search")


def grid(pipe: Pipeline, config: DemapperConfig, keys: Keys, point: Point) -> Found:
    """The errors are taken twice: for the cell's exponent, and then for the keys."""
    exponent, region = _probe(pipe, config, point)
    schedule, errors = _errors(pipe, config, point, exponent, region)
    found = [keys.of({f"slot{n}_key": e1}, e2)[0] for n, (e1, e2) in enumerate(errors)]
    winners = Winners(pipe, schedule, keys)
    return winners.of_axis(0, found, "a"), winners.of_axis(1, found, "b"), exponent
