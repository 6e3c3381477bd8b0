"""Talk to ``agents.v``: it waits at a pipe for each pass, and logs its counters.

The simulator needs no Python for that, whose start takes as long as 400,000 cycles.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from goldcell.cocotb_tests.bench_source import resource
from goldcell.cocotb_tests.mapped.agents import Plan
from goldcell.cocotb_tests.passes import Pass
from goldcell.cocotb_tests.simulation import CounterLog, Counters

_SOURCE = "mapped/agents.v"
_SPARE_BYTES = 8


def _setting_names() -> list[str]:
    return sorted(set(re.findall(r"\bset_(\w+)", resource(_SOURCE).decode())))


def agents_source() -> bytes:
    reads = " ".join(f"read_value; set_{name} = value;" for name in _setting_names())
    return f"`define GOLDCELL_READ_SETTINGS {reads}\n".encode() + resource(_SOURCE)


def _of_the_core(plan: Plan) -> dict[str, int]:
    source, sink = plan["input"], plan["output"]
    names = ("at_rest", "reset", "enable", "reset_cycles", "reset_wait", "endless")
    found = {name: plan[name] for name in names}
    found |= {name: source[name] for name in ("markers", "word_gap", "frame_gap", "flush")}
    for table, key in (("input", "ready"), ("output", "valid"), ("status", "valid")):
        found[f"{table}_period"] = plan["periods"][plan[table]["clock"]]
        found[f"{table}_{key}"], found[f"{table}_{key}_value"] = plan[table][key]
    return found | {
        "longest_period": max(plan["periods"]),
        "input_valid": source["valid"][0],
        "input_payload": source["payload"],
        "output_payload": sink["payload"],
        "output_ready": sink["ready"][0],
        "pauses_within": source["pauses"] == "anywhere",
        "pauses_between": source["pauses"] != "never",
        "quiet": source["idle"] == "quiet",
        "holds": sink["holds"],
        "skip": sink["skip"],
        "frames": plan["status"]["total"],
    }


class Link:
    """To the agents of one simulator process."""

    def __init__(self, plans: Sequence[Plan], stdin: int, pipe: IO[bytes], folder: Path) -> None:
        self.stdin, self._plans, self._pipe, self._folder = stdin, plans, pipe, folder
        self.report = CounterLog(folder).report

    def start(self, played: Pass, earlier: Sequence[Counters]) -> None:
        from goldcell.cocotb_tests.bench_test import _pacing  # loads cocotb

        plan = self._plans[played.opening]
        values: Mapping[str, int] = (
            _of_the_core(plan) | played.settings | _pacing([*map(dict, earlier)])
        )
        size = plan["row_bytes"] + _SPARE_BYTES
        (self._folder / "settings.bin").write_bytes(
            b"".join(int(values[name]).to_bytes(size, "big") for name in _setting_names())
        )
        self._pipe.write(b"\n")

    def end(self) -> None:
        self._pipe.close()


@contextmanager
def linked(folder: Path, plans: Sequence[Plan]) -> Iterator[Link]:
    """``plans`` has one for each opening."""
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb", 0) as pipe:
        yield Link(plans, reading, pipe, folder)
