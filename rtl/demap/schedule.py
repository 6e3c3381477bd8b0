"""Which candidate each piece of hardware tries, at each step, in each variant of a search.

A variant is a mode with one of its regions or groups. A phase is a step of a variant. A slot is
the hardware for one candidate; it costs least when its levels change little from phase to phase.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from amaranth import Cat
from scipy.optimize import linear_sum_assignment

from goldcell.refmodel.standards.constellations import Constellation
from goldcell.rtl.demap.operators import table_entry
from goldcell.rtl.pipeline import GATE, Pipeline, Timed

Candidate = tuple[int, ...]
Variant = tuple[Constellation, Sequence[Candidate]]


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
    axis_bits: int


def _assign(phases: list[list[Candidate]]) -> list[tuple[Candidate, ...]]:
    """Give each phase's candidates to the slots that have met the most of their levels before."""
    slots: list[list[Candidate]] = [[candidate] for candidate in phases[0]]
    places = np.arange(len(slots))
    for candidates in phases[1:]:
        # Among equals, keep the order: a regular search then stays regular.
        cost = (places[:, None] - places) ** 2 / (10.0 * len(slots) ** 3)
        for axis, wanted in enumerate(np.array(candidates).T):
            for slot, history in enumerate(slots):
                met = [candidate[axis] for candidate in history]
                cost[slot] += ~np.isin(wanted, met) + 2 * ~np.isin(abs(wanted), np.abs(met))
        for slot, chosen in zip(*linear_sum_assignment(cost), strict=True):
            slots[slot].append(candidates[chosen])
    return [tuple(slot) for slot in slots]


def plan_schedule(
    pipe: Pipeline,
    variants_by_mode: Sequence[Sequence[Variant]],
    mode: Timed,
    region: Timed | None,
    operands: Sequence[Timed],
) -> Schedule:
    """Spread the candidates over the clocks of a cell. ``region`` picks a variant within a mode."""
    variants = [variant for own in variants_by_mode for variant in own]
    axis_bits = max(qam.axis_bits for qam, _ in variants)
    most = max(len(candidates) for _, candidates in variants)
    steps = min(pipe.cycles, 1 << (most - 1).bit_length())
    slot_count = -(-most // steps)

    phases: list[list[Candidate]] = []
    labels: list[dict[int, int]] = []
    for qam, candidates in variants:
        spare = axis_bits - qam.axis_bits
        label = {level << spare: index << spare for index, level in enumerate(qam.levels)}
        scaled = [tuple(level << spare for level in candidate) for candidate in candidates]
        scaled.sort(key=lambda candidate: [label[level] for level in candidate])
        # Trying a candidate twice changes no minimum.
        padded = [scaled[index % len(scaled)] for index in range(steps * slot_count)]
        phases += [padded[step * slot_count : (step + 1) * slot_count] for step in range(steps)]
        labels += [label] * steps

    slots = [
        tuple(
            Track(levels, tuple(label[level] for label, level in zip(labels, levels, strict=True)))
            for levels in zip(*slot, strict=True)
        )
        for slot in _assign(phases)
    ]

    variant = mode if region is None else _variant_index(pipe, variants_by_mode, mode, region)
    step = pipe.step_counter([variant, *operands], steps)
    return Schedule(pipe.apply(Cat, step, variant, cost=0, name="search_phase"), slots, axis_bits)


def _variant_index(
    pipe: Pipeline, variants_by_mode: Sequence[Sequence[Variant]], mode: Timed, region: Timed
) -> Timed:
    if len(variants_by_mode) == 1:
        return region
    table: list[int] = []
    first = 0
    for own in variants_by_mode:
        table += [first + min(index, len(own) - 1) for index in range(1 << len(region.value))]
        first += len(own)
    return pipe.apply(
        lambda m, r: table_entry(Cat(r, m), table), mode, region, cost=2 * GATE, name="variant"
    )
