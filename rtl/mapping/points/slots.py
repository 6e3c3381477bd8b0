"""Which point each slot tries in each phase, and its errors. A phase is a step in a region."""

from collections.abc import Sequence

from amaranth import Cat

from goldcell.refmodel.mapping.points.plan import Candidate, Group, PointPlan
from goldcell.rtl.lib.pipeline import Pipeline, Timed
from goldcell.rtl.mapping.products import Levels, Products, negated
from goldcell.rtl.mapping.qam.schedule import Job, Schedule, Track, assign

# By area, in adders: an input of a multiplexer, and a multiplier's row.
_MUX_INPUT, _MULTIPLIER_ROW = 0.35, 1.1
# The share of a group above which trying all of it is cheaper, as its labels then stay regular.
_NEARLY_ALL = 0.8


def _phases(group: Group, regions: int, cycles: int) -> list[list[tuple[Candidate, bool]]]:
    """Each phase's candidates, and whether each may win there."""
    tried = [[x for x in group.candidates if x.regions >> n & 1] for n in range(regions)]
    steps = min(cycles, 1 << (max(map(len, tried)) - 1).bit_length())
    if steps * regions > 1 and max(map(len, tried)) > _NEARLY_ALL * len(group.candidates):
        tried = [list(group.candidates)] * regions
    each = -(-max(map(len, tried)) // steps)
    return [
        [(x, bool(x.regions >> n & 1)) for x in own[step * each : (step + 1) * each]]
        for n, own in enumerate(tried)
        for step in range(steps)
    ]


def slots_of(group: Group, regions: int, cycles: int) -> list[list[tuple[Candidate, bool]]]:
    """For each slot and phase. A slot keeps its point, or else its label's low bits, if it can."""
    phases = _phases(group, regions, cycles)
    count, numbers = max(map(len, phases)), {x: n for n, x in enumerate(group.candidates)}
    low = 1 << (count - 1).bit_length()
    jobs = [
        [Job(False, counted, (numbers[x],), (x.label % low, numbers[x])) for x, counted in phase]
        for phase in phases
    ]
    slots = assign(jobs, count) if jobs[1:] else [[job] for job in jobs[0]]
    return [[(group.candidates[job.labels[0]], job.counted) for job in own] for own in slots]


def schedules_of(
    pipe: Pipeline,
    points: PointPlan,
    groups: Sequence[Group],
    region: Timed,
    operands: Sequence[Timed],
    name: str,
) -> list[Schedule]:
    """One for each group, all in step, so that they can share their products."""
    regions = len(points.subsets)
    all_slots = [slots_of(group, regions, pipe.cycles) for group in groups]
    steps = max(len(slots[0]) for slots in all_slots) // regions
    step = pipe.step_counter([region, *operands], steps, f"{name}_step")
    phase = pipe.apply(Cat, step, region, cost=0, name=f"{name}_phase")
    pipe.explain(
        f"{name}_phase is the region, above the step within a word. x3 is a span times 3, and "
        f"times3 or a multiple is such a product shifted down by {points.level_bits}. For a "
        "negative level it is inverted."
    )
    schedules = []
    for group, slots in zip(groups, all_slots, strict=True):
        repeats = steps * regions // len(slots[0])  # trying a point again changes no minimum
        slots = [[job for job in own for _ in range(repeats)] for own in slots]
        tracks = [
            tuple(
                Track(levels, tuple(x.label for x, _ in own))
                for levels in zip(*(x.levels for x, _ in own), strict=True)
            )
            for own in slots
        ]
        counted = [[counts for _, counts in own] for own in slots]
        schedules.append(Schedule(phase, tracks, [], counted, len(group.bits)))
    return schedules


def _multipliers(users: Sequence[Levels]) -> int:
    """As many as there are users, if that is less than adders for all multiples, and choosing."""
    sizes = {tuple(map(abs, levels)) for levels in users}
    changing = [set(own) for own in sizes if len(set(own)) > 2]
    wanted = set().union(*changing) - {0}
    adders = len({size // (size & -size) for size in wanted})
    by_table = adders + _MUX_INPUT * sum(map(len, changing))
    by_multipliers = _MULTIPLIER_ROW * sum(max(own).bit_length() for own in changing)
    return len(sizes) if by_multipliers < by_table else 0


def errors_of(
    pipe: Pipeline,
    points: PointPlan,
    searched: Sequence[tuple[Group, Schedule]],
    parts: Sequence[Timed],
    spans: Sequence[Timed],
    limits: tuple[int, int],
) -> list[list[list[Timed]]]:
    """By group, slot and axis. ``limits`` bound a part and a span."""
    wanted = [
        [
            [(k, negated(x.levels)) for k, x in zip(group.axes, slot, strict=True)]
            for slot in own.slots
        ]
        for group, own in searched
    ]
    products = {}
    for span in dict.fromkeys(spans):  # without rotation, I and Q have the same
        users = [x for own in wanted for slot in own for k, x in slot if spans[k] is span]
        phase, most = searched[0][1].phase, _multipliers(users)
        products[span] = Products(pipe, phase, points.level_bits, span, limits[1], users, "", most)
    errors: dict[tuple[int, Levels], Timed] = {}
    for (group, _), own in zip(searched, wanted, strict=True):
        for n, slot in enumerate(own):
            for k, levels in slot:
                if (k, levels) not in errors:
                    name = f"{group.name}_slot{n}_e{k + 1}"
                    errors[k, levels] = products[spans[k]].add_to(parts[k], limits[0], levels, name)
    return [[[errors[x] for x in slot] for slot in own] for own in wanted]
