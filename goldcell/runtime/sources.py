"""A digest of the code behind a result, by which a cache knows that the result is stale."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from goldcell.runtime.caches import cache_key

ROOT = Path(__file__).parents[1]
_NOT_CODE = re.compile(r"^\.|~$|\.md$")
_NAMED = re.compile(rb"\bgoldcell\.(\w+)")
_REACHES_ALL = re.compile(rb"^ *(import goldcell\b|from goldcell import|from \.\.)", re.MULTILINE)


def _files(part: str) -> Iterator[Path]:
    yield from ROOT.glob(f"{part}.py")
    for folder, _, names in os.walk(ROOT / part, followlinks=True):
        if "__pycache__" not in Path(folder).relative_to(ROOT).parts:
            yield from (Path(folder, name) for name in names if not _NOT_CODE.search(name))


@cache
def source_digest(part: str = "") -> str:
    """Of a folder of the package, and of every folder that its code names, step by step.

    With no ``part`` it is of the whole package. It covers numpy's random streams too.
    """
    sources: dict[str, bytes] = {}
    parts = [part]
    for name in parts:
        for path in _files(name):
            text = sources[path.relative_to(ROOT).as_posix()] = path.read_bytes()
            if part and path.suffix == ".py":
                if _REACHES_ALL.search(text):
                    return source_digest()
                parts += {word.decode() for word in _NAMED.findall(text)} - {*parts}
    release = np.__version__.split(".")[:2]
    return cache_key([*release, *(item for pair in sorted(sources.items()) for item in pair)])
