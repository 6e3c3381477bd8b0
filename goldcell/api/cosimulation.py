"""Our RTL, or a user's, against the model."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell.api.checks import checked_dut, checked_path, checked_seed, checked_words
from goldcell.api.golden import make_vectors, vector_warnings
from goldcell.api.hdl import Rtl
from goldcell.api.job import Job, file_keys, settle
from goldcell.api.options import (
    SEED,
    SIMULATOR,
    STALL,
    ArraySource,
    ConfigSource,
    Pathlike,
    Progress,
)
from goldcell.api.replay import replay_command
from goldcell.cocotb_tests.runner import MAX_STALL, CosimResult, cosimulate
from goldcell.cocotb_tests.simulators import find_simulator
from goldcell.cocotb_tests.waves import waves_format
from goldcell.cores import find_core
from goldcell.refmodel.config import flatten_keys, parse_value, real
from goldcell.refmodel.errors import InputError
from goldcell.vectors.vector_set import VectorSet, load_vector_set

REPLAY_WAVES = "mismatch.vcd"


@dataclass(frozen=True, kw_only=True)
class Verdict(CosimResult):
    core: str
    top: str
    replay: str | None
    """After a failure, the command that repeats it with a waveform."""
    warnings: list[str]


@dataclass(frozen=True)
class Bench:
    """How to simulate, checked before any long work."""

    sim: str
    stall: float
    seed: int
    waves: Path | None

    @classmethod
    def checked(cls, sim: str, stall: float, seed: int, waves: Pathlike | None = None) -> "Bench":
        stall, seed = parse_value("stall", real(0, MAX_STALL), stall), checked_seed(seed)
        path = None if waves is None else checked_path("--waves", waves)
        if path is not None:
            waves_format(path)
        return cls(find_simulator(str(sim).strip().lower()).name, stall, seed, path)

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
    ) -> Verdict:
        core = find_core(vector_set.core)
        busy = core.busy_cycles(core.config.from_keys(vector_set.config))
        options = dataclasses.asdict(self)
        result = cosimulate(
            vector_set, sources, top, progress=progress, busy_cycles=busy, **options
        )
        return Verdict(
            **{item.name: getattr(result, item.name) for item in dataclasses.fields(result)},
            core=vector_set.core,
            top=top,
            replay=None if result.passed else replay,
            warnings=vector_warnings(vector_set),
        )


def _job_of_stored(
    stored: VectorSet, core: str | None, keys: Mapping[str, Any], config: ConfigSource
) -> Job:
    job = settle(stored.core, {}, stored.config)
    if core is not None and find_core(core).name != stored.core:
        raise InputError(f"the vectors are for {stored.core}, not for {core}")
    known = job.config.key_info()
    given = settle(stored.core, keys, stored.config | file_keys(config, known)).config.to_keys()
    for name, value in job.config.to_keys().items():
        if given[name] != value:
            raise InputError(f"the vectors were made with another {name}; leave the key out")
    return job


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
    sim: str = SIMULATOR,
    seed: int = SEED,
    stall: float = STALL,
    words: int | None = None,
    waves: Pathlike | None = None,
    vectors: Pathlike | None = None,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    top: str | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> Verdict:
    """Co-simulate on ``arrays``, a stored set or seeded stimulus. A failure is a result."""
    if vectors is not None:
        if arrays is not None or words is not None:
            raise InputError("--vectors is the input; leave out --in and --words")
        stored = load_vector_set(checked_path("--vectors", vectors))
        job = _job_of_stored(stored, core, keys, config)
    elif core is not None:
        stored, words = None, checked_words(words, arrays is not None)
        job = settle(core, keys, config, arrays)
    else:
        raise InputError("name a core, or give --vectors DIR; `goldcell cores` lists the cores")
    rtl, sources = None, None
    if dut is None:
        rtl = Rtl.of(job, top)
        top = rtl.top
    else:
        sources, top = checked_dut(dut, top)
    bench = Bench.checked(sim, stall, seed, waves)

    options = {
        "--config": None if isinstance(config, Mapping) else _if_path(config),
        "--in": _if_path(arrays),
        "--vectors": _if_path(vectors),
        "--words": words,
        "--dut": sources,
        "--top": top if sources else None,
    } | bench.replay_options(Path(REPLAY_WAVES))
    replay = replay_command(job.core.name, _as_words(job, keys, config), options)

    vector_set = stored or make_vectors(job, bench.seed, words, progress)
    with ExitStack() as stack:
        if rtl is not None:
            sources = [stack.enter_context(rtl.scratch_file(progress))]
        return bench.judge(vector_set, sources or [], top, replay, progress)
