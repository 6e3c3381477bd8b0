"""How strong a core's vectors are: what they exercise, and which planted faults they find."""

from collections import Counter
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, TypedDict, cast

from goldcell.api.ber_options import MAX_WORKERS
from goldcell.api.cosim import job_and_input, probes_of
from goldcell.api.job import Job
from goldcell.api.option_checks import checked_seed, tell
from goldcell.api.options import (
    MAX_SEED,
    SEED,
    STALL,
    ArraySource,
    ConfigSource,
    Pathlike,
    Progress,
)
from goldcell.api.stored_sets import opening_model
from goldcell.api.write_vectors import make_vectors, vector_warnings
from goldcell.api.write_verilog import Rtl
from goldcell.cocotb_tests.coverage import MAX_MUTANTS, MUTANTS
from goldcell.cocotb_tests.coverage.bins import vector_bins
from goldcell.cocotb_tests.coverage.mutation import Trial, try_dropped_resets, try_mutants
from goldcell.cocotb_tests.coverage.player import Plan
from goldcell.cocotb_tests.coverage.structure import Points, measure_structure
from goldcell.cocotb_tests.probes import Probes
from goldcell.cocotb_tests.simulators import find_simulator
from goldcell.records import CoverageBin, Covered, Keys
from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.base.streams import Scale
from goldcell.results import Result
from goldcell.runtime.tools import YOSYS
from goldcell.runtime.workers import usable_cores
from goldcell.synth.mutants import Place
from goldcell.vectors.sets.openings import find_openings
from goldcell.vectors.sets.vector_set import VectorSet


class Equivalent(Place):
    proof: str
    """``structure``: the difference vanishes when constants are folded and equal gates merged.
    ``induction``: ABC's pdr proves it for all time."""


class Mutations(TypedDict):
    mutation_score: float | None
    raw_mutation_score: float | None
    mutants: int
    killed: int
    killed_by: dict[str, int]
    equivalent: list[Equivalent]
    survivors: list[Place]


@dataclass(frozen=True, kw_only=True)
class Coverage(Result):
    core: str
    config: Keys
    seed: int
    mutant_seed: int
    words: int
    """Input words."""
    mutation_score: float | None
    """Killed, of the mutants that were not shown equivalent. None if there are none."""
    raw_mutation_score: float | None
    """Killed, of all mutants."""
    mutants: int
    """A tiny core may have fewer than were asked for."""
    killed: int
    killed_by: dict[str, int]
    """A count for each ``fault`` of the bench."""
    equivalent: list[Equivalent]
    survivors: list[Place]
    resets: Mutations
    """The fields above from ``mutation_score`` on, for every reset dropped in turn."""
    handshakes: Mutations
    """The same for a sample of the faults in the handshakes."""
    line_coverage: float | None
    """From 0 to 1, as are the other shares and the scores."""
    toggle_coverage: float | None
    bin_coverage: float | None
    lines: Covered
    toggles: Covered
    bins: list[CoverageBin]
    input_scale: Scale
    warnings: list[str]


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole else None


def _covered(points: Points) -> float | None:
    return _share(points.covered, points.total)


def mutation_fields(trials: list[Trial]) -> Mutations:
    faults = Counter(trial.fault for trial in trials if trial.fault)
    equivalent = [Equivalent(**trial.place, proof=trial.proof) for trial in trials if trial.proof]
    return {
        "mutation_score": _share(faults.total(), len(trials) - len(equivalent)),
        "raw_mutation_score": _share(faults.total(), len(trials)),
        "mutants": len(trials),
        "killed": faults.total(),
        "killed_by": dict(faults.most_common()),
        "equivalent": equivalent,
        "survivors": [trial.place for trial in trials if not (trial.fault or trial.proof)],
    }


def plan_of(job: Job, vector_set: VectorSet, seed: int) -> Plan:
    openings = find_openings(vector_set, opening_model(vector_set), seed)
    probes = probes_of(job.config, vector_set) or Probes()
    return Plan(vector_set, STALL, seed, job.core.busy_cycles(job.config), openings, probes)


def coverage(
    core: str | None = None,
    arrays: ArraySource | None = None,
    /,
    *,
    seed: int = SEED,
    mutants: int = MUTANTS,
    mutant_seed: int | None = None,
    words: int | None = None,
    vectors: Pathlike | None = None,
    workers: int | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> Coverage:
    """Measure, on our RTL, what ``cosim`` with the same arguments exercises and finds."""
    seed = checked_seed(seed)
    mutant_seed = seed if mutant_seed is None else mutant_seed
    mutant_seed = parse_value("--mutant-seed", integer(0, MAX_SEED), mutant_seed)
    mutants = parse_value("--mutants", integer(0, MAX_MUTANTS), mutants)
    workers = usable_cores() if workers is None else workers
    workers = parse_value("--workers", integer(1, MAX_WORKERS), workers)
    job, stored, words = job_and_input(core, keys, config, arrays, vectors, words)
    rtl = Rtl.of(job)
    YOSYS.require()
    find_simulator("verilator")

    vector_set = stored or make_vectors(job, seed, words, progress)
    plan = plan_of(job, vector_set, seed)
    verilog, announce = rtl.text(progress), partial(tell, progress)
    structure = measure_structure(plan, verilog, rtl.top, announce)
    bins = sorted(vector_bins(vector_set) + structure.bins, key=lambda found: found.kind)
    trials, handshakes = try_mutants(
        plan, verilog, rtl.top, mutants, mutant_seed, workers, announce
    )
    resets = try_dropped_resets(plan, verilog, rtl.top, workers, announce) if mutants else []
    return Coverage(
        core=vector_set.core,
        config=vector_set.config,
        seed=seed,
        mutant_seed=mutant_seed,
        words=vector_set.input.words,
        **mutation_fields(trials),
        resets=mutation_fields(resets),
        handshakes=mutation_fields(handshakes),
        line_coverage=_covered(structure.lines),
        toggle_coverage=_covered(structure.toggles),
        bin_coverage=_share(sum(found.hits > 0 for found in bins), len(bins)),
        lines=cast(Covered, asdict(structure.lines)),
        toggles=cast(Covered, asdict(structure.toggles)),
        bins=[cast(CoverageBin, asdict(found)) for found in bins],
        input_scale=vector_set.input_scale,
        warnings=vector_warnings(vector_set),
    )
