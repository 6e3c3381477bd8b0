"""Finished builds, one file each, found by a hash of everything that went into them.

Entries appear by renaming and are copied out before use, so processes need no lock. A cache that
cannot be read or written only costs time.
"""

import hashlib
import os
import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

MAX_BYTES = 512 << 20
_ENTRY = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{16})?")
_DIGEST_BYTES = 32


def cache_folder() -> Path:
    if own := os.environ.get("GOLDCELL_CACHE"):
        return Path(own).absolute()
    shared = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(shared, "goldcell").absolute()


def _builds() -> Path:
    return cache_folder() / "builds-1"


def cache_key(parts: Iterable[str | bytes]) -> str:
    digests = (hashlib.sha256(os.fsencode(part)).digest() for part in parts)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _seal(key: str, build: bytes) -> bytes:
    return hashlib.sha256(key.encode() + build).digest()


def fetch(key: str) -> bytes | None:
    entry = _builds() / key
    try:
        stored = entry.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(entry)
    seal, build = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return build if seal == _seal(key, build) else None


def store(key: str, build: bytes) -> None:
    with suppress(OSError):
        _builds().mkdir(parents=True, exist_ok=True)
        staged = _builds() / f"{key}.{secrets.token_hex(8)}"
        staged.write_bytes(_seal(key, build) + build)
        staged.replace(_builds() / key)
    with suppress(OSError):
        _evict()


def _evict() -> None:
    """Drop the builds that were used longest ago."""
    entries = []
    for entry in _builds().iterdir():
        if _ENTRY.fullmatch(entry.name):
            with suppress(FileNotFoundError):
                status = entry.stat()
                entries.append((status.st_mtime_ns, status.st_size, entry))
    total = 0
    for _, size, entry in sorted(entries, reverse=True):
        total += size
        if total > MAX_BYTES:
            entry.unlink(missing_ok=True)
