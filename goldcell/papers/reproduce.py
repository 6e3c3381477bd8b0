"""Run experiments, and set their figures beside the papers'."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import cast

from goldcell import __version__
from goldcell.api.ber_options import checked_workers, start_workers
from goldcell.api.option_checks import checked_path, checked_seed, tell
from goldcell.api.options import SEED, Pathlike, Progress
from goldcell.errors import ToolError
from goldcell.papers.claims import Row
from goldcell.papers.experiment import DECLARED, PAPERS, Experiment, Run
from goldcell.records import ClaimRow, ExperimentEntry
from goldcell.refmodel.base.config import flag, parse_value, unknown_name
from goldcell.results import Json, Result, json_text, plain
from goldcell.runtime.workers import usable_cores
from goldcell.vectors.io.safe_write import check_folder, write_folder

FORMAT, FORMAT_VERSION = "goldcell-reproduce", 1
NAMES = ("reproduce.json", "reproduce.md")

_MODULES = [
    import_module(f"goldcell.papers.{name}").__name__
    for name in (
        *("tabled_cn", "simpler_demappers", "operations", "mimo_arithmetic", "mimo_ranking"),
        *("mimo_metric", "etfm", "t2_study", "estimators", "dvb_t", "sfn_thesis"),
    )
]
EXPERIMENTS = {
    experiment.name: experiment
    for experiment in sorted(
        (each for stacked in DECLARED.values() for each in stacked),
        key=lambda x: (PAPERS.index(x.paper), _MODULES.index(x.measure.__module__)),
    )
}


@dataclass(frozen=True, kw_only=True)
class ReproduceResult(Result):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    goldcell: str = __version__
    setting: str
    """``quick`` or ``full``."""
    seed: int
    experiments: list[ExperimentEntry]
    rows: list[ClaimRow]
    claims: int
    """The rows that are not checks."""
    agreeing: int
    """How many of those agree."""
    warnings: list[str]
    files: list[Path]


def _chosen(names: Sequence[object]) -> list[Experiment]:
    words = [str(name).strip().lower().replace("_", "-") for name in names]
    for word in words:
        if word not in EXPERIMENTS and word not in PAPERS:
            raise unknown_name("experiment", word, [*EXPERIMENTS, *PAPERS])
    return [x for x in EXPERIMENTS.values() if not words or {x.name, x.paper} & {*words}]


def _rows(
    experiments: Sequence[Experiment],
    run: Run,
    workers: int,
    warnings: list[str],
    progress: Progress,
) -> Iterator[Json]:
    parts = [(experiment, part) for experiment in experiments for part in experiment.parts(run)]
    with closing(start_workers(min(workers, len(parts)), None)) as pool:
        # In this process a part runs as it is submitted, so there it must wait for its turn.
        begun: list[Future[list[Row]]] = []
        begun += [pool.submit(part) for _, part in parts] if pool.capacity() > 1 else []
        for index, (experiment, part) in enumerate(parts):
            tell(progress, f"{experiment.name}, part {index + 1} of {len(parts)}")
            try:
                rows = pool.result(begun[index]) if begun else part()
            except ToolError as error:
                if len(experiments) == 1:
                    raise
                warnings.append(f"{experiment.name} was not measured in full: {error}")
                continue
            for row in rows:
                name = f"{experiment.name}: {row.label}"
                yield {"name": name, "experiment": experiment.name, **plain(row)}


def _line(row: Json) -> str:
    verdict = ("yes" if row["agrees"] else "**no**") + ("" if row["certain"] else "?")
    claim = f"*{row['claim']}*" if row["check"] else row["claim"]
    frames = f"{row['frames']:,}" if row["frames"] else ""
    return f"| {claim} | {row['paper_text']} | {row['measured_text']} | {frames} | {verdict} |"


def _markdown(result: Json) -> str:
    lines = [f"# The {result['setting']} setting, seed {result['seed']}"]
    for entry in result["experiments"]:
        lines += ["", f"## {entry['name']}", "", f"{entry['paper']}, {entry['about']}.", ""]
        lines += [entry["method"], "", "| Claim | Paper | Measured | Frames | Agrees |"]
        lines += ["|---" * 5 + "|"]
        lines += [_line(row) for row in result["rows"] if row["experiment"] == entry["name"]]
    return "\n".join(lines) + "\n"


def reproduce(
    *names: str,
    full: bool = False,
    list_only: bool = False,
    seed: int = SEED,
    workers: int | None = None,
    out: Pathlike | None = None,
    progress: Progress = None,
) -> ReproduceResult:
    """Measure the claims of these experiments or papers; with no name, of all."""
    experiments, count = _chosen(names), checked_workers(workers, None) or usable_cores()
    folder = None if out is None or list_only else checked_path("--out", out)
    run = Run(seed=checked_seed(seed), full=parse_value("full", flag(), full), folder=folder)
    if folder:
        check_folder(folder, NAMES)
    warnings: list[str] = []
    rows = [] if list_only else list(_rows(experiments, run, count, warnings, progress))
    verdicts = [row["agrees"] for row in rows if not row["check"]]
    result = ReproduceResult(
        setting=run.pick("quick", "full"),
        seed=run.seed,
        experiments=[
            ExperimentEntry(name=x.name, paper=x.paper, about=x.about, method=x.method)
            for x in experiments
        ],
        rows=cast(list[ClaimRow], rows),
        claims=len(verdicts),
        agreeing=sum(verdicts),
        warnings=warnings,
        files=[],
    )
    if not folder:
        return result
    document = result.to_document()
    contents = json_text(document), _markdown(document)
    return replace(result, files=write_folder(folder, dict(zip(NAMES, contents, strict=True))))
