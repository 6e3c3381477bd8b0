"""Co-simulate HDL files against a vector set."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from goldcell.cocotb_tests import cocotb_setup
from goldcell.cocotb_tests.bench_source import (
    BENCH_TOP,
    bench_source,
    bench_vectors,
    check_port_widths,
    check_top,
    port_widths,
    ports_text,
    resource,
)
from goldcell.cocotb_tests.design import Design, read_design
from goldcell.cocotb_tests.node_watch import NodeWatch
from goldcell.cocotb_tests.passes import IN_DOUBT, Run, patient, plan_runs
from goldcell.cocotb_tests.probes import Probes
from goldcell.cocotb_tests.result import CosimResult, result_of
from goldcell.cocotb_tests.simulation import (
    CounterLog,
    Counters,
    OnReport,
    Outcome,
    progress_teller,
    simulate,
)
from goldcell.cocotb_tests.simulators import (
    LONG_RUN_WORDS,
    WAVES,
    Job,
    find_simulator,
    install_program,
)
from goldcell.cocotb_tests.verdict import judge_run, unknown_timing, with_context
from goldcell.cocotb_tests.waves import save_waves, waves_format
from goldcell.errors import InputError
from goldcell.refmodel.base.config import integer, parse_value, real
from goldcell.runtime.scratch import scratch_folder
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.sets.openings import find_openings
from goldcell.vectors.sets.vector_set import VectorSet

MAX_STALL = 0.99
IDLE_LIMIT = 250_000
_TEST_MODULE = "goldcell_bench_test"

Watching = tuple[float, OnReport, Design]


def _under_cocotb(
    run: Run,
    plan: Mapping[str, object],
    command: list[str],
    folder: Path,
    environment: dict[str, str],
    watching: Watching,
) -> Outcome:
    for attempt in (run, patient(run)):
        passes = [played.settings for played in attempt.passes]
        (folder / "plan.json").write_text(json.dumps({**plan, "passes": passes}))
        outcome = simulate(command, folder, environment, *watching)
        if all(counters["fault"] != IN_DOUBT for counters in outcome.passes):
            break
    return outcome


def _alone(
    run: Run, command: list[str], folder: Path, environment: dict[str, str], watching: Watching
) -> Outcome:
    """A short pass from power-up, which would take less time than Python's start."""
    (played,) = run.passes
    settings = [f"+set_{name}={value:x}" for name, value in (played.settings | {"pass": 1}).items()]
    environment, log = cocotb_setup.without_python(environment), CounterLog(folder)
    outcome = simulate([*command, *settings], folder, environment, *watching, log.report)
    return replace(outcome, cocotb_passed=True)


def cosimulate(
    vector_set: VectorSet,
    sources: Sequence[str | os.PathLike[str]] | Design,
    top: str,
    *,
    sim: str = "verilator",
    stall: float = 0.2,
    seed: int = 0,
    reset_midstream: bool = True,
    waves: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    idle_limit: int = IDLE_LIMIT,
    busy_cycles: int = 0,
    frozen_seconds: float = 120.0,
    rerun: Rerun | None = None,
    probes: Probes | None = None,
    model: Rerun | None = None,
    nodes: NodeWatch | None = None,
) -> CosimResult:
    """Play the vectors into module ``top`` and judge its output.

    A core fails if no word moves for ``idle_limit`` cycles beyond the ``busy_cycles`` that it may
    spend on a frame, or if simulated time stands still for ``frozen_seconds``. One that does not
    compile, or has the wrong ports, raises InputError. ``rerun`` serves the diagnosis.
    With a ``model``, passes also open at later frames.
    """
    stall = parse_value("stall", real(0, MAX_STALL), stall)
    seed = parse_value("seed", integer(0, 2**64), seed)
    idle_limit = parse_value("idle_limit", integer(1, 2**31), idle_limit + busy_cycles)
    frozen_seconds = parse_value("frozen_seconds", real(0.5, 1e6), frozen_seconds)
    announce = progress or (lambda _: None)
    layouts, words = (vector_set.input_layout, vector_set.output_layout), vector_set.expected.words
    if not vector_set.input.words or not words:
        raise InputError("the vectors hold no input or no output words, so nothing can be checked")
    check_top(top)
    design = sources if isinstance(sources, Design) else read_design(sources, top)
    widths = port_widths(*layouts)
    dump = None if waves is None else waves_format(Path(waves))
    simulator = find_simulator(sim)
    probes = (probes or Probes()).within(design)
    nodes = nodes or NodeWatch()
    recorder = {"NODES": nodes.instance("clk", "!rst", "pass")} if nodes.bound else {}

    bench = {
        "stream_bench.vlt": resource("stream_bench.vlt"),
        "stream_bench.v": bench_source(
            top, *layouts, design.options.verilog_parameters, probes.macros | recorder
        ),
        **nodes.sources,
    }
    bench |= {"probe.v": resource("probe.v")} if probes.taps else {}
    long_run = max(words, vector_set.input.words, busy_cycles) > LONG_RUN_WORDS
    with nodes.building(top):
        program = simulator.build(Job(design, BENCH_TOP, bench, dump, long_run), announce)
    openings = find_openings(vector_set, model, seed)
    sets = [vector_set, *(opening.vectors for opening in openings)]
    runs = plan_runs(
        vector_set,
        openings,
        stall=stall,
        seed=seed,
        reset_midstream=reset_midstream,
        idle_limit=idle_limit,
        stop_early=dump is not None,
        two_state=simulator.two_state,
        has_presets=bool(design.presets),
        busy_cycles=busy_cycles,
    )

    announce(f"simulating {words:,} words on {simulator.name}")
    passes: list[Counters] = []
    warned: tuple[str, ...] = ()
    test = {f"{_TEST_MODULE}.py": resource("bench_test.py")}
    with scratch_folder(bench_vectors(sets) | test | probes.files | design.files) as folder:
        install_program(folder, program)
        environment = cocotb_setup.prepare(folder, BENCH_TOP, _TEST_MODULE)
        for run in runs:
            command = simulator.command(dump, run.power_up, seed + run.filling)
            watching = frozen_seconds, progress_teller(run, announce), design
            if run is runs[0] or run.scramble:
                plan = {"ports": ports_text(widths), "scramble": run.scrambling(design.presets)}
                outcome = _under_cocotb(run, plan, command, folder, environment, watching)
            else:
                outcome = _alone(run, command, folder, environment, watching)
            warned = warned or outcome.notes
            if (folder / "ports.txt").exists():
                check_port_widths(top, widths, (folder / "ports.txt").read_text())
            passes += outcome.passes
            failure = judge_run(sets, run, outcome, folder, rerun)
            failure = probes.judged(failure, run, outcome.passes, folder, words)
            failure = with_context(failure, run, outcome, design)
            failure = nodes.judged(failure, run, sets, folder) or unknown_timing(run, passes)
            if waves is not None and (failure or run is runs[0]) and (folder / WAVES).exists():
                save_waves(folder / WAVES, Path(waves))
            if failure:
                break

    tool = {"simulator": simulator.name, "simulator_version": simulator.version}
    notes = probes.notes + nodes.notes + warned
    return result_of(failure, passes, design, words, stall=stall, seed=seed, notes=notes, **tool)
