"""Remember a flow's result under a hash of everything that went into it."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from goldcell.runtime.caches import Cache, cache_folder, cache_key

_MAX_BYTES = 512 << 20


def _results() -> Cache:
    return Cache(cache_folder() / "synth", _MAX_BYTES, ".json")


def content_key(parts: Iterable[bytes]) -> str:
    """Also covers this package's code, so that a changed flow never meets an old result."""
    code = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    return cache_key([*code, *parts])


def load(key: str) -> Any:
    stored = _results().fetch(key)
    return stored and json.loads(stored)


def store(key: str, result: Any) -> None:
    _results().store(key, json.dumps(result).encode())
