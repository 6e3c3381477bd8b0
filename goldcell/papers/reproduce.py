"""Run experiments, and set their figures beside the papers'."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from goldcell import __version__
from goldcell.api.ber_options import checked_workers, start_workers
from goldcell.api.option_checks import checked_path, checked_seed, tell
from goldcell.api.options import SEED, Pathlike, Progress
from goldcell.errors import ToolError
from goldcell.papers.catalogue import EXPERIMENTS, PAPERS
from goldcell.papers.experiment import Experiment
from goldcell.papers.lab import Lab
from goldcell.papers.tables import markdown
from goldcell.refmodel.base.config import flag, parse_value, unknown_name
from goldcell.results import Json, Result, json_text, plain
from goldcell.runtime.workers import usable_cores
from goldcell.vectors.io.safe_write import check_folder, write_folder

FORMAT, FORMAT_VERSION = "goldcell-reproduce", 1
NAMES = ("reproduce.json", "reproduce.md")


@dataclass(frozen=True, kw_only=True)
class ReproduceResult(Result):
    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    goldcell: str = __version__
    setting: str
    seed: int
    experiments: list[Json]
    rows: list[Json]
    claims: int
    agreeing: int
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
    lab: Lab,
    workers: int,
    warnings: list[str],
    progress: Progress,
) -> Iterator[Json]:
    parts = [(experiment, part) for experiment in experiments for part in experiment.parts(lab)]
    with closing(start_workers(min(workers, len(parts)), None)) as pool:
        # In this process a part runs as it is submitted, so there it must wait for its turn.
        begun: list[Future[list[Json]]] = []
        begun += [pool.submit(part.run) for _, part in parts] if pool.capacity() > 1 else []
        for index, (experiment, part) in enumerate(parts):
            tell(progress, f"{experiment.name}, part {index + 1} of {len(parts)}")
            try:
                rows = pool.result(begun[index]) if begun else part.run()
            except ToolError as error:
                if len(experiments) == 1:
                    raise
                warnings.append(f"{experiment.name} was not measured in full: {error}")
                continue
            for row in rows:
                name = f"{experiment.name}: {row['claim']}"
                yield {"name": name, "experiment": experiment.name, **plain(row)}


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
    lab = Lab(seed=checked_seed(seed), full=parse_value("full", flag(), full), folder=folder)
    if folder:
        check_folder(folder, NAMES)
    warnings: list[str] = []
    rows = [] if list_only else list(_rows(experiments, lab, count, warnings, progress))
    verdicts = [row["agrees"] for row in rows if not row["check"]]
    result = ReproduceResult(
        setting=lab.pick("quick", "full"),
        seed=lab.seed,
        experiments=[
            {name: getattr(experiment, name) for name in ("name", "paper", "about", "method")}
            for experiment in experiments
        ],
        rows=rows,
        claims=len(verdicts),
        agreeing=sum(verdicts),
        warnings=warnings,
        files=[],
    )
    if not folder:
        return result
    document = result.to_document()
    contents = json_text(document), markdown(document)
    return replace(result, files=write_folder(folder, dict(zip(NAMES, contents, strict=True))))
