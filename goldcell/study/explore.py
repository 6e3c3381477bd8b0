"""The smallest design that meets a budget, and the front around it."""

import json
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from goldcell import __version__
from goldcell.api.ber_options import checked_limits, checked_workers, optional, start_workers
from goldcell.api.cosim import Bench
from goldcell.api.option_checks import checked_path, checked_seed
from goldcell.api.options import SEED, SIMULATOR, STALL, ConfigSource, Pathlike, Progress
from goldcell.api.write_vectors import make_vectors
from goldcell.api.write_verilog import Rtl, usual_top
from goldcell.cocotb_tests.simulators import find_simulator
from goldcell.errors import InputError
from goldcell.link.measure import Runner
from goldcell.link.store import Store
from goldcell.pages import PAGE, study_page
from goldcell.records import BestDesign, DesignRecord, StudyCondition, StudyCost, StudyLimits
from goldcell.refmodel.base.config import integer, parse_value, real
from goldcell.results import Json, Result, json_text, plain
from goldcell.runtime.caches import cache_folder
from goldcell.study.costs import CostRule
from goldcell.study.evaluator import Evaluator
from goldcell.study.figures import ber_figure, front_figure, worst_condition
from goldcell.study.hardware import job_of
from goldcell.study.problem import Problem, problem_of
from goldcell.study.records import designs_csv, nodes_of, record
from goldcell.study.search import Outcome, Search
from goldcell.study.simulation import Simulator
from goldcell.study.subject import Subject
from goldcell.study.tasks import Tasks
from goldcell.study.trial import Goal, Trial
from goldcell.vectors.io.safe_write import Content, check_folder, remove_own, write_folder
from goldcell.vectors.sets.vector_set import FILE_NAMES, vector_files

FORMAT, FORMAT_VERSION = "goldcell-study", 1
FRONT_SIZE = 6

_STUDY, _TABLE, _BEST = "study.json", "designs.csv", "best/"
_FIGURES = [f"{name}.{suffix}" for name in ("front", "ber") for suffix in ("svg", "pdf")]
_OF_THIS_RUN = ("files", "computed", "reused")
_PRECISION_SHARE = 0.35


@dataclass(frozen=True, kw_only=True)
class Study(Result):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    goldcell: str = __version__
    title: str
    core: str
    seed: int
    target_ber: float | None
    conditions: list[StudyCondition]
    """Each link, and then each at -3 and at 3 dB if ``limits`` has a ``gain_headroom_db``."""
    limits: StudyLimits
    cost: StudyCost
    space: dict[str, list[Any]]
    """The values that were searched, for each key."""
    space_size: int
    """How many designs they make."""
    screening: str | None
    """How losses were estimated: by ``mutual information`` or by ``per-frame thresholds``."""
    passed: bool
    """False if a winner was asked for and there is none, or if nothing could be measured."""
    best: BestDesign | None
    """The winner, or None."""
    nearest: DesignRecord | None
    """If there is no winner, the design that misses the limits by least."""
    pareto: list[DesignRecord]
    """The winner, and the measured designs that no other beats in cost, loss and throughput."""
    designs: list[DesignRecord]
    """Every design that was tried."""
    warnings: list[str]
    computed: int = 0
    """Results that were new. ``study.json`` lacks this, ``reused`` and ``files``."""
    reused: int = 0
    """Results that came from the cache."""
    files: list[Path]


def _goal(
    subject: Subject,
    loss: object,
    limits: dict[str, object],
    measure: str,
    mbps: object,
    precision: object,
) -> Goal:
    """``limits`` are by measure, of which a study has one."""
    most = limits.pop(measure)
    if any(limit is not None for limit in limits.values()):
        raise InputError("--max-energy goes with --power, and --max-area without it")
    goal = Goal(
        measure=measure,
        max_loss=optional("--max-loss", real(1e-6, 30), loss),
        max_area=optional(f"--max-{measure}", real(1, 1e12), most),
        min_mbps=optional("--min-throughput", real(1e-3, 1e9), mbps),
    )
    if not subject.has_link and (goal.max_loss or goal.min_mbps):
        raise InputError(
            f"{subject.name} has no place in a link, so only its area can be explored; "
            "leave out --max-loss and --min-throughput"
        )
    usual = max(_PRECISION_SHARE * goal.max_loss, 0.015) if goal.max_loss else goal.precision_db
    return replace(goal, precision_db=optional("--precision", real(0.01, 10), precision) or usual)


