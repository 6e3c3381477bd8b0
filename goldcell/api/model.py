"""The bit-true model on a user's arrays."""

import os
import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from goldcell.api.job import make_job
from goldcell.api.option_checks import checked_path, optional_path, tell
from goldcell.api.options import ArraySource, ConfigSource, Pathlike, Progress
from goldcell.cores import find_core
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Arrays, Scale
from goldcell.results import Result
from goldcell.vectors.io.safe_write import check_npz, write_npz

# numba compiles a kernel for each set of argument types, on its first call in a process.
_warm: set[Hashable] = set()


@dataclass(frozen=True, kw_only=True)
class ModelResult(Result):
    core: str
    config: dict[str, Any]
    arrays: Arrays = field(repr=False)
    seconds: float
    input_scale: Scale
    saturations: dict[str, int]
    warnings: list[str]
    files: list[Path]

    def to_json(self) -> dict[str, Any]:
        shapes = {
            name: {"shape": list(array.shape), "dtype": str(array.dtype)}
            for name, array in self.arrays.items()
        }
        return Result.to_json(replace(self, arrays={})) | {"arrays": shapes}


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


def model(
    core: str,
    arrays: ArraySource,
    /,
    *,
    out: Pathlike | None = None,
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
    if job.arrays is None:
        raise InputError(f"the model needs input: {', '.join(job.core.input_arrays)}")

    types = tuple((name, array.dtype, array.ndim) for name, array in job.arrays.items())
    signature = (job.core.name, job.config, types)
    if signature not in _warm:
        tell(progress, "warming up the model")
        job.core.model_arrays(job.config, job.arrays)  # dropped at once, to keep the peak down
        _warm.add(signature)
    tell(progress, "running the model")
    start = time.perf_counter()
    answer = job.core.model_arrays(job.config, job.arrays)
    seconds = time.perf_counter() - start

    return ModelResult(
        core=job.core.name,
        config=job.config.to_keys(),
        arrays=answer.arrays,
        seconds=seconds,
        input_scale=job.input_scale,
        saturations={name: int(count) for name, count in answer.saturations.items()},
        warnings=input_warnings(job.core.name, answer.saturations),
        files=[] if target is None else [write_npz(target, answer.arrays)],
    )
