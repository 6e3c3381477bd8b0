"""goldcell's vectors inside your own cocotb tests. See docs/own-rtl.md."""

from collections.abc import Mapping
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles

from goldcell.api.stored_sets import opening_model, stored_rerunner
from goldcell.cocotb_tests import scoreboard
from goldcell.cocotb_tests.driver import Driver
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.sets.openings import can_open, short_passes
from goldcell.vectors.sets.vector_set import VectorSet
from goldcell.vectors.sets.vector_set import load_vector_set as load_vectors

__all__ = ["Driver", "Scoreboard", "check_resets", "load_vectors"]


class Scoreboard(scoreboard.Scoreboard):
    """Judges a core's output as ``goldcell check`` does, with the model's help in a diagnosis."""

    def _rerun(self) -> Rerun:
        return stored_rerunner(self._vectors)


async def check_resets(
    vectors: VectorSet,
    dut: Any,
    clock: Any,
    reset: Any,
    *,
    active: int = 1,
    cycles: int = 2,
    seed: int = 1,
    source: Mapping[str, Any] | None = None,
    sink: Mapping[str, Any] | None = None,
    **rules: Any,
) -> None:
    """Play short passes from several frames, each cut off by a reset, and fail on a wrong word.

    ``source`` has options for the :class:`Driver`, and ``sink`` for :meth:`Scoreboard.watch`.
    """
    model = opening_model(vectors) if can_open(Comparison.from_keys(rules)) else None
    for number, opening in enumerate(short_passes(vectors, model, seed)):
        options = {"seed": seed + number, "long_pause": 0}
        driver = Driver(opening.vectors, dut, clock, **{**options, **(source or {})})
        board = Scoreboard(opening.vectors, **rules)
        reset.value = active
        await ClockCycles(clock, cycles)
        reset.value = 1 - active
        sending = cocotb.start_soon(driver.send())
        await board.watch(dut, clock, words=opening.reach, **{**options, **(sink or {})})
        sending.cancel()
        driver.stop()
        if not (verdict := board.verdict()).passed:
            where = f"after a reset, in a pass from input frame {opening.frame}:"
            raise AssertionError("\n".join([where, *verdict.failures]))
