"""What `check` and `cosim` share: vectors that suit a comparison, and JUnit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from goldcell.api.job import Job
from goldcell.api.option_checks import checked_path
from goldcell.api.options import Pathlike, Progress
from goldcell.api.write_vectors import make_vectors
from goldcell.errors import InputError, ToolError
from goldcell.vectors.io.safe_write import check_file, write_file
from goldcell.vectors.judge import junit
from goldcell.vectors.judge.comparison import Comparison, frame_lengths
from goldcell.vectors.judge.comparison_rules import BAD_FRAME
from goldcell.vectors.sets.loss_ladder import sent_tap
from goldcell.vectors.sets.vector_set import VectorSet


def check_comparison(vector_set: VectorSet, comparison: Comparison) -> None:
    """Refuse now, before a simulation, what the judgement would refuse."""
    comparison.check(vector_set.output_layout)
    frame_lengths(vector_set, comparison)
    if comparison.max_loss is not None:
        sent_tap(vector_set)


def vectors_for(
    job: Job,
    comparison: Comparison,
    seed: int,
    words: int | None,
    progress: Progress,
    faded: bool = True,
) -> VectorSet:
    """A loss needs its own stimulus, and a core that cannot flag a bad frame is sent none."""
    comparison.check(job.config.output_layout)
    for_loss, well_formed = comparison.max_loss is not None, BAD_FRAME in comparison.ignore
    vector_set = make_vectors(job, seed, words, progress, for_loss, well_formed, faded)
    check_comparison(vector_set, comparison)
    return vector_set


def _is_our_junit(path: Path) -> bool:
    with path.open("rb") as file:
        return junit.MARK.encode() in file.read(200)


def checked_junit(path: Pathlike | None) -> Path | None:
    if path is None:
        return None
    check_file(checked := checked_path("--junit", path), _is_our_junit)
    return checked


def write_junit(
    path: Path | None, core: str, name: str, failures: Sequence[str], notes: Sequence[str] = ()
) -> None:
    """One test case, which fails if there are ``failures``. Without a path, does nothing."""
    if path is not None:
        text = junit.junit_xml(f"goldcell.{core}", [junit.Case(name, failures, notes)])
        write_file(path, lambda file: file.write(text.encode()), _is_our_junit)


def begun_junit(path: Pathlike | None, command: str) -> Path | None:
    """However the run ends, an earlier pass must not stay behind for a CI server to find."""
    report = checked_junit(path)
    write_junit(report, command, "run", ["no verdict: the input was refused, or the run stopped"])
    return report


@contextmanager
def refusals_as_junit(report: Path | None, core: str, case: str) -> Iterator[None]:
    """Puts the cause of a refusal into the report."""
    try:
        yield
    except (InputError, ToolError) as error:
        write_junit(report, core, case, [str(error)])
        raise
