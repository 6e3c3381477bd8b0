"""goldcell's vectors inside your own cocotb tests. See docs/guides/own-rtl.md."""

import os
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, FallingEdge

from goldcell.api.stored_sets import opening_model, stored_rerunner
from goldcell.cocotb_tests import scoreboard
from goldcell.cocotb_tests.bench_test import scramble
from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.driver import Driver
from goldcell.cocotb_tests.inspection import inspected_for_any_simulator
from goldcell.cocotb_tests.passes import SCRAMBLES
from goldcell.vectors.judge.comparison import changed_word
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.judge.word_table import WordTable
from goldcell.vectors.sets.openings import short_passes
from goldcell.vectors.sets.vector_set import VectorSet
from goldcell.vectors.sets.vector_set import load_vector_set as load_vectors

__all__ = ["Driver", "Scoreboard", "check_resets", "load_vectors"]

_FILL_CYCLES = 64


class Scoreboard(scoreboard.Scoreboard):
    """Judges a core's output as ``goldcell check`` does, with the model's help in a diagnosis."""

    def _rerun(self) -> Rerun:
        return stored_rerunner(self._vectors)


def _presets(dut: Any, sources: Sequence[str | os.PathLike[str]]) -> list[str]:
    if not sources:
        return []
    presets, warnings = inspected_for_any_simulator(read_design(sources, dut._def_name))
    for warning in warnings:
        cocotb.log.warning(warning)
    return [preset.path for preset in presets]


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
    sources: Sequence[str | os.PathLike[str]] = (),
    **rules: Any,
) -> None:
    """Play short passes from several frames, each cut off by a reset, and fail on a wrong word.

    ``source`` has options for the :class:`Driver`, and ``sink`` for :meth:`Scoreboard.watch`.
    With the core's ``sources``, its initial values are replaced ahead of each reset.
    """
    comparison, presets = Comparison.from_keys(rules), _presets(dut, sources)
    passes = short_passes(vectors, opening_model(vectors), seed, comparison)
    styles, earlier = cycle(SCRAMBLES), dict[int, WordTable]()
    for number, opening in enumerate([*passes, passes[0]]):
        options = {"seed": seed + number, "long_pause": 0}
        driver = Driver(opening.vectors, dut, clock, **{**options, **(source or {})})
        board = Scoreboard(opening.vectors, **rules)
        reset.value = active
        if presets:
            await FallingEdge(clock)
            scramble(dut, {"style": next(styles), "paths": presets, "seed": seed + number}, "")
        await ClockCycles(clock, cycles)
        reset.value = 1 - active
        sending = cocotb.start_soon(driver.send())
        await board.watch(dut, clock, words=opening.reach, **{**options, **(sink or {})})
        if number % 2 == 0:  # by turns, the reset finds the core full or flowing
            await board.stall(clock, _FILL_CYCLES)
        sending.cancel()
        driver.stop()
        failures, table = list(board.verdict().failures), board.table()
        before = earlier.setdefault(opening.frame, table)
        if (
            not failures
            and (word := changed_word(opening.vectors, comparison, before, table)) is not None
        ):
            failures.append(f"word {word} is not what the core gave to the same input before")
        if failures:
            where = f"after a reset, in a pass from input frame {opening.frame}"
            where += f", with other initial values in {', '.join(presets[:6])}" * bool(presets)
            raise AssertionError("\n".join([f"{where}:", *failures]))
