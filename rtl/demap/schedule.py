"""Which candidate each piece of hardware tries, at each step, in each variant of a search.

A variant is a mode with one of its regions or groups. A phase is a step of a variant. A slot is
the hardware for one candidate; it costs least when its levels change little from phase to phase.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from amaranth import Cat
from scipy.optimize import linear_sum_assignment

from goldcell.refmodel.standards.constellations import Constellation
from goldcell.rtl.demap.operators import table_entry
from goldcell.rtl.pipeline import MUX, Pipeline, Timed

Candidate = tuple[int, ...]


@dataclass(frozen=True)
class Variant:
    constellation: Constellation
    candidates: tuple[Candidate, ...]
    special: int = 0
    """The first so many candidates need extra hardware, and are kept to few slots."""


class Job(NamedTuple):
    special: bool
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
    """For each slot and phase, whether the candidate is a special one."""
    axis_bits: int


def _assign(phases: list[list[Job]]) -> list[list[Job]]:
    """Give each phase's jobs to the slots that have met the most of their levels before."""
    slots = [[job] for job in phases[0]]
    places = np.arange(len(slots))
    for jobs in phases[1:]:
        # Among equals, keep the order: a regular search then stays regular.
        cost = (places[:, None] - places) ** 2 / (10.0 * len(slots) ** 3)
        wanted = np.array([job.levels for job in jobs])
        for slot, history in enumerate(slots):
            if not any(job.special for job in history):
                cost[slot] += [100 * job.special for job in jobs]
            met = np.array([job.levels for job in history])[:, None]
            cost[slot] += (met != wanted).all(axis=0).sum(axis=1)
            cost[slot] += 2 * (abs(met) != abs(wanted)).all(axis=0).sum(axis=1)
        for slot, chosen in zip(*linear_sum_assignment(cost), strict=True):
            slots[slot].append(jobs[chosen])
    return slots


def _phases_of(variant: Variant, axis_bits: int, steps: int, slot_count: int) -> list[list[Job]]:
    qam = variant.constellation
    spare = axis_bits - qam.axis_bits
    jobs = [
        Job(
            index < variant.special,
            tuple(qam.levels.index(level) << spare for level in candidate),
            tuple(level << spare for level in candidate),
        )
        for index, candidate in enumerate(variant.candidates)
    ]
    jobs.sort(key=lambda job: (not job.special, job.labels))
    # Trying a candidate twice changes no minimum.
    spares = itertools.cycle(job._replace(special=False) for job in reversed(jobs))
    jobs += itertools.islice(spares, steps * slot_count - len(jobs))
    if variant.special:
        return [jobs[step::steps] for step in range(steps)]
    return [jobs[step * slot_count : (step + 1) * slot_count] for step in range(steps)]


def plan_schedule(
    pipe: Pipeline,
    variants_by_mode: Sequence[Sequence[Variant]],
    mode: Timed,
    region: Timed | None,
    operands: Sequence[Timed],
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
    slot_count = -(-most // steps)
    slots = _assign(
        [phase for v in variants for phase in _phases_of(v, axis_bits, steps, slot_count)]
    )

    def tracks(jobs: list[Job]) -> tuple[Track, ...]:
        levels = zip(*(job.levels for job in jobs), strict=True)
        labels = zip(*(job.labels for job in jobs), strict=True)
        return tuple(map(Track, levels, labels))

    index = mode if region is None else pipe.apply(Cat, region, mode, cost=0, name="variant")
    if table != list(range(len(table))):
        index = pipe.apply(lambda x: table_entry(x, table), index, cost=MUX, name="variant")
    step = pipe.step_counter([index, *operands], steps)
    phase = pipe.apply(Cat, step, index, cost=0, name="search_phase")
    special = [[job.special for job in jobs] for jobs in slots]
    return Schedule(phase, list(map(tracks, slots)), special, axis_bits)
