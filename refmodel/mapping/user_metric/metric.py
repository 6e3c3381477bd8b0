"""A user's own distance metric, from a short Python file.

The file is read as a formula and never run. A config holds its text, so a vector set, a worker and
the link's store all see the same metric, and one from someone else can do nothing but arithmetic.
"""

import ast
import codecs
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from os import PathLike
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Kind, one_of
from goldcell.refmodel.mapping.user_metric.reader import FUNCTION, Reader
from goldcell.refmodel.mapping.user_metric.steps import (
    LIMIT,
    Bounds,
    Program,
    Step,
    bounds_of,
    evaluate,
)
from goldcell.refmodel.mapping.user_metric.values import Refusal
from goldcell.runtime.user_files import read_small_file

FORMAT = "goldcell-metric"
VERSION = 1
MAX_FILE_BYTES = 1 << 14
_MOST_TRIED = 1 << 18


@dataclass(frozen=True)
class UserMetric:
    source: str
    origin: str = field(default="the stored metric", compare=False)
    """For messages only."""

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT, "format_version": VERSION, "source": self.source}

    def program(self, count: int, distances: range, rank_bits: int = 31) -> Program:
        """For ``count`` distances that take these values, and a result of up to ``rank_bits``."""
        return _program(self, count, distances, rank_bits)

    def fault(self, line: int | None, text: str) -> InputError:
        return InputError(f"{self.origin}, line {line or 1}: {text}")


def _steps(metric: UserMetric, count: int) -> list[tuple[Step, int]]:
    reader = Reader()
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(metric.source)
        return reader.read(module, count)
    except SyntaxError as error:
        raise metric.fault(error.lineno, error.msg) from None
    except (Refusal, ValueError) as error:
        raise metric.fault(reader.recorder.line, str(error)) from None
    except (RecursionError, MemoryError):
        text = "nested too deeply, or a function calls itself"
        raise metric.fault(reader.recorder.line, text) from None


def _bounds(metric: UserMetric, steps: list[tuple[Step, int]], distances: range) -> list[Bounds]:
    bounds: list[Bounds] = []
    for (operation, operands, value), line in steps:
        if operands:
            low, high = bounds_of(operation, [bounds[place] for place in operands])
        else:
            low, high = (distances[0], distances[-1]) if operation == "input" else (value, value)
        if max(-low, high) >= LIMIT:
            text = f"with distances up to {distances[-1]}, a value may need more than 32 bits"
            raise metric.fault(line, text)
        bounds.append((low, high))
    return bounds


@lru_cache(maxsize=64)
def _program(metric: UserMetric, count: int, distances: range, rank_bits: int) -> Program:
    located = _steps(metric, count)
    steps, line = [step for step, _ in located], located[-1][1]
    bounds = _bounds(metric, located, distances)

    # A search starts from the rank of the largest distances, and compares without a sign.
    each = min(len(distances), int(_MOST_TRIED ** (1 / count)))
    tried = [distances[round(n)] for n in np.linspace(0, len(distances) - 1, each)]
    grid = np.array(np.meshgrid(*[tried] * count)).reshape(count, -1)
    ranks = evaluate(steps, list(grid))
    top = int(ranks[-1])

    def shown(place: Any) -> str:
        return f"{FUNCTION}({', '.join(map(str, grid[:, place]))}) is {ranks[place]}"

    if ranks.min() < 0:
        raise metric.fault(line, f"{shown(ranks.argmin())}, but no result may be negative")
    if ranks.max() > top:
        raise metric.fault(line, f"{shown(ranks.argmax())}, but farther {shown(-1)}")
    if ranks.min() == top:
        raise metric.fault(line, f"{FUNCTION} is {top} for all distances")
    if (excess := top.bit_length() - rank_bits) > 0:
        text = f"{shown(-1)}, but this core has room for {rank_bits} bits; shift it by {excess}"
        raise metric.fault(line, text)
    if each < len(distances):  # what was not tried is limited, unless the bounds rule it out
        for operation, end in ("max", 0), ("min", top):
            limited = bounds_of(operation, [bounds[-1], (end, end)])
            if limited != bounds[-1]:
                operands = len(steps) - 1, len(steps)
                steps += [Step("number", value=end), Step(operation, operands)]
                bounds += [(end, end), limited]
    return Program(tuple(steps), (*bounds[:-1], (0, top)))


def _from_file(name: str) -> UserMetric:
    origin = f"metric file {name!r}"
    content = read_small_file(name, origin, MAX_FILE_BYTES, f"cannot read {origin}")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return UserMetric(re.sub("\r\n?", "\n", text).replace("\xa0", " "), origin)


def _from_json(document: Mapping[str, Any]) -> UserMetric:
    source, version = document.get("source"), document.get("format_version")
    if document.get("format") != FORMAT:
        raise ValueError
    if version != VERSION:
        raise InputError(
            f"the stored metric has format_version {str(version)[:20]}, "
            f"and this goldcell reads version {VERSION}"
        )
    if not isinstance(source, str) or len(source) > MAX_FILE_BYTES:
        raise InputError(f"the stored metric needs a source of up to {MAX_FILE_BYTES} characters")
    return UserMetric(source)


def metric_kind(*names: str) -> Kind:
    """One of these built-in metrics, or a user's."""
    built_in = one_of(*names)

    def parse(value: Any) -> str | UserMetric:
        if isinstance(value, UserMetric):
            return value
        if isinstance(value, Mapping):
            return _from_json(value)
        if isinstance(value, str | PathLike) and str(value).strip().lower().endswith(".py"):
            return _from_file(str(value).strip())
        return str(built_in.parse(value))

    return Kind(f"{built_in.allowed}, or your own FILE.py", parse)
