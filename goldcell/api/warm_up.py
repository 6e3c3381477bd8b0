"""Time a model without what it costs only once: compiling its kernels, and making its tables."""

import math
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from typing import TypeVar

import numpy as np
from numba.core.event import install_timer

from goldcell.api.job import Job
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Arrays

T = TypeVar("T")

_FEW_VALUES, _SHARE = 64, 4
_warm: set[Hashable] = set()


def _openings(job: Job, arrays: Arrays) -> Iterator[Arrays]:
    """Ever longer beginnings, up to a quarter. Whole frames divide the input, so one is a frame."""
    main = max(arrays.values(), key=np.size, default=np.empty(0))
    rows = len(main) if main.ndim else 0
    small = [n for n in range(1, math.isqrt(rows) + 1) if rows % n == 0]
    counts = sorted({*small, *(rows // n for n in small)})
    if is_cell_by_cell := job.core.cells is not None and not job.core.stages:
        counts = [1, _FEW_VALUES]
    for count in counts:
        if count * _SHARE > rows or main[:count].size < _FEW_VALUES:
            continue
        opening = {}
        for name, x in arrays.items():
            if x.ndim and len(x) == rows:
                x = x[:count]
            elif x.ndim == 1:  # a value for each frame
                x = x[:1]
            opening[name] = x
        opening.pop("lengths", None)
        if is_cell_by_cell and count > 1:
            opening["lengths"] = np.array([count])
        yield opening


def warm_up(job: Job, arrays: Arrays) -> None:
    """Once for each config, on the shortest beginning of ``arrays`` that the model takes."""
    signature = (job.core.name, job.config, *((x.dtype, x.ndim) for x in arrays.values()))
    if signature in _warm:
        return
    _warm.add(signature)
    for opening in _openings(job, arrays):
        with suppress(InputError):
            job.core.model_arrays(job.config, opening)
            return


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The answer and its seconds, less those of any kernel that the warm-up did not reach."""
    compiling: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        start = time.perf_counter()
        answer = work()
        seconds = time.perf_counter() - start
    return answer, seconds - sum(compiling)
