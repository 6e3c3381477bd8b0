"""Play the passes of ``cosim`` on its own bench, in processes that start in a millisecond."""

import subprocess
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from goldcell.cocotb_tests.bench_source import (
    BENCH_TOP,
    bench_source,
    bench_vectors,
    port_widths,
    resource,
)
from goldcell.cocotb_tests.bench_test import _COUNTERS, _pacing
from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.passes import Run, patient, plan_runs
from goldcell.cocotb_tests.probes import Probes
from goldcell.cocotb_tests.runner import IDLE_LIMIT
from goldcell.cocotb_tests.simulators import Job, Recipe, Verilator, install_program
from goldcell.cocotb_tests.verdict import unknown_timing
from goldcell.errors import InputError, ToolError
from goldcell.runtime import processes
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import MAKE, VERILATOR, first_error, tool_environment
from goldcell.vectors.sets.openings import Opening
from goldcell.vectors.sets.vector_set import VectorSet

WRAPPER = "goldcell_wrapper"
_CYCLES_PER_STEP = 16384
# The compiler's time grows faster than a function's length.
_SHORT_FUNCTIONS = ("--output-split-cfuncs", "500")


@dataclass(frozen=True)
class Plan:
    """The arguments of ``cosim`` that shape its passes."""

    vector_set: VectorSet
    stall: float
    seed: int
    busy_cycles: int
    openings: Sequence[Opening] = ()
    probes: Probes = field(default_factory=Probes)
    power_ups: bool = True
    """Whether to add the short passes from power-up."""
    short_first: bool = False
    """Whether those come first. That changes no verdict, but finds a lost reset sooner."""

    @property
    def runs(self) -> list[Run]:
        runs = plan_runs(
            self.vector_set,
            self.openings,
            stall=self.stall,
            seed=self.seed,
            reset_midstream=True,
            idle_limit=IDLE_LIMIT + self.busy_cycles,
            stop_early=True,
            two_state=True,
            busy_cycles=self.busy_cycles,
        )
        long, short = runs[:1], runs[1:] if self.power_ups else []
        return list(map(patient, short + long if self.short_first else long + short))

    def wrapper(self, top: str, body: str, more_ports: Sequence[str] = ()) -> str:
        """A module with the ports of ``top``, which holds ``body`` and an instance of it."""
        widths = port_widths(self.vector_set.input_layout, self.vector_set.output_layout)
        ports = [
            f"{'output' if name.startswith('m_') != name.endswith('tready') else 'input'} "
            f"[{width - 1}:0] {name}"
            for name, width in widths.items()
        ]
        connections = ", ".join([*(f".{name}({name})" for name in widths), *more_ports])
        seen = "".join(
            f"  wire [{width - 1}:0] {name} = wrapped.{name};\n"
            for name, width in self.probes.widths.items()
        )
        return (
            f"module {WRAPPER}({', '.join(ports)});\n{body}\n{seen}"
            f"  {top} wrapped({connections});\nendmodule\n"
        )


@dataclass(frozen=True)
class Moment:
    """How far a simulation has come."""

    cycles: int
    """Of the passes that have ended."""
    seconds: float
    """Of the simulator's CPU time, which a busy machine does not stretch."""
    fault: str | None = None


class _Verilator(Verilator):
    def __init__(self, flags: Sequence[str]) -> None:
        super().__init__()
        self._flags = flags

    def recipes(self, job: Job) -> list[Recipe]:
        """The optimised build of ``cosim``, with another main program."""
        recipe = super().recipes(job)[0]
        (_, verilate), (_, make) = recipe.commands
        libraries = verilate.index("-LDFLAGS")
        verilate = (
            *verilate[:libraries],
            *_SHORT_FUNCTIONS,
            *self._flags,
            *verilate[libraries + 2 :],
        )
        files = recipe.files | {
            "main.cpp": resource("coverage/player.cpp"),
            "toggles.h": resource("coverage/toggles.h"),
        }
        make = (*make, "OPT_FAST=-O1 -include toggles.h")
        return [Recipe(files, ((VERILATOR, verilate), (MAKE, make)))]


