"""The verdict of a co-simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.simulation import Counters
from goldcell.cocotb_tests.verdict import Failure
from goldcell.results import Result
from goldcell.vectors.judge.findings import Cause, Mismatch
from goldcell.vectors.judge.relative_loss import RelativeLoss


@dataclass(frozen=True, kw_only=True)
class CosimResult(Result):
    passed: bool
    words: int
    """Output words compared in one pass: all of them, or those of the pass that failed."""
    mismatches: int
    """How many of those were wrong. A core can also fail with none, by breaking a rule."""
    cycles: int
    """Clock cycles simulated, over all passes."""
    cycles_per_word: float | None
    """Per output word, without stalls and without the latency. None if it cannot be measured."""
    latency_cycles: int | None
    """From the first word in to the first word out, without stalls."""
    simulator: str
    simulator_version: str
    stall: float
    seed: int
    fault: str | None
    """A short name for the first thing that went wrong."""
    failures: tuple[str, ...]
    first_mismatches: tuple[Mismatch, ...]
    causes: tuple[Cause, ...] = ()
    """The usual causes that explain the mismatches."""
    notes: tuple[str, ...] = ()
    """What was left out or measured."""
    loss: RelativeLoss | None = None
    first_stage: str | None = None
    """In a chain, the first stage whose words differ from the model's."""
    first_node: str | None = None
    """The same among the nodes that a port map binds."""


def result_of(
    failure: Failure | None, passes: Sequence[Counters], design: Design, words: int, **rest: Any
) -> CosimResult:
    """``words`` is what a core that passes has given."""
    cycles_per_word, latency_cycles = _timing(passes, words)
    return CosimResult(
        passed=failure is None,
        words=failure.words if failure else words,
        mismatches=failure.mismatches if failure else 0,
        cycles=sum(counters["cycles"] for counters in passes),
        cycles_per_word=cycles_per_word,
        latency_cycles=latency_cycles,
        fault=failure.fault if failure else None,
        failures=tuple(map(design.with_own_names, failure.lines)) if failure else (),
        first_mismatches=failure.first_mismatches if failure else (),
        causes=failure.causes if failure else (),
        first_stage=failure.stage if failure else None,
        first_node=failure.node if failure else None,
        **rest,
    )


def _timing(passes: Sequence[Counters], words: int) -> tuple[float | None, int | None]:
    """Cycles per word and latency, from the first pass, which has no stalls."""
    if not passes or passes[0]["fault"]:
        return None, None
    free = passes[0]
    # The slower port sets the pace: a block core may emit in a burst what it took in slowly.
    span = max(free[f"last_{side}"] - free[f"first_{side}"] for side in ("sent", "received"))
    beats = free["received"]
    pace = round(span / (beats - 1) * (beats / words), 4) if beats > 1 else None
    return pace, free["first_received"] - free["first_sent"]
