"""Our RTL, or a user's, against the model."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from goldcell.api.job import Job, file_keys, make_job
from goldcell.api.option_checks import (
    checked_dut,
    checked_path,
    checked_seed,
    checked_words,
    optional_path,
)
from goldcell.api.options import (
    SEED,
    SIMULATOR,
    STALL,
    ArraySource,
    ConfigSource,
    Pathlike,
    Progress,
)
from goldcell.api.own_hdl import Libraries, Values, checked_hdl, hdl_words, refuse_without_dut
from goldcell.api.own_rtl import DutOptions, OwnRtl
from goldcell.api.replay import replay_command
from goldcell.api.stored_sets import (
    check_replay,
    is_current,
    opening_model,
    revision_notes,
    stored_job,
    stored_rerunner,
)
from goldcell.api.tracing import tracer_of
from goldcell.api.write_vectors import check_comparison, vector_warnings, vectors_for
from goldcell.api.write_verilog import Rtl
from goldcell.cocotb_tests.inspection import inspected
from goldcell.cocotb_tests.mapped.runner import cosimulate_mapped
from goldcell.cocotb_tests.node_watch import NodeWatch
from goldcell.cocotb_tests.probes import Probes
from goldcell.cocotb_tests.result import CosimResult
from goldcell.cocotb_tests.runner import IDLE_LIMIT, MAX_STALL, cosimulate
from goldcell.cocotb_tests.simulators import find_simulator
from goldcell.cocotb_tests.waves import waves_format
from goldcell.cores import find_core
from goldcell.errors import InputError
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.config import CoreConfig, flatten_keys, parse_value, real
from goldcell.refmodel.base.streams import Layout, Scale, Stream
from goldcell.refmodel.chains.chain import status_of
from goldcell.vectors.judge.junit import JunitReport
from goldcell.vectors.sets.vector_set import VectorSet, load_vector_set

REPLAY_WAVES = "mismatch.vcd"


@dataclass(frozen=True, kw_only=True)
class Verdict(CosimResult):
    core: str
    top: str
    replay: str | None
    """After a failure, the command that repeats it with a waveform."""
    input_scale: Scale
    warnings: list[str]


def _has_fields(tap: Stream, layout: Layout) -> bool:
    names = [{field.name for field in fields} for fields in (layout.data, layout.user)]
    return names == [set(tap.data), set(tap.user)]


def probes_of(config: CoreConfig, vector_set: VectorSet) -> Probes | None:
    """A set of another revision may lack a stage, or hold other fields after it."""
    if not isinstance(config, ChainConfig):
        return None
    stored = vector_set.taps
    *inner, (last, _) = config.ports.items()
    taps = {
        stage: (ports.gives, stored[stage])
        for stage, ports in inner
        if stage in stored and _has_fields(stored[stage], ports.gives)
    }
    return Probes(taps, status_of(config, stored), last if len(taps) == len(inner) else None)


def _node_watch(job: Job, vector_set: VectorSet, own: OwnRtl) -> NodeWatch:
    with own.nodes[0].at():
        tracer = tracer_of(job)
        if not is_current(vector_set):
            raise InputError("nodes follow today's arithmetic, and these vectors hold another")
    tracer.check_size(job.config, vector_set.input.words)
    return NodeWatch.of(own.nodes, tracer.nodes(job.config), partial(tracer, job.config))


@dataclass(frozen=True)
class Bench:
    """How to simulate, checked before any long work."""

    sim: str
    stall: float
    seed: int
    waves: Path | None

    @classmethod
    def checked(
        cls,
        sim: str | None,
        stall: float,
        seed: int,
        waves: Pathlike | None = None,
        *,
        vhdl: bool = False,
    ) -> "Bench":
        stall, seed = parse_value("stall", real(0, MAX_STALL), stall), checked_seed(seed)
        path = optional_path("--waves", waves)
        if path is not None:
            waves_format(path)
        name = ("ghdl" if vhdl else SIMULATOR) if sim is None else str(sim).strip().lower()
        if vhdl and name != "ghdl":
            raise InputError(f"VHDL needs the simulator ghdl, not {name[:60]!r}; leave out --sim")
        if not vhdl:
            find_simulator(name)
        return cls(name, stall, seed, path)

    def replay_options(self, default_waves: Path) -> dict[str, Any]:
        waves = self.waves or default_waves
        return {"--sim": self.sim, "--seed": self.seed, "--stall": self.stall, "--waves": waves}

    def judge(
        self,
        vector_set: VectorSet,
        sources: list[Path],
        top: str,
        replay: str | None,
        progress: Progress,
        own: OwnRtl | None = None,
    ) -> Verdict:
        job = stored_job(vector_set)
        busy = job.core.busy_cycles(job.config)
        options = dataclasses.asdict(self)
        options.update(progress=progress, rerun=stored_rerunner(vector_set))
        options.update(model=opening_model(vector_set))
        notes: tuple[str, ...] = ()
        warnings = vector_warnings(vector_set)
        if own and own.nodes:
            options.update(nodes=_node_watch(job, vector_set, own))
        if own:
            trusted = bool(own.port_map and own.port_map.control.power_up == "zeros")
            seen = inspected(own.design, self.sim, trusts_initial_values=trusted)
            own, notes = dataclasses.replace(own, design=seen.design), seen.notes
            warnings += seen.warnings
        if own is None or own.suits_bulk_mode:
            options.update(busy_cycles=busy, probes=probes_of(job.config, vector_set))
            result = cosimulate(vector_set, own.design if own else sources, top, **options)
        else:
            mapped = own.design, own.port_map, own.rules
            result = cosimulate_mapped(
                vector_set, *mapped, idle_limit=IDLE_LIMIT, busy_cycles=busy, **options
            )
        result = dataclasses.replace(result, notes=(*result.notes, *notes))
        return Verdict(
            **{item.name: getattr(result, item.name) for item in dataclasses.fields(result)},
            core=vector_set.core,
            top=top,
            replay=None if result.passed else replay,
            warnings=warnings + revision_notes(vector_set) * (not result.passed),
            input_scale=vector_set.input_scale,
        )


def _job_of_stored(
    stored: VectorSet, core: str | None, keys: Mapping[str, Any], config: ConfigSource
) -> Job:
    if core is not None and find_core(core).name != stored.core:
        raise InputError(f"the vectors are for {stored.core}, not for {core}")
    job = stored_job(stored)
    known = job.config.key_info()
    made = job.config.to_keys()
    given = make_job(stored.core, keys, made | file_keys(config, known)).config.to_keys()
    for name, value in made.items():
        if given[name] != value:
            raise InputError(f"the vectors were made with another {name}; leave the key out")
    return job


def job_and_input(
    core: str | None,
    keys: Mapping[str, Any],
    config: ConfigSource,
    arrays: ArraySource | None,
    vectors: Pathlike | None,
    words: int | None,
    *,
    for_our_rtl: bool = True,
) -> tuple[Job, VectorSet | None, int | None]:
    """The job, with the stored set if one is named, or else the checked size of its stimulus."""
    if vectors is not None:
        if arrays is not None or words is not None:
            raise InputError("--vectors is the input; leave out --in and --words")
        stored = load_vector_set(folder := checked_path("--vectors", vectors))
        job = _job_of_stored(stored, core, keys, config)
        if for_our_rtl:
            check_replay(stored, folder)
        return job, stored, None
    if core is None:
        raise InputError("name a core, or give --vectors DIR; `goldcell cores` lists the cores")
    words = checked_words(words, arrays is not None)
    return make_job(core, keys, config, arrays), None, words


def _as_words(job: Job, keys: Mapping[str, Any], config: ConfigSource) -> dict[str, Any]:
    """The keys that came from no file."""
    known = job.config.key_info().keys() - job.config.idle_keys().keys()
    in_memory = flatten_keys(config, known) if isinstance(config, Mapping) else {}
    return {k: v for k, v in (in_memory | flatten_keys(keys, known)).items() if k in known}


def _if_path(source: Any) -> Any:
    return Path(source) if isinstance(source, str | os.PathLike) else source


def cosim(
    core: str | None = None,
    arrays: ArraySource | None = None,
    /,
    *,
    sim: str | None = None,
    seed: int = SEED,
    stall: float = STALL,
    words: int | None = None,
    waves: Pathlike | None = None,
    vectors: Pathlike | None = None,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    top: str | None = None,
    ports: Pathlike | None = None,
    parameters: Values = (),
    defines: Values = (),
    include: Pathlike | Sequence[Pathlike] = (),
    libraries: Libraries = (),
    tool_flags: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    ignore_parity: bool = False,
    ignore_failed: bool = False,
    tolerance: int | None = None,
    decisions: bool = False,
    max_loss: float | None = None,
    junit: Pathlike | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> Verdict:
    """Co-simulate on ``arrays``, a stored set or seeded stimulus. A failure is a result."""
    report = JunitReport(optional_path("--junit", junit), "cosim")
    job, stored, words = job_and_input(
        core, keys, config, arrays, vectors, words, for_our_rtl=dut is None
    )
    hdl = checked_hdl(parameters, defines, include, libraries, tool_flags)
    for_dut = DutOptions.checked(
        hdl, ports, ignore, ignore_parity, ignore_failed, tolerance, decisions, max_loss
    )
    rtl, sources, own = None, None, None
    if dut is None:
        refuse_without_dut(for_dut.words)
        rtl = Rtl.of(job, top)
        top = rtl.top
    else:
        sources, top = checked_dut(dut, top)
        output = (stored or job.config).output_layout
        with report.refusals(job.core.name, top):
            own = for_dut.read(sources, top, output)
    bench = Bench.checked(sim, stall, seed, waves, vhdl=bool(own and own.design.libraries))

    options = {
        "--config": None if isinstance(config, Mapping) else _if_path(config),
        "--in": _if_path(arrays),
        "--vectors": _if_path(vectors),
        "--words": words,
        "--dut": sources,
        "--top": top if sources else None,
        **for_dut.rule_words,
    } | bench.replay_options(Path(REPLAY_WAVES))
    replay = replay_command(
        job.core.argument, _as_words(job, keys, config), options, hdl_words(hdl)
    )

    case = f"{top} on {bench.sim}"
    with report.refusals(job.core.name, case), ExitStack() as stack:
        rules, faded = (own or for_dut).rules, own is None or own.takes_fading
        vector_set = stored or vectors_for(job, rules, bench.seed, words, progress, faded)
        check_comparison(vector_set, rules)
        if rtl is not None:
            sources = [stack.enter_context(rtl.scratch_file(progress))]
        verdict = bench.judge(vector_set, sources or [], top, replay, progress, own)
    report.write(job.core.name, case, verdict.failures, verdict.notes)
    return verdict
