"""The sliced search: enumerate one axis, and find the other's nearest level by folding."""

import math
from collections.abc import Sequence

from amaranth import Mux, Value

from goldcell.refmodel.demap.config import DemapperConfig
from goldcell.refmodel.demap.plan import ModePlan
from goldcell.rtl.demap.cordic import Vector, align_with_first
from goldcell.rtl.demap.front import Point
from goldcell.rtl.demap.metrics import Keys
from goldcell.rtl.demap.minima import Minima
from goldcell.rtl.demap.operators import choose, collapse_above, flip, invert_if, with_sign
from goldcell.rtl.demap.products import Products, negated
from goldcell.rtl.demap.schedule import Variant, plan_schedule
from goldcell.rtl.demap.searches import Nearest, every_level
from goldcell.rtl.pipeline import ADD, GATE, MUX, Pipeline, Timed, signed_up_to

Shifts = tuple[int | None, ...]  # for each mode, a fold is ``r >> shift``; None is no fold


def _folds_by_stage(by_mode: Sequence[range]) -> list[Shifts]:
    """Modes with fewer folds leave the first stages idle."""
    stages = max(map(len, by_mode))
    return list(zip(*([None] * (stages - len(own)) + list(own) for own in by_mode), strict=True))


def _inner(mode: ModePlan) -> range:
    last = mode.constellation.axis_bits
    return range(last - mode.inner_folds + 1, last + 1)


def _fold_size(r: Value, mode: Value, shifts: Shifts) -> Value:
    sizes = {shift: 0 if shift is None else r[shift:-1] for shift in shifts}
    return sizes[shifts[0]] if len(sizes) == 1 else choose(mode, shifts, sizes)


def _largest_fold(r_limit: float, shifts: Shifts) -> float:
    return r_limit / 2 ** min(shift for shift in shifts if shift is not None)


class _Sliced:
    def __init__(self, pipe: Pipeline, config: DemapperConfig, keys: Keys, mode: Timed) -> None:
        self.pipe, self.config, self.keys, self.mode = pipe, config, keys, mode
        self._fold_sizes: dict[tuple[Timed, Shifts], Timed] = {}

    def fold_size(self, lead: Vector, shifts: Shifts) -> Timed:
        if (lead.x, shifts) not in self._fold_sizes:
            cost = MUX if len(set(shifts)) > 1 else 0
            self._fold_sizes[lead.x, shifts] = self.pipe.apply(
                lambda r, mode: _fold_size(r, mode, shifts),
                lead.x,
                self.mode,
                cost=cost,
                name="fold",
                shape=int(_largest_fold(lead.limit, shifts)).bit_length(),
            )
        return self._fold_sizes[lead.x, shifts]

    def take_shared_folds(self, lead: Vector, point: Vector) -> Vector:
        """Move u next to the origin by whole periods of a's levels, once for all b."""
        pipe, modes = self.pipe, self.config.plan.modes
        stages = _folds_by_stage([range(1, _inner(mode).start) for mode in modes])
        if not stages:
            return point
        offset = self.fold_size(lead, tuple(_inner(mode).start for mode in modes))
        width = math.ceil(point.limit + lead.limit / 2).bit_length()
        rest = pipe.apply(
            lambda u, h: flip(u) + h, point.x, offset, cost=GATE + ADD, name="rest", shape=width
        )

        def reduced(rest: Value, size: Value) -> Value:
            less = pipe.wire(rest - size, "less")
            return Mux(less < 0, rest, less)

        for shifts in stages:
            size = self.fold_size(lead, shifts)
            rest = pipe.apply(reduced, rest, size, cost=ADD + GATE, name="rest", shape=width)
        negative = pipe.apply(lambda u: u[-1], point.x, cost=0, name="negative")
        limit = max(point.limit, lead.limit / 2)
        rest = pipe.apply(
            lambda rest, h, negative: invert_if(negative, rest - h),
            *(rest, offset, negative),
            cost=ADD + GATE,
            name="u_rest",
            shape=signed_up_to(limit),
        )
        return Vector(rest, point.y, limit)

    def group_of_a(self, lead: Vector, point: Vector) -> Timed | None:
        if all(len(mode.level_groups) == 1 for mode in self.config.plan.modes):
            return None
        return self.pipe.apply(
            lambda u, r: Mux(flip(u) < r[4:-1], 0, 1 + (flip(u) >= r[1:-1]) + u[-1].shift_left(1)),
            *(point.x, lead.x),
            cost=GATE + ADD + MUX,
            name="group",
            shape=3,
        )

    def along_line(
        self,
        vectors: Sequence[Vector],
        variants: list[list[Variant]],
        group: Timed | None,
        folds: list[Shifts],
        guard_bits: int,
    ) -> Nearest:
        pipe, keys = self.pipe, self.keys
        lead, step, point = vectors
        schedule = plan_schedule(pipe, variants, self.mode, group, [step.x, step.y])
        levels = [negated(slot[0].levels) for slot in schedule.slots]
        by_p, by_q = (Products(pipe, schedule, x, step.limit, levels) for x in (step.x, step.y))
        sizes = [_largest_fold(lead.limit, shifts) for shifts in folds]
        reach = 1 << (self.config.distance_bits + guard_bits)

        def folded(across: Timed, stage: int) -> Timed:
            # Beyond all the folds that are left plus the largest distance, it saturates anyway.
            enough = sum(sizes[stage:]) + reach
            size = self.fold_size(lead, folds[stage])
            return pipe.apply(
                lambda x, r: collapse_above(flip(x), enough) - r,
                across,
                size,
                cost=GATE + ADD,
                name="folded",
            )

        found = []
        for own in levels:
            across = by_p.add_to(point.x, point.limit, own, "across")
            for stage in range(len(folds)):
                across = folded(across, stage)
            along = by_q.add_to(point.y, point.limit, own, "along")
            found.append(keys.key(*(keys.magnitude(x, guard_bits) for x in (across, along))))
        return Minima(pipe, schedule, keys.far).of_axis(0, found)


