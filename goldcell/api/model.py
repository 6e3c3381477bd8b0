"""The bit-true model on a user's arrays."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from goldcell.api.job import Job, load_arrays, make_job
from goldcell.api.option_checks import checked_path, optional_path, tell
from goldcell.api.options import ArraySource, ConfigSource, Pathlike, Progress
from goldcell.api.tracing import trace_of
from goldcell.api.warm_up import timed, warm_up
from goldcell.cores import find_core
from goldcell.cores.floating import floating_llrs
from goldcell.cores.plain_core import raw_arrays, raw_stream
from goldcell.errors import InputError
from goldcell.records import Keys
from goldcell.refmodel.base.config import unknown_name
from goldcell.refmodel.base.nodes import Trace
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Scale
from goldcell.results import Result
from goldcell.vectors.io.safe_write import check_npz, write_npz
from goldcell.vectors.sets.trace_files import remove_other_traces, write_trace


@dataclass(frozen=True, kw_only=True)
class _WithArrays(Result):
    core: str
    config: Keys
    arrays: Arrays

    def to_json(self) -> dict[str, Any]:
        shapes = {
            name: {"shape": list(array.shape), "dtype": str(array.dtype)}
            for name, array in self.arrays.items()
        }
        return Result.to_json(replace(self, arrays={})) | {"arrays": shapes}


@dataclass(frozen=True, kw_only=True)
class ModelResult(_WithArrays):
    seconds: float
    """The time of one run of the model, without reading, writing or compiling. The first call with
    a config warms up on the input's first words or frame. An input of fewer than four frames may
    get no warm-up, and the time then includes making tables."""
    input_scale: Scale
    """The factor by which the gain control has multiplied ``y`` and ``h``; otherwise 1."""
    saturations: dict[str, int]
    """Counts by name. One that starts with ``input`` means that values did not fit the port."""
    warnings: list[str]
    files: list[Path]
    trace: Trace | None = None
    """The inner nodes, if they were asked for."""

    def to_json(self) -> dict[str, Any]:
        nodes = {
            name: {"shape": list(node.values.shape), "format": str(node.format)}
            for name, node in (self.trace or {}).items()
        }
        return _WithArrays.to_json(replace(self, trace=None)) | {"trace": nodes or None}


@dataclass(frozen=True, kw_only=True)
class ReferenceResult(_WithArrays):
    """LLRs are natural logarithms."""


def input_warnings(core: str, saturations: Mapping[str, int]) -> list[str]:
    cautions = find_core(core).cautions
    warnings = [f"{text} ({name})" for name, text in cautions.items() if saturations.get(name)]
    clipped = [f"{name} {n:,}" for name, n in saturations.items() if n and name.startswith("input")]
    if clipped:
        warnings.append(
            f"values saturated at the input ({', '.join(clipped)}); "
            "check their scale, or choose a wider input format"
        )
    return warnings


def _input_of(job: Job) -> Arrays:
    if job.arrays is None:
        raise InputError(f"the model needs input: {', '.join(job.core.input_arrays)}")
    return job.arrays


def _result(job: Job, work: Callable[[], ArrayResult]) -> ModelResult:
    answer, seconds = timed(work)
    return ModelResult(
        core=job.core.name,
        config=job.config.to_keys(),
        arrays=answer.arrays,
        seconds=seconds,
        input_scale=job.input_scale,
        saturations={name: int(count) for name, count in answer.saturations.items()},
        warnings=input_warnings(job.core.name, answer.saturations),
        files=[],
    )


def _saved(target: Path, result: ModelResult) -> list[Path]:
    folder = target.with_suffix(".trace")
    if result.trace is None:
        written = [write_npz(target, result.arrays)]
        remove_other_traces(folder, written)
        return written
    beside = write_trace(folder, result.trace, result.core, result.config)
    nodes = {f"trace.{name}": node.values for name, node in result.trace.items()}
    return [write_npz(target, {**result.arrays, **nodes}), *beside]


def model(
    core: str,
    arrays: ArraySource,
    /,
    *,
    out: Pathlike | None = None,
    trace: bool = False,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> ModelResult:
    """Run the bit-true model on a file or a dict of arrays, and save to ``out`` if it is given."""
    target = optional_path("--out", out)
    if target is not None:
        if target.suffix.lower() != ".npz":
            raise InputError(f"--out must be an .npz file, not {str(target)!r}")
        check_npz(target)
        if isinstance(arrays, str | os.PathLike) and target.exists():
            source = checked_path("--in", arrays)
            if source.exists() and source.samefile(target):
                raise InputError(f"--out would replace the input {str(target)!r}; choose another")
    job = make_job(core, keys, config, arrays)
    given = _input_of(job)
    nodes = trace_of(job, given) if trace else None
    tell(progress, "running the model")
    warm_up(job, given)
    result = _result(job, lambda: job.core.model_arrays(job.config, given))
    result = replace(result, trace=nodes)
    return result if target is None else replace(result, files=_saved(target, result))


def raw_model(job: Job, source: ArraySource) -> ModelResult:
    """``source`` has an array for each field of the input port, and may have ``lengths``."""
    layout = job.config.input_layout
    fields = {field.name: field.about for field in (*layout.data, *layout.user)}
    port = replace(job.core, input_arrays=fields, other_names=(), columns={})
    arrays = load_arrays(port, source)
    for name in arrays:
        if name not in (*fields, "lengths"):
            raise unknown_name("field", name, [*fields, "lengths"])
    stream, _ = raw_stream(job.config, arrays)
    return _result(job, lambda: raw_arrays(job.core.model(job.config, stream)))


def traced(job: Job) -> Trace:
    return trace_of(job, _input_of(job))


def reference(job: Job) -> ReferenceResult:
    core, config, given = job.core, job.config, _input_of(job)
    if core.file is not None:
        raise InputError(f"{core.name} is your own core, and has no floating-point reference")
    if core.reference is not None:
        arrays = core.reference(config, given)
    elif core.cells is not None:
        arrays = {"llr": floating_llrs(core.cells, config, given, core.to_stream(config, given)[0])}
    else:
        arrays = core.model_arrays(config, given).arrays
    return ReferenceResult(core=core.name, config=config.to_keys(), arrays=arrays)
