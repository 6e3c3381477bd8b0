"""Co-simulate a core behind a port map: any language, any rules of comparison."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from goldcell.cocotb_tests import cocotb_setup
from goldcell.cocotb_tests.bench_source import BENCH_TOP, check_top
from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.mapped.agents import Plan
from goldcell.cocotb_tests.mapped.beats import Framing, input_beats, row_bytes
from goldcell.cocotb_tests.mapped.bulk import linked
from goldcell.cocotb_tests.mapped.fitting import fit_vectors
from goldcell.cocotb_tests.mapped.harness import VhdlHarness, harness_for
from goldcell.cocotb_tests.mapped.port_map import PortMap
from goldcell.cocotb_tests.mapped.standard_ports import standard_map
from goldcell.cocotb_tests.mapped.verdict import Judge
from goldcell.cocotb_tests.mapped.wiring import SideWires, Wiring, asserted, mask_of
from goldcell.cocotb_tests.node_watch import NodeWatch
from goldcell.cocotb_tests.passes import IN_DOUBT, Pass, Run, patient, plan_runs
from goldcell.cocotb_tests.result import CosimResult, result_of
from goldcell.cocotb_tests.simulation import Counters, OnReport, Outcome, progress_teller, simulate
from goldcell.cocotb_tests.simulators import LONG_RUN_WORDS, WAVES
from goldcell.cocotb_tests.verdict import Failure, stopped_early, unknown_timing, with_context
from goldcell.cocotb_tests.waves import save_waves, waves_format
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Stream
from goldcell.runtime.scratch import scratch_folder, write_files
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.judge.findings import Rerun
from goldcell.vectors.judge.word_table import last_words
from goldcell.vectors.sets.openings import Opening, fair_under, find_openings, own_answer
from goldcell.vectors.sets.pauses import NEVER
from goldcell.vectors.sets.vector_set import VectorSet

FROZEN_SECONDS = 30.0
REPEATED_BEATS = 20_000
_TEST_MODULE = "goldcell.cocotb_tests.mapped.bench_test"
_PACKAGE = Path(__file__).parents[2]  # unresolved, as in a checkout this folder is a symlink


def _side_plan(wires: SideWires) -> dict[str, Any]:
    markers = [*wires.signals["first"], *wires.signals["last"], *wires.keep]
    fields = [bit for item in (*wires.data, *wires.user) for lane in item.lanes for bit in lane]
    signals = {key: [mask_of(levels), asserted(levels)] for key, levels in wires.signals.items()}
    return signals | {
        "clock": wires.clock,
        "markers": mask_of(markers),
        "payload": mask_of([*markers, *fields]),
    }


def _plan(judge: Judge) -> dict[str, Any]:
    """What ``agents.py`` needs to know of the core."""
    wiring, made = judge.wiring, judge.reader.framing
    port_map, control = wiring.map, wiring.map.control
    source = port_map.input.to_keys() | _side_plan(wiring.input)
    if not port_map.input.valid:
        source["pauses"] = "never"
    sink = _side_plan(wiring.output) | {"holds": port_map.output.holds}
    # A frame's status need not be steady, or even known, before the beat that carries it.
    passing = [item for item in wiring.output.user if item.rule.at != "every"]
    sink["payload"] &= ~mask_of(bit for item in passing for lane in item.lanes for bit in lane)
    sink["payload"] &= ~mask_of(range(wiring.ports.input_width))
    status = _side_plan(wiring.status) | {"holds": False}
    return {
        "row_bytes": row_bytes(wiring),
        "inputs": wiring.ports.input_width,
        "periods": wiring.periods_ps,
        "at_rest": wiring.at_rest,
        "reset": mask_of(wiring.reset),
        "reset_cycles": control.reset_cycles * bool(wiring.reset),
        "reset_wait": control.wait_after_reset,
        "enable": mask_of(wiring.enable),
        "endless": port_map.allows_extra_words,
        "input": source,
        "output": sink | {"total": int(made.ends[-1]), "skip": port_map.output.skip},
        "status": status | {"total": len(made.ends), "skip": 0},
    }


def _in_beats(judge: Judge) -> VectorSet:
    given = Framing(judge.vector_set.input.lengths, judge.wiring.map.input).beats
    made = judge.reader.framing.beats
    return replace(judge.vector_set, input=Stream({}, given), expected=Stream({}, made))


def _files(number: int, judge: Judge) -> dict[str, bytes]:
    """What the agents read of one opening. Verilog's ``$fread`` takes the top byte first."""
    rows, beats = input_beats(judge.wiring, judge.vector_set.input), _in_beats(judge)
    return {
        f"input.{number}.bin": rows[:, ::-1].tobytes(),
        f"input.{number}.ends": last_words(beats.input.lengths).astype(bool).tobytes(),
        f"output.{number}.ends": last_words(beats.expected.lengths).astype(bool).tobytes(),
    }