class _Process:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin
        assert process.stdout
        self._commands, self._answers = process.stdin, process.stdout

    def set(self, settings: Mapping[str, int]) -> None:
        self._commands.writelines(f"set set_{name} {value:x}\n" for name, value in settings.items())

    def seconds(self) -> float:
        return self.ask("time 1000") / 1000

    def ask(self, command: str) -> int:
        try:
            print(command, file=self._commands, flush=True)
            answer = self._answers.readline()
            return int(answer, 16)
        except BrokenPipeError:
            raise ToolError("the simulator stopped without a verdict") from None
        except ValueError:
            raise ToolError(f"the simulator stopped: {first_error(answer)}") from None


class Player:
    """A compiled bench and its vectors. Several threads may play at once."""

    def __init__(self, plan: Plan, simulator: Verilator, folder: Path) -> None:
        self._plan, self._runs, self._simulator, self.folder = plan, plan.runs, simulator, folder

    @contextmanager
    def _started(self, run: Run, arguments: Sequence[str]) -> Iterator[_Process]:
        seed = self._plan.seed + run.filling
        command = [*self._simulator.command(None, run.power_up, seed), *arguments]
        with processes.started(
            command,
            cwd=self.folder,
            env=tool_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as process:
            yield _Process(process)
            process.communicate()

    def play(self, *arguments: str) -> Generator[Moment, None, None]:
        """Ends after the last pass or with a fault, which the bench's time-out makes certain."""
        cycles, earlier = 0, 0.0
        passes: list[dict[str, Any]] = []
        for run in self._runs:
            finished: list[dict[str, Any]] = []
            with self._started(run, arguments) as bench:
                for played in run.passes:
                    bench.set(played.settings | _pacing(finished) | {"pass": len(finished) + 1})
                    while not bench.ask(f"run {_CYCLES_PER_STEP}"):
                        yield Moment(cycles, earlier + bench.seconds())
                    counters = {name: bench.ask(f"get got_{name}") for name in _COUNTERS}
                    name = bench.ask("get got_fault")
                    broken_rule = name.to_bytes((name.bit_length() + 7) // 8).decode()
                    fault = "mismatch" if counters["mismatches"] else broken_rule or None
                    cycles += counters["cycles"]
                    yield Moment(cycles, earlier + bench.seconds(), fault)
                    if fault:
                        return
                    finished.append(counters)
                earlier += bench.seconds()
            passes += finished
            if failure := unknown_timing(run, passes):
                yield Moment(cycles, earlier, failure.fault)
                return

    def play_original(self, *arguments: str) -> None:
        *_, end = self.play(*arguments)
        if end.fault:
            raise InputError(
                f"the core itself fails these vectors ({end.fault}); `goldcell cosim` shows why"
            )


@contextmanager
def built_player(
    plan: Plan, sources: Mapping[str, str], flags: Sequence[str], announce: Callable[[str], None]
) -> Iterator[Player]:
    """``sources`` hold a module that :meth:`Plan.wrapper` made, by their file names."""
    vectors, simulator = plan.vector_set, _Verilator(flags)
    if not vectors.input.words or not vectors.expected.words:
        raise InputError("the vectors hold no input or no output words, so nothing can be measured")
    files = {name: text.encode() for name, text in sources.items()}
    design = Design(WRAPPER, files=files, sources=[*files], origins={x: Path(x) for x in files})
    wrong_tap = " || ".join(f"probe_{stage}.wrong" for stage in plan.probes.taps)
    macros = plan.probes.macros | ({"STOP_AT_TAP": wrong_tap} if wrong_tap else {})
    layouts = vectors.input_layout, vectors.output_layout
    bench = {
        "stream_bench.vlt": resource("stream_bench.vlt"),
        "stream_bench.v": bench_source(WRAPPER, *layouts, more=macros),
        "probe.v": resource("probe.v"),
    }
    program = simulator.build(Job(design, BENCH_TOP, bench, long_run=True), announce)
    played = bench_vectors([vectors, *(one.vectors for one in plan.openings)])
    with scratch_folder(played | plan.probes.files) as folder:
        install_program(folder, program)
        yield Player(plan, simulator, folder)
