"""Which candidate each piece of hardware tries, at each step, in each variant of a search.

A variant is a mode with one of its regions or zones. A phase is a step of a variant. A slot is
the hardware for one candidate; it costs least when its levels change little from phase to phase.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from amaranth import Cat
from scipy.optimize import linear_sum_assignment

from goldcell.refmodel.standards.constellations import Constellation
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.pipeline import MUX, Pipeline, Timed
from goldcell.rtl.mapping.products import Levels, Products

Candidate = tuple[int, ...]
_SWEEPS = 2
_MOST_LISTED = 512  # jobs, in a module's comment


@dataclass(frozen=True)
class Variant:
    constellation: Constellation
    candidates: tuple[Candidate, ...]
    special: int = 0
    """The first so many candidates need extra hardware, and are kept to few slots."""
    ignored: frozenset[Candidate] = frozenset()
    """Candidates that cannot win, and are there to keep the schedule regular."""


class Job(NamedTuple):
    special: bool
    counted: bool
    labels: tuple[int, ...]
    levels: tuple[int, ...]


@dataclass(frozen=True)
class Track:
    """One axis of one slot, phase by phase."""

    levels: tuple[int, ...]
    """Scaled so that an axis's half span is ``2**axis_bits`` of the largest constellation."""
    labels: tuple[int, ...]
    """The level's bits, sign highest, padded with zeros to that of the largest constellation."""


@dataclass(frozen=True)
class Schedule:
    phase: Timed
    slots: list[tuple[Track, ...]]
    special: list[list[bool]]
    counted: list[list[bool]]
    """For each slot and phase: whether its candidate is a special one, and whether it may win."""
    axis_bits: int

    def products(
        self, pipe: Pipeline, step: Timed, limit: float, users: Iterable[Levels]
    ) -> Products:
        return Products(pipe, self.phase, self.axis_bits, step, limit, users)


Phase = list[Job | None]  # for each slot its job, if it has one


def _placed(jobs: list[Job], others: list[Phase], slot_count: int) -> Phase:
    """Give one phase's jobs to the slots that meet the most of their levels in the other phases."""
    # Among equals, keep the order: a regular search then stays regular.
    cost = (np.arange(slot_count)[:, None] - np.arange(len(jobs))) ** 2 / (10.0 * slot_count**3)
    wanted = np.array([job.levels for job in jobs])
    for slot, phases in enumerate(zip(*others, strict=True)):
        history = [job for job in phases if job]
        if not any(job.special for job in history):
            cost[slot] += [100 * job.special for job in jobs]
        if history and jobs:
            met = np.array([job.levels for job in history])[:, None]
            cost[slot] += (met != wanted).all(axis=0).sum(axis=1)
            cost[slot] += 2 * (abs(met) != abs(wanted)).all(axis=0).sum(axis=1)
    chosen = dict(zip(*linear_sum_assignment(cost), strict=True))
    return [jobs[chosen[slot]] if slot in chosen else None for slot in range(slot_count)]


def assign(phases: list[list[Job]], slot_count: int) -> list[list[Job]]:
    """Each slot's jobs: a first guess, fullest phase first, then each again in view of all."""
    order = sorted(range(len(phases)), key=lambda index: -len(phases[index]))
    placed: dict[int, Phase] = {}
    for index in order * (1 + _SWEEPS):
        placed.pop(index, None)
        placed[index] = _placed(phases[index], list(placed.values()), slot_count)

    def without_gaps(jobs: Sequence[Job | None]) -> list[Job]:
        ((usual, _),) = Counter(job for job in jobs if job).most_common(1)
        return [job or usual._replace(special=False, counted=False) for job in jobs]

    slots = zip(*(placed[index] for index in range(len(phases))), strict=True)
    return [without_gaps(jobs) for jobs in slots if any(job and job.counted for job in jobs)]


def _phases_of(variant: Variant, axis_bits: int, steps: int) -> list[list[Job]]:
    qam = variant.constellation
    spare = axis_bits - qam.axis_bits
    jobs = [
        Job(
            index < variant.special,
            candidate not in variant.ignored,
            tuple(qam.levels.index(level) << spare for level in candidate),
            tuple(level << spare for level in candidate),
        )
        for index, candidate in enumerate(variant.candidates)
    ]
    jobs.sort(key=lambda job: (not job.special, job.labels))
    if variant.special:
        return [jobs[step::steps] for step in range(steps)]
    each = -(-len(jobs) // steps)
    return [jobs[step * each : (step + 1) * each] for step in range(steps)]


def _listing(slots: list[list[Job]], name: str, shift: int) -> str:
    text = (
        f"{name}_phase is the search's variant, which follows from the mode and the zone or "
        "region, above the step within a word. x3 is a step times 3, and times3 or a multiple is "
        f"such a product shifted down by {shift}. For a negative level it is inverted."
    )
    if len(slots) * len(slots[0]) > _MOST_LISTED or len(slots) > 16:
        return text
    rows = [["phase", *(f"slot{n}" for n in range(len(slots)))]] + [
        [
            str(phase),
            *(",".join(map(str, x.levels)) + "*" * x.special if x.counted else "." for x in jobs),
        ]
        for phase, jobs in enumerate(zip(*slots, strict=True))
    ]
    width = max(len(cell) for row in rows for cell in row) + 1
    table = "\n".join("".join(cell.rjust(width) for cell in row) for row in rows)
    scale = ", in the largest constellation's steps"
    near = " A star marks a near level." * any(job.special for jobs in slots for job in jobs)
    return f"{text}\n\nThese are the levels that each slot tries{scale}.{near}\n\n{table}"


def plan_schedule(
    pipe: Pipeline,
    variants_by_mode: Sequence[Sequence[Variant]],
    mode: Timed,
    region: Timed | None,
    operands: Sequence[Timed],
    name: str,
) -> Schedule:
    """Spread the candidates over the clocks of a cell. ``region`` picks a variant within a mode."""
    variants: list[Variant] = []
    table: list[int] = []
    for own in variants_by_mode:
        variants += dict.fromkeys(own)
        table += [variants.index(variant) for variant in own]
    axis_bits = max(variant.constellation.axis_bits for variant in variants)
    most = max(len(variant.candidates) for variant in variants)
    steps = min(pipe.cycles, 1 << (most - 1).bit_length())
    phases = [phase for variant in variants for phase in _phases_of(variant, axis_bits, steps)]
    slots = assign(phases, -(-most // steps))

    def tracks(jobs: list[Job]) -> tuple[Track, ...]:
        levels = zip(*(job.levels for job in jobs), strict=True)
        labels = zip(*(job.labels for job in jobs), strict=True)
        return tuple(map(Track, levels, labels))

    pipe.explain(_listing(slots, name, axis_bits))
    index = mode if region is None else pipe.apply(Cat, region, mode, cost=0, name=f"{name}_case")
    if table != list(range(len(table))):
        index = pipe.apply(lambda x: table_entry(x, table), index, cost=MUX, name=f"{name}_variant")
    step = pipe.step_counter([index, *operands], steps, f"{name}_step")
    phase = pipe.apply(Cat, step, index, cost=0, name=f"{name}_phase")
    special = [[job.special for job in jobs] for jobs in slots]
    counted = [[job.counted for job in jobs] for jobs in slots]
    return Schedule(phase, list(map(tracks, slots)), special, counted, axis_bits)