def _opening_in_beats(opening: Opening, judge: Judge) -> Opening:
    beats = _in_beats(judge)
    reach = opening.reach * beats.expected.words // opening.vectors.expected.words
    return replace(opening, vectors=beats, reach=max(reach, 1))


def _runs(
    in_beats: VectorSet, openings: list[Opening], wiring: Wiring, two_state: bool, **options: Any
) -> list[Run]:
    control = wiring.map.control
    resets, zeros = bool(wiring.reset) and control.reset_midstream, control.power_up == "zeros"
    runs = plan_runs(
        in_beats,
        openings,
        reset_midstream=resets,
        stop_early=False,
        two_state=two_state and not zeros,
        **options,
    )
    if not resets:
        fresh = (replace(one, about=one.about.partition(",")[0]) for one in runs[0].passes)
        runs[:1] = [Run("random", (one,)) for one in fresh]
    return [replace(run, power_up="zeros") for run in runs] if zeros else runs


def _shortened(runs: list[Run]) -> list[Run]:
    """A loss needs many words, but only in the first pass. The others must repeat its start."""

    def short(one: Pass) -> Pass:
        settings = one.settings
        if min(settings["cut"], settings["output_words"]) <= REPEATED_BEATS:
            return one
        share = REPEATED_BEATS / settings["output_words"]
        pauses = ("empty_at", "empty_every", "fill_at", "fill_every")
        changes = {name: math.ceil(settings[name] * share) for name in pauses}
        for name in ("source_within", "sink_within"):
            if settings[name] != NEVER:
                changes[name] = math.ceil(settings[name] * share)
        return replace(one, settings=settings | changes | {"cut": REPEATED_BEATS})

    first = runs[0].passes[0]
    return [
        replace(run, passes=tuple(one if one is first else short(one) for one in run.passes))
        for run in runs
    ]


class _Session:
    """Judges each pass as it ends, and tells the bench whether to go on."""

    def __init__(
        self,
        judges: list[Judge],
        openings: list[Opening],
        design: Design,
        folder: Path,
        announce: Callable[[str], None],
    ) -> None:
        self.design, self.openings = design, openings
        self.notes: tuple[str, ...] = ()
        self.judges, self.folder, self.announce = judges, folder, announce
        self.passes: list[Counters] = []
        self.failure: Failure | None = None
        self.environment = cocotb_setup.prepare(folder, BENCH_TOP, _TEST_MODULE)
        (folder / "goldcell").symlink_to(_PACKAGE)

    def _judge(self, number: int) -> Judge:
        whole, judge = self.judges[0], self.judges[number]
        if number and whole.earlier and not judge.earlier:
            opening = self.openings[number - 1]
            judge.earlier = own_answer(whole.vector_set, opening, whole.rules, whole.earlier)
        return judge

    def _reporter(self, run: Run, answer: Callable[[int], None]) -> OnReport:
        """``answer`` gets the number of each pass once it is judged."""
        done, tell = len(self.passes), progress_teller(run, self.announce)

        def on_report(finished: Sequence[Counters], received: int) -> None:
            tell(finished, received)
            if (number := len(self.passes) - done) < len(finished):
                played, counters = run.passes[number], finished[number]
                self.passes.append(counters)
                self.failure = self._judge(played.opening).failure(played, counters, self.folder)
                answer(number)

        return on_report

    def _per_clock(self, run: Run, command: list[str]) -> Outcome:
        folder = self.folder
        for stale in folder.glob("verdict*.txt"):
            stale.unlink()

        def answer(number: int) -> None:
            (folder / "verdict.tmp").write_text("failed" if self.failure else "passed")
            (folder / "verdict.tmp").replace(folder / f"verdict{number}.txt")

        on_report = self._reporter(run, answer)
        return simulate(command, folder, self.environment, FROZEN_SECONDS, on_report, self.design)

    def _in_bulk(self, run: Run, plans: Sequence[Plan], command: list[str]) -> Outcome:
        """cocotb is needed only to replace initial values."""
        environment = self.environment
        environment = environment if run.scramble else cocotb_setup.without_python(environment)
        with linked(self.folder, plans) as link:

            def answer(number: int) -> None:
                if self.failure or number + 1 == len(run.passes):
                    link.end()
                else:
                    link.start(run.passes[number + 1], self.passes)

            link.start(run.passes[0], self.passes)
            watching = FROZEN_SECONDS, self._reporter(run, answer), self.design
            outcome = simulate(
                command, self.folder, environment, *watching, link.report, link.stdin
            )
        return outcome if run.scramble else replace(outcome, cocotb_passed=True)

    def play(self, run: Run, plan: dict[str, Any], command: list[str]) -> None:
        done, presets = len(self.passes), () if self.design.libraries else self.design.presets
        settings = {"passes": [one.settings for one in run.passes], "earlier": self.passes}
        whole = plan | settings | {"scramble": run.scrambling(presets)}
        (self.folder / "plan.json").write_text(json.dumps(whole))
        if plan["bulk"]:
            outcome = self._in_bulk(run, plan["openings"], command)
        else:
            outcome = self._per_clock(run, command)
        judged = replace(outcome, passes=self.passes[done:])
        failure, self.notes = (
            self.failure or stopped_early(run, judged),
            self.notes or outcome.notes,
        )
        self.failure = with_context(failure, run, outcome, self.design)


