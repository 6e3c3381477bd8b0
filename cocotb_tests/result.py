"""The verdict of a co-simulation."""

import dataclasses
import json
from dataclasses import dataclass
from typing import Any

from goldcell.vectors.compare import Mismatch


@dataclass(frozen=True, kw_only=True)
class CosimResult:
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

    def to_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(dataclasses.asdict(self)))
