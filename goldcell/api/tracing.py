"""The inner nodes of a job's core."""

from typing import Any

from goldcell.api.job import Job
from goldcell.errors import InputError
from goldcell.refmodel.base.nodes import Trace, Tracer
from goldcell.refmodel.base.streams import Arrays


def tracer_of(job: Job) -> Tracer[Any]:
    if job.core.tracer is None:
        raise InputError(
            f"{job.core.name} has no inner nodes to trace; the demappers have, "
            "and the Viterbi, Reed-Solomon and BCH decoders"
        )
    return job.core.tracer


def trace_of(job: Job, arrays: Arrays) -> Trace:
    return tracer_of(job)(job.config, job.core.to_stream(job.config, arrays)[0])