def sliced(
    pipe: Pipeline, config: DemapperConfig, keys: Keys, point: Point
) -> tuple[Nearest, Nearest]:
    plan, i, q = config.plan, point.i, point.q
    search = _Sliced(pipe, config, keys, point.mode)
    cos_i, cos_q, sin_q = (
        pipe.apply(with_sign, x, cost=0, name=x.name) for x in (i.cos, q.cos, q.sin)
    )
    minus_sin_i = pipe.apply(lambda x: -x, i.sin, cost=ADD, name="minus_sin_i")
    # Rounding can put either step one past the ideal length.
    step_limit = max(math.hypot(m.cos_step, m.sin_step) for m in plan.modes) * plan.scaled_limit
    step_limit = step_limit / 2**plan.step_frac_bits + 1
    va, vb = Vector(cos_i, sin_q, step_limit), Vector(minus_sin_i, cos_q, step_limit)
    y = Vector(i.x, q.x, math.sqrt(2) * plan.scaled_limit)

    excess = max(m.sin_step - m.cos_step * 2 ** (1 - plan.b_shifts.start) for m in plan.modes)
    slack = max(excess, 0) * plan.scaled_limit / 2**plan.step_frac_bits + 3
    lead, step, received = align_with_first(pipe, [va, vb, y], plan.b_shifts, slack)
    group = search.group_of_a(lead, received)
    of_b = search.along_line(
        [lead, step, search.take_shared_folds(lead, received)],
        every_level(config),
        None,
        _folds_by_stage([_inner(mode) for mode in plan.modes]),
        config.guard_bits,
    )

    mirrored = [Vector(vector.y, vector.x, vector.limit) for vector in (vb, va, y)]
    of_a = search.along_line(
        align_with_first(pipe, mirrored, plan.a_shifts, 0),
        [
            [(mode.constellation, [(a,) for a in levels]) for levels in mode.level_groups]
            for mode in plan.modes
        ],
        group,
        _folds_by_stage([range(1, mode.constellation.axis_bits + 1) for mode in plan.modes]),
        config.guard_bits + 1,
    )
    return of_a, of_b
