import itertools

import numpy as np
import pytest

from goldcell.rtl.lib.retiming import Operation, cheapest_stages

STAGE_DELAY, LAST_STAGE = 10, 5


def random_operations(seed):
    rng = np.random.default_rng(seed)
    operations = [Operation((), 0, 8, 0)]
    for place in range(1, 6):
        operands = tuple(map(int, set(rng.integers(max(place - 2, 0), place, 2))))
        operations.append(Operation(operands, int(rng.integers(9)), int(rng.integers(1, 20))))
    return [*operations, Operation((4, 5), 0, 0, LAST_STAGE)]


def registered_bits(operations, stages):
    """None if an operation comes before its operand, or a stage is too slow."""
    arrivals, last_use = [], list(stages)
    for stage, operation in zip(stages, operations, strict=True):
        before = [arrivals[x] for x in operation.operands if stages[x] == stage]
        arrivals.append(max(before, default=0) + operation.delay)
        if arrivals[-1] > STAGE_DELAY or any(stages[x] > stage for x in operation.operands):
            return None
        for x in operation.operands:
            last_use[x] = max(last_use[x], stage)
    return np.dot([operation.width for operation in operations], np.subtract(last_use, stages))


@pytest.mark.parametrize("seed", range(12))
def test_the_stages_are_the_earliest_of_the_cheapest_that_brute_force_finds(seed):
    operations = random_operations(seed)
    every = [[0, *x, LAST_STAGE] for x in itertools.product(range(LAST_STAGE + 1), repeat=5)]
    costs = [(registered_bits(operations, stages), sum(stages), stages) for stages in every]
    *_, best = min(cost for cost in costs if cost[0] is not None)
    assert cheapest_stages(operations, STAGE_DELAY) == best
