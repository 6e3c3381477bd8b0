"""Vectors that suit the rules of a comparison."""

from goldcell.api.job import Job
from goldcell.api.options import Progress
from goldcell.api.write_vectors import make_vectors
from goldcell.vectors.judge.comparison_rules import BAD_FRAME, Comparison, frame_lengths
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
