"""Check the options of ``ber``."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from goldcell.errors import InputError
from goldcell.link.measure import Limits
from goldcell.link.search import HIGHEST_DB, LOWEST_DB
from goldcell.refmodel.base.config import Kind, integer, key_name, parse_value, real
from goldcell.runtime.cluster import DaskWorkers
from goldcell.runtime.workers import LocalWorkers, Workers, usable_cores

MAX_POINTS = 1000
MAX_SWEEP = 100
MAX_FRAMES = 10**9
MAX_SEARCH_FRAMES = 10**6
MAX_WORKERS = 1024
USUAL_FRAMES, USUAL_FRAME_ERRORS, USUAL_SEARCH_FRAMES = 1000, 100, 10_000

_CN = real(LOWEST_DB, max(HIGHEST_DB, 100))


def optional(name: str, kind: Kind, value: object) -> Any:
    return None if value is None else parse_value(name, kind, value)


def _steps(name: str, text: str, kind: Kind, most: int) -> list[Decimal]:
    """``A:B:STEP``, in decimal so that 0.1 steps land on their values."""
    form = f"{name} takes A:B:STEP with A <= B and STEP above 0"
    words = text.split(":")
    if len(words) != 3 or not all(word.strip() for word in words):
        raise InputError(f"{form}, not {text[:60]!r}")
    first, last = (Decimal(str(parse_value(name, kind, word))) for word in words[:2])
    step = Decimal(str(parse_value(f"the STEP of {name}", real(-1e6, 1e6), words[2])))
    if first > last or step <= 0:
        raise InputError(f"{form}; {text[:60]!r} is {'reversed' if first > last else 'empty'}")
    if (last - first) / step >= most:
        raise InputError(f"{name} takes at most {most} values; use a larger STEP")
    return [first + index * step for index in range(int((last - first) / step) + 1)]


def checked_levels(cn: object, most: int = MAX_POINTS) -> list[float]:
    values: list[Any]
    if isinstance(cn, str) and ":" in cn:
        values = [float(value) for value in _steps("--cn", cn, _CN, most)]
    elif isinstance(cn, Iterable) and not isinstance(cn, str) and getattr(cn, "shape", None) != ():
        values = [value for value, _ in zip(cn, range(most + 1), strict=False)]
    else:
        values = [cn.item() if hasattr(cn, "item") else cn]
    if not 1 <= len(values) <= most:
        raise InputError(f"--cn takes 1 to {most} values")
    kind = Kind(f"{_CN.allowed}, or A:B:STEP", _CN.parse)
    return sorted({round(parse_value("--cn", kind, value), 9) + 0.0 for value in values})


def checked_sweep(sweep: object) -> list[dict[str, Any]]:
    """The key that each design of the sweep changes."""
    if sweep is None:
        return []
    if isinstance(sweep, str) and "=" in sweep:
        sweep = dict([sweep.split("=", 1)])
    if not isinstance(sweep, Mapping) or len(sweep) != 1:
        raise InputError("--sweep takes one key, as key=A,B,... or key=A:B:STEP")
    ((name, values),) = sweep.items()
    if isinstance(values, str) and ":" in values:
        steps = _steps("--sweep", values, real(-1e6, 1e6), MAX_SWEEP)
        values = [f"{value.normalize():f}" for value in steps]
    elif isinstance(values, str):
        values = [word.strip() for word in values.split(",") if word.strip()]
    values = list(values) if isinstance(values, Iterable) else [values]
    if not 1 <= len(values) <= MAX_SWEEP:
        raise InputError(f"--sweep takes 1 to {MAX_SWEEP} values, not {len(values)}")
    return [{key_name(name): value} for value in values]


def checked_limits(frames: object, frame_errors: object, seconds: object, search: bool) -> Limits:
    most = optional("--frames", integer(1, MAX_SEARCH_FRAMES if search else MAX_FRAMES), frames)
    errors = optional("--frame-errors", integer(1, MAX_FRAMES), frame_errors)
    time = optional("--seconds", real(0.001, 1e7), seconds) or math.inf
    if search:
        if errors:
            raise InputError("--frame-errors goes with --cn; --precision stops a search")
        return Limits(frames=most or USUAL_SEARCH_FRAMES, seconds=time)
    if most is None and errors is None and seconds is None:
        return Limits(frames=USUAL_FRAMES, frame_errors=USUAL_FRAME_ERRORS)
    usual = MAX_SEARCH_FRAMES if seconds is None else MAX_FRAMES
    return Limits(frames=most or usual, frame_errors=errors, seconds=time)


def checked_workers(workers: object, scheduler: object) -> int | None:
    count: int | None = optional("--workers", integer(1, MAX_WORKERS), workers)
    if count and scheduler is not None:
        raise InputError("--workers counts local processes; leave it out with --scheduler")
    return count


def start_workers(count: int | None, scheduler: object) -> Workers:
    if scheduler is not None:
        return DaskWorkers(str(scheduler))
    count = count or usable_cores()
    return LocalWorkers(count) if count > 1 else Workers()