def cosimulate_mapped(
    vector_set: VectorSet,
    design: Design,
    port_map: PortMap | None,
    rules: Comparison,
    *,
    sim: str,
    stall: float,
    seed: int,
    waves: Path | None,
    idle_limit: int,
    busy_cycles: int = 0,
    rerun: Rerun | None = None,
    model: Rerun | None = None,
    nodes: NodeWatch | None = None,
    progress: Callable[[str], None] | None = None,
) -> CosimResult:
    """Without a port map, the core has goldcell's own ports."""
    announce = progress or (lambda _: None)
    if not vector_set.input.words or not vector_set.expected.words:
        raise InputError("the vectors hold no input or no output words, so nothing can be checked")
    check_top(design.top)
    nodes = nodes or NodeWatch()
    harness, unseen = harness_for(design, sim, nodes), rules.left_out(vector_set)
    layouts = vector_set.input_layout, vector_set.output_layout
    port_map = port_map or standard_map(harness.ports, *layouts, unseen)
    wiring = Wiring(port_map, harness.ports, layouts, unseen)
    vector_set, notes = fit_vectors(vector_set, wiring, rules, rerun)
    openings = fair_under(rules, vector_set, find_openings(vector_set, model, seed))
    sets = [vector_set, *(opening.vectors for opening in openings)]
    judges = [Judge(one, wiring, rules, rerun) for one in sets]
    in_beats = _in_beats(judges[0]), list(map(_opening_in_beats, openings, judges[1:]))
    limit = port_map.control.time_out or idle_limit + busy_cycles
    runs = _runs(
        *in_beats,
        wiring,
        harness.two_state,
        stall=stall,
        seed=seed,
        idle_limit=limit,
        has_presets=bool(design.presets),
        busy_cycles=busy_cycles,
    )
    runs = runs if rules.max_loss is None else _shortened(runs)
    dump = None if waves is None else waves_format(waves)

    with scratch_folder() as folder:
        for number, judge in enumerate(judges):
            write_files(folder, _files(number, judge))
        long_run = max(in_beats[0].input.words, in_beats[0].expected.words) > LONG_RUN_WORDS
        harness.install(wiring.surroundings, folder, dump, long_run, announce)
        announce(f"simulating {vector_set.expected.words:,} words on {harness.name}")
        plans = [_plan(judge) for judge in judges]
        plan = plans[0] | {"openings": plans, "bulk": harness.bulk}
        session = _Session(judges, openings, design, folder, announce)
        for run in runs:
            if run.scramble and isinstance(harness, VhdlHarness):
                harness.scramble(wiring.surroundings, folder, run.scramble, seed)
            command = harness.command(dump, run.power_up, seed + run.filling)
            done = len(session.passes)
            session.play(run, plan, command)
            if any(counters["fault"] == IN_DOUBT for counters in session.passes):
                del session.passes[done:]
                session.play(patient(run), plan, command)
            endless = port_map.allows_extra_words
            session.failure = nodes.judged(session.failure, run, sets, folder, endless)
            session.failure = session.failure or unknown_timing(run, session.passes)
            if waves and (session.failure or run is runs[0]) and (folder / WAVES).exists():
                save_waves(folder / WAVES, waves)
            if session.failure:
                break

    first = judges[0].first
    if port_map.unchecked:
        notes.append(f"not checked: {'; '.join(port_map.unchecked)}")
    return result_of(
        *(session.failure, session.passes, design, vector_set.expected.words),
        simulator=harness.name,
        simulator_version=harness.version,
        stall=stall,
        seed=seed,
        notes=(*notes, *nodes.notes, *session.notes, *(first.notes if first else ())),
        loss=first.loss if first else None,
    )
