"""Remember a flow's result under a hash of everything that went into it."""

import contextlib
import hashlib
import json
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def cache_folder() -> Path:
    if chosen := os.environ.get("GOLDCELL_CACHE"):
        return Path(chosen) / "synth"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "goldcell" / "synth"


def content_key(parts: Iterable[bytes]) -> str:
    """Also covers this package's code, so that a changed flow never meets an old result."""
    code = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    digests = (hashlib.sha256(part).digest() for part in [*code, *parts])
    return hashlib.sha256(b"".join(digests)).hexdigest()


def load(key: str) -> Any:
    try:
        return json.loads((cache_folder() / f"{key}.json").read_text())
    except (OSError, ValueError):
        return None


def store(key: str, result: Any) -> None:
    # A cache that cannot be written costs time, never the result.
    with contextlib.suppress(OSError):
        folder = cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=folder, suffix=".part", delete=False) as file:
            json.dump(result, file)
        os.replace(file.name, folder / f"{key}.json")
