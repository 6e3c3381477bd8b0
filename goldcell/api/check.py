"""The output of any simulator against a vector set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from goldcell.api.option_checks import checked_path, optional_path, tell
from goldcell.api.options import Pathlike, Progress
from goldcell.api.stored_sets import revision_notes, stored_rerunner
from goldcell.api.write_vectors import check_comparison
from goldcell.vectors.judge.comparison import Judgement, judge
from goldcell.vectors.judge.comparison_rules import TLAST, Comparison
from goldcell.vectors.judge.junit import JunitReport
from goldcell.vectors.judge.output_reader import FORMS, read_output
from goldcell.vectors.sets.formats import format_name
from goldcell.vectors.sets.vector_set import MANIFEST, load_vector_set


@dataclass(frozen=True, kw_only=True)
class CheckResult(Judgement):
    core: str


def _folder(vectors: Pathlike) -> Path:
    path = checked_path("the folder of vectors", vectors)
    return path.parent if path.name == MANIFEST else path


def check(
    vectors: Pathlike,
    output: Pathlike,
    /,
    *,
    format: str | None = None,
    ignore: str | Sequence[str] = (),
    ignore_parity: bool = False,
    ignore_failed: bool = False,
    tolerance: int = 0,
    decisions: bool = False,
    max_loss: float | None = None,
    junit: Pathlike | None = None,
    progress: Progress = None,
) -> CheckResult:
    """Hold the file ``output`` against the set in the folder ``vectors``. A failure is a result."""
    report = JunitReport(optional_path("--junit", junit), "check")
    comparison = Comparison(
        ignore=ignore,  # type: ignore[arg-type]
        ignore_parity=ignore_parity,
        ignore_failed=ignore_failed,
        tolerance=tolerance,
        decisions=decisions,
        max_loss=max_loss,
    )
    form = None if format is None else format_name(format, FORMS)
    path = checked_path("the output file", output)
    tell(progress, "reading the vectors")
    with report.refusals("check", path.name):
        vector_set = load_vector_set(_folder(vectors))
    with report.refusals(vector_set.core, path.name):
        check_comparison(vector_set, comparison)
        tell(progress, "reading the output")
        left_out = comparison.left_out(vector_set)
        got, manner = read_output(path, vector_set.output_layout, left_out, form)
        tell(progress, f"comparing {got.words:,} words")
        verdict = judge(vector_set, got, comparison, rerun=stored_rerunner(vector_set))

    notes = [manner, *verdict.notes, *(() if verdict.passed else revision_notes(vector_set))]
    if not verdict.passed and TLAST not in left_out and not got.columns[TLAST].any():
        absent = ",".join([TLAST, *(field.name for field in vector_set.output_layout.user)])
        notes.append(f"no word has tlast; if the file holds tdata alone, add --ignore {absent}")
    report.write(vector_set.core, path.name, verdict.failures, notes)
    return CheckResult(**vars(replace(verdict, notes=tuple(notes))), core=vector_set.core)
