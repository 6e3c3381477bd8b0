"""The cocotb test: starts each pass of ``stream_bench.v``, sleeps, and gives the verdict.

It runs inside the simulator, in a scratch folder, and imports nothing of goldcell so that it
starts quickly. It reads ``plan.json`` and keeps ``report.json`` up to date.
"""

import json
import random
import time
from pathlib import Path
from typing import Any

import cocotb
from cocotb.handle import ArrayObject, Immediate, LogicArrayObject, LogicObject, PackedObject
from cocotb.triggers import First, RisingEdge, Timer

_CLOCK_NS = 10
_CYCLES_PER_HEARTBEAT = 2048
_SECONDS_PER_REPORT = 0.2
_BURST_WORDS = 8
_COUNTERS = (
    "sent",
    "received",
    "mismatches",
    "cycles",
    "longest_silence",
    "first_sent",
    "last_sent",
    "first_received",
    "last_received",
)


def report(finished: list[dict[str, Any]], received: int = 0) -> None:
    """The changing time tells the runner that the simulation still advances."""
    state = {"passes": finished, "received": received, "time": time.monotonic()}
    Path("report.tmp").write_text(json.dumps(state))
    Path("report.tmp").replace("report.json")


def start_value(style: str, number: int, width: int, draw: random.Random) -> int:
    """``alternate`` sets neighbours apart, such as two pointers that need only be equal."""
    ones = (1 << width) - 1
    known = {"zeros": 0, "ones": ones, "alternate": ones * (number % 2)}
    return known[style] if style in known else draw.getrandbits(width)


def _overwrite(handle: Any, style: str, number: int, draw: random.Random) -> None:
    if isinstance(handle, ArrayObject):
        for element in handle:
            _overwrite(element, style, number, draw)
    elif isinstance(handle, LogicArrayObject | LogicObject | PackedObject):
        bits = len(handle)
        handle.value = Immediate(f"{start_value(style, number, bits, draw):0{bits}b}")
    elif hasattr(handle, "value") and isinstance(handle.value, int):
        handle.value = Immediate(start_value(style, number, min(len(handle), 31) - 1, draw))


def scramble(bench: Any, plan: dict[str, Any], scope: str = "core.") -> None:
    """Replace initial values, ahead of the first clock edge."""
    draw = random.Random(plan["seed"])
    for number, path in enumerate(plan["paths"]):
        if (handle := bench._get(scope + path)) is None:
            print(f"WARNING: {path}: its initial value could not be replaced, and went unchecked")
        else:
            _overwrite(handle, plan["style"], number, draw)


def _pacing(finished: list[dict[str, Any]]) -> dict[str, int]:
    """Scale pauses to the core's own speed: one of 32 cycles a word never feels a short one."""
    if not finished:
        return {"source_burst": 1, "sink_burst": 1, "patience": 0}
    free = finished[0]
    source = _BURST_WORDS * (1 + (free["last_sent"] - free["first_sent"]) // free["sent"])
    sink = _BURST_WORDS * (1 + (free["last_received"] - free["first_received"]) // free["received"])
    patience = max(free["first_received"], free["longest_silence"]) + 2 * max(source, sink)
    return {"source_burst": source, "sink_burst": sink, "patience": patience}


async def _play(bench: Any, settings: dict[str, int], finished: list[dict[str, Any]]) -> None:
    for name, value in (settings | _pacing(finished) | {"pass": len(finished) + 1}).items():
        bench[f"set_{name}"].value = value
    done, reported = RisingEdge(bench.got_done), time.monotonic()
    while await First(done, Timer(_CYCLES_PER_HEARTBEAT * _CLOCK_NS, "ns")) is not done:
        if time.monotonic() - reported > _SECONDS_PER_REPORT:
            report(finished, int(bench.got_received.value))
            reported = time.monotonic()
    # Leaving the clock edge keeps a heartbeat from ever coinciding with the end of a pass.
    await Timer(1, "ns")
    counters: dict[str, Any] = {name: int(bench[f"got_{name}"].value) for name in _COUNTERS}
    fault = bench.got_fault.value.to_bytes(byteorder="big").lstrip(b"\0").decode()
    finished.append(counters | {"fault": fault})
    report(finished)


@cocotb.test()
async def core_matches_vectors(bench: Any) -> None:
    plan = json.loads(Path("plan.json").read_text())
    finished: list[dict[str, Any]] = []
    report(finished)
    await Timer(1, "ns")
    assert Path("ports.txt").read_text() == plan["ports"], "a port has the wrong width"
    scramble(bench, plan["scramble"])
    for settings in plan["passes"]:
        await _play(bench, settings, finished)
        outcome = finished[-1]
        assert not outcome["fault"], outcome["fault"]
        assert outcome["mismatches"] == 0, "the output differs from the model's"
        assert outcome["received"] >= min(settings["cut"], settings["output_words"])
