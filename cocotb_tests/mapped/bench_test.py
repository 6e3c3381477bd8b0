"""The cocotb test of a mapped core. It reads ``plan.json``.

Around a VHDL core it wakes at each falling edge, where nothing can race, records the output, and
after each pass waits for the runner's verdict. A Verilog core has ``agents.v`` for all that.
"""

import json
import os
import time
from pathlib import Path
from typing import Any

import cocotb
from cocotb.handle import Immediate
from cocotb.triggers import RisingEdge, Timer

from goldcell.cocotb_tests.bench_test import _pacing, report, scramble
from goldcell.cocotb_tests.mapped.agents import (
    BrokenRuleError,
    Plan,
    Referee,
    Sink,
    Source,
    next_random,
)

_SECONDS_PER_REPORT = 0.2
_ONES = str.maketrans("LHXZUW-xz", "010000000")
_UNKNOWNS = str.maketrans("1LHXZUW-xz", "0001111111")


class _Pins:
    def __init__(self, bench: Any, plan: Plan) -> None:
        self._drive, self._shift, self._periods = bench.drive, plan["inputs"], plan["periods"]
        self._seen = [getattr(bench, f"seen_{n}") for n in range(len(self._periods))]
        self._timers: dict[int, Timer] = {}
        self._now, self._driven = 0, plan["at_rest"] ^ plan["reset"]

    def drive(self, bits: int) -> None:
        if bits != self._driven:
            self._drive.value, self._driven = Immediate(bits), bits

    def sample(self, clock: int) -> tuple[int, int]:
        text = str(self._seen[clock].value)
        ones, unknowns = int(text.translate(_ONES), 2), int(text.translate(_UNKNOWNS), 2)
        return ones << self._shift | self._driven, unknowns << self._shift

    def fell(self, clock: int) -> bool:
        return bool(self._now % self._periods[clock] == 0)

    def next_fall(self, clocks: set[int], after_ps: int = 1) -> Timer:
        step = after_ps + min(-(self._now + after_ps) % self._periods[n] for n in clocks)
        self._now += step
        if step not in self._timers:
            self._timers[step] = Timer(step, "ps")
        return self._timers[step]


class _Bench:
    def __init__(self, bench: Any, plan: Plan) -> None:
        self.plan, self.pins = plan, _Pins(bench, plan)
        self.finished: list[dict[str, Any]] = []
        self._reported = 0.0

    def tell(self, received: int = 0) -> None:
        if time.monotonic() - self._reported > _SECONDS_PER_REPORT:
            report(self.finished, received)
            self._reported = time.monotonic()

    async def one_pass(self, settings: Plan) -> None:
        plan = {**self.plan, **self.plan["openings"][settings["opening"]]}
        settings = {**settings, **_pacing(plan["earlier"] + self.finished)}
        self.finished.append(await self.counters_of(plan, settings))
        report(self.finished)

    async def reset(self) -> None:
        plan, pins = self.plan, self.pins
        for flips, cycles in ((plan["reset"], plan["reset_cycles"]), (0, plan["reset_wait"])):
            pins.drive(plan["at_rest"] ^ flips)
            for _ in range(cycles):
                await pins.next_fall({plan["input"]["clock"]}, max(plan["periods"]))
                self.tell()

    async def play(self, referee: Referee) -> None:
        plan, pins, settings = self.plan, self.pins, referee.settings
        source, sink, status = referee.source, referee.sink, referee.status
        into, out_of, beside = (plan[table]["clock"] for table in ("input", "output", "status"))
        clocks = {into, out_of, *([beside] if status else [])}
        random, disabled = ~settings["sink_seed"], 0
        while True:
            await pins.next_fall(clocks)
            edges = {n: pins.sample(n) for n in clocks if pins.fell(n)}
            if plan["enable"] and into in edges:
                # To the bench as to the core, an edge without the enable never happened.
                if disabled:
                    del edges[into]
                random = next_random(random)
                disabled = plan["enable"] * (random >> 48 < source.stall)
            started = source.started
            moves = {
                "sent": into in edges and source.tick(*edges[into]),
                "status": status and beside in edges and status.tick(*edges[beside], started),
                "received": out_of in edges and sink.tick(*edges[out_of], started),
            }
            for what in filter(moves.get, moves):
                referee.moved(what)
            if out_of in edges and referee.is_over():
                return
            pins.drive(plan["at_rest"] ^ source.flips ^ sink.flips ^ disabled)
            self.tell(sink.count)

    async def counters_of(self, plan: Plan, settings: Plan) -> dict[str, Any]:
        fault, names = "", ("input.{}.bin", "input.{}.ends", "output.{}.ends")
        *given, ends = (Path(name.format(settings["opening"])).read_bytes() for name in names)
        with Path("output.bin").open("wb") as beats, Path("status.bin").open("wb") as statuses:
            has_status = plan["status"]["valid"][0]
            status = Sink(plan, settings, "status", statuses) if has_status else None
            source = Source(plan, settings, *given)
            sink = Sink(plan, settings, "output", beats, ends)
            referee = Referee(settings, source, sink, status)
            await self.reset()
            try:
                await self.play(referee)
            except BrokenRuleError as error:
                fault = str(error)
        return referee.counters() | {"fault": fault}


def _passed(number: int, runner: int) -> bool:
    answer = Path(f"verdict{number}.txt")
    while not answer.exists() and os.getppid() == runner:
        time.sleep(0.005)
    return answer.exists() and answer.read_text() == "passed"


@cocotb.test()
async def mapped_core_matches_vectors(dut: Any) -> None:
    plan, runner = json.loads(Path("plan.json").read_text()), os.getppid()
    if plan["bulk"]:
        await Timer(2, "ps")
        scramble(dut, plan["scramble"])
        await RisingEdge(dut.agents.finished)
        return
    bench = _Bench(dut, plan)
    bench.tell()
    for number, settings in enumerate(bench.plan["passes"]):
        await bench.one_pass(settings)
        assert _passed(number, runner), "the pass failed"