def _part_folders(subject: Subject) -> list[str]:
    return [_BEST + f"{core.name}/" * (len(subject.cores) > 1) for core in subject.cores]


def _link_files(subject: Subject) -> list[str]:
    count = len(subject.conditions) // len(subject.gain_errors_db)
    return [
        f"{_BEST}link{f'-{n + 1}' * (count > 1)}{f'-gain{db:+}' * bool(db)}.json"
        for db in subject.gain_errors_db
        for n in range(count)
    ]


def _names(subject: Subject) -> list[str]:
    names = [_STUDY, _TABLE, PAGE, *_FIGURES, *_link_files(subject)]
    for folder, core in zip(_part_folders(subject), subject.cores, strict=True):
        names += [folder + n for n in (*FILE_NAMES, f"{usual_top(core.name)}.v")]
    return names


def _winner(
    evaluator: Evaluator, trial: Trial, design: DesignRecord
) -> tuple[Json, dict[str, Content]]:
    """Its record with what only the winner has, and its files."""
    assert trial.design is not None
    files: dict[str, Content] = {}
    cores, folders = [], _part_folders(evaluator.subject)
    for part, area, verdict, folder in zip(
        trial.design.parts, trial.areas, trial.verdicts, folders, strict=True
    ):
        rtl = Rtl.of(job_of(part))
        vectors = vector_files(make_vectors(rtl.job, evaluator.simulator.seed, None, None))
        files |= {folder + name: content for name, content in vectors.items()}
        files[folder + rtl.file_name] = verdict.verilog
        own = {"core": rtl.job.core.name, "config": part.keys, "verilog": folder + rtl.file_name}
        cores.append(own | {"area": area, "cosim": verdict.cosim})
    names = _link_files(evaluator.subject)
    for name, link in zip(names, trial.design.links, strict=True):
        files[name] = json_text({"format_version": 1} | link.to_keys())
    reference = [f"{profile.role}.kind" for profile in evaluator.subject.profiles]
    against = {name: evaluator.subject.conditions[0][name] for name in reference if names}
    if "decoder.kind" in against:
        ideal = evaluator.subject.references[0].to_keys()
        against |= {name: ideal[name] for name in ideal if name == "decoder.iterations"}
    return dict(design) | {
        "cores": cores,
        "confirmation": [
            {name: link[name] for name in ("seed", "frames", "loss_db", "loss_uncertainty_db")}
            for link in plain(trial.confirmation)
        ],
        "nodes": nodes_of(evaluator, trial),
        "link_config": names[worst_condition(design)] if names else None,
        "link_configs": names,
        "against": against,
    }, files


def _study(
    problem: Problem, evaluator: Evaluator, goal: Goal, outcome: Outcome, title: str
) -> tuple[Study, dict[str, Content]]:
    subject, trials = problem.subject, outcome.trials
    if all(trial.design is None for trial in trials):
        raise InputError(f"no design in this space is valid: {trials[0].error}")
    # The measured designs get the short numbers, smallest first.
    order = sorted(
        trials, key=lambda t: (t.cost is None, t.name is None and not t.cost, t.cost or 0)
    )
    records = {t: record(evaluator, goal, t, n, t in outcome.front) for n, t in enumerate(order, 1)}
    best, files = None, dict[str, Content]()
    if outcome.best:
        best, files = _winner(evaluator, outcome.best, records[outcome.best])
    conditions = [
        {"description": link.description, "reference": link.to_keys(), "cn_db": cn}
        for link, cn in zip(subject.references, evaluator.reference_cn_db, strict=True)
    ]
    warnings = subject.idle_warnings + [
        text for link in subject.references for text in link.warnings()
    ]
    if failed := sum(trial.error is not None for trial in trials):
        warnings.append(f"{failed} of {len(trials)} designs failed; {_TABLE} gives the causes")
    screening = "per-frame thresholds" if evaluator.screens_decoder else "mutual information"
    return Study(
        title=title,
        core=subject.name,
        seed=evaluator.simulator.seed,
        target_ber=evaluator.simulator.target_ber if subject.has_link else None,
        conditions=plain(conditions),
        limits={
            "max_loss_db": goal.max_loss,
            "gain_headroom_db": max(subject.gain_errors_db),
            "max_area": goal.max_area if goal.measure == "area" else None,
            "max_energy": goal.max_area if goal.measure == "energy" else None,
            "min_throughput_mbps": goal.min_mbps,
            "precision_db": round(goal.precision_db, 4),
        },
        cost=evaluator.rule.to_json(),
        space=plain(
            {axis.name: axis.values for axis in problem.space.axes} if problem.space else {}
        ),
        space_size=problem.space.size if problem.space else 0,
        screening=screening if subject.has_link else None,
        passed=best is not None or (not goal.has_limit and any(t.losses for t in trials)),
        best=cast(BestDesign | None, best),
        nearest=records[outcome.nearest] if outcome.nearest else None,
        pareto=[records[trial] for trial in outcome.front],
        designs=list(records.values()),
        warnings=list(dict.fromkeys(warnings)),
        files=[],
    ), files


