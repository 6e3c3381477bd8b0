"""Choose the pipeline stage of each operation so that the fewest bits are registered.

This is Leiserson and Saxe's minimum-area retiming. All constraints bound the difference of two
stages, so the linear program's optimum is in whole numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array


@dataclass(frozen=True)
class Operation:
    operands: tuple[int, ...]
    """Places of earlier operations in the list."""
    delay: int
    width: int
    stage: int | None = None
    """If it may not move."""


def _too_far_apart(operations: Sequence[Operation], stage_delay: int) -> list[tuple[int, int]]:
    """Pairs that a path too slow for one stage joins. Longer paths follow from these."""
    pairs = []
    within_reach: list[dict[int, int]] = []
    for place, operation in enumerate(operations):
        delays: dict[int, int] = {}
        for operand in operation.operands:
            for start, delay in within_reach[operand].items():
                delays[start] = max(delay, delays.get(start, 0))
        slow = {s for s, delay in delays.items() if 0 < delay > stage_delay - operation.delay}
        pairs += [(start, place) for start in sorted(slow)]
        reach = {s: delay + operation.delay for s, delay in delays.items() if s not in slow}
        within_reach.append(reach | {place: operation.delay})
    return pairs


def cheapest_stages(operations: Sequence[Operation], stage_delay: int) -> list[int]:
    """Of all cheapest schedules the earliest, which is unique, so no solver's whim shows."""
    count = len(operations)
    # Variable n is operation n's stage; variable count + n is the stage of its last use.
    rules = [(early, late, 1) for early, late in _too_far_apart(operations, stage_delay)]
    for place, operation in enumerate(operations):
        rules.append((place, count + place, 0))
        for operand in operation.operands:
            rules += [(operand, place, 0), (place, count + operand, 0)]
    early, late, gap = np.array(rules).T
    rows = np.tile(np.arange(len(rules)), 2)
    signs = np.repeat([1, -1], len(rules))
    matrix = coo_array((signs, (rows, np.concatenate([early, late]))), (len(rules), 2 * count))

    # Moving every operation by a stage costs less than one registered bit.
    bit_costs = (count + 1) * np.array([operation.width for operation in operations])
    bounds = [(operation.stage or 0, operation.stage) for operation in operations]
    solution = linprog(
        np.concatenate([1 - bit_costs, bit_costs]),
        A_ub=matrix,
        b_ub=-gap,
        bounds=bounds + [(0, None)] * count,
        method="highs-ds",
    )
    assert solution.success, solution.message
    return [round(stage) for stage in solution.x[:count]]