def _write(folder: Path, study: Study, files: dict[str, Content]) -> Study:
    """The saved study holds no path but relative ones, and is the same however the run went."""
    saved = {name: value for name, value in study.to_json().items() if name not in _OF_THIS_RUN}
    figures = front_figure(saved) | ber_figure(saved)
    files = {
        PAGE: study_page(saved, figures),
        _STUDY: json.dumps(saved, indent=1, allow_nan=False) + "\n",
        _TABLE: designs_csv(study.title, study.designs),
        **figures,
        **files,
    }
    written = write_folder(folder, files)
    # An earlier study's winner must not lie beside this report.
    remove_own(folder, lambda n: n not in files and (n.startswith(_BEST) or n in _FIGURES))
    best = study.best
    if best:
        best = best | {
            "link_config": best["link_config"] and folder / best["link_config"],
            "link_configs": [folder / name for name in best["link_configs"]],
            "cores": [core | {"verilog": folder / core["verilog"]} for core in best["cores"]],
        }
    return replace(study, best=best, files=written)


def explore(
    core: Pathlike,
    /,
    *,
    out: Pathlike,
    max_loss: float | None = None,
    max_area: float | None = None,
    max_energy: float | None = None,
    min_throughput: float | None = None,
    designs: ConfigSource = None,
    default_space: bool = False,
    exhaustive: bool = False,
    front: int = FRONT_SIZE,
    target_ber: float | None = None,
    precision: float | None = None,
    frames: int | None = None,
    power: bool = False,
    target: str | None = None,
    liberty: Pathlike | None = None,
    dont_use: str | Sequence[str] = (),
    clock: float | None = None,
    ram_weight: float | None = None,
    dsp_weight: float | None = None,
    title: str | None = None,
    sim: str = SIMULATOR,
    seed: int = SEED,
    workers: int | None = None,
    scheduler: str | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> Study:
    """Search a space of designs, and write the study into ``out``. No winner is a result."""
    subject, folder = Subject(core), checked_path("--out", out)
    most: dict[str, object] = {"area": max_area, "energy": max_energy}
    goal = _goal(subject, max_loss, most, "energy" if power else "area", min_throughput, precision)
    problem = problem_of(subject, keys, config, designs, bool(default_space), bool(exhaustive))
    front = parse_value("--front", integer(0, 100), front)
    has_viterbi = any(link.CONVOLUTIONAL for link in subject.references)
    ber = optional("--target-ber", real(1e-9, 1e-2), target_ber) or (2e-4 if has_viterbi else 1e-4)
    limits = checked_limits(frames, None, None, search=True)
    seed, workers = checked_seed(seed), checked_workers(workers, scheduler)
    check_folder(folder, _names(subject))
    rule = CostRule.checked(
        target, liberty, clock, ram_weight, dsp_weight, dont_use, seed if power else None
    )
    bench = Bench.checked(sim, STALL, seed)
    tool = bench.sim, find_simulator(bench.sim).version

    with ExitStack() as stack:
        pool, store = stack.enter_context(closing(start_workers(workers, scheduler))), None
        with suppress(InputError, OSError):  # a cache that cannot be used costs only time
            store = stack.enter_context(closing(Store(cache_folder() / "frames.sqlite")))
        tasks = Tasks(pool)
        simulator = Simulator(Runner(pool, store, seed), tasks, ber, limits)
        evaluator = Evaluator(subject, rule, tasks, simulator, tool, progress)
        timing = [k for n, p in enumerate(subject.profiles) for k in subject.keys_of(n, p.timing)]
        search = Search(evaluator, goal, has_loss=subject.has_link, front_size=front)
        outcome = search.run(
            problem.space, problem.named, timing=timing, exhaustive=bool(exhaustive)
        )
        study, files = _study(
            problem, evaluator, goal, outcome, subject.name if title is None else str(title)
        )
    return _write(folder, replace(study, computed=tasks.computed, reused=tasks.reused), files)
