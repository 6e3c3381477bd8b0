"""Results that are kept from run to run, each under a hash of everything that went into it.

An entry appears by renaming and carries its own checksum, so processes need no lock. A cache that
is damaged, or cannot be read or written, costs only time.
"""

import hashlib
import json
import os
import re
import stat
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from goldcell.runtime.scratch import partial_file

_SEAL_BYTES = 32
_MAX_RESULT_BYTES = 512 << 20


def is_writable(folder: Path) -> bool:
    """Makes the folder if it is missing."""
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.path.isdir(folder) and os.access(folder, os.W_OK | os.X_OK)


def _private_temporary_folder() -> Path | None:
    """Caches hold programs, so one that somebody else could have written is no use."""
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"goldcell-cache-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not stat.S_IMODE(status.st_mode) & 0o077:
            return folder
    return None


def user_cache(name: str) -> Path:
    """A program's usual cache folder, or one among the temporary files if that is read-only."""
    usual = user_cache_path(name)
    if usual.is_absolute() and is_writable(usual):
        return usual
    return (_private_temporary_folder() or Path(os.devnull)) / name


def cache_folder() -> Path:
    chosen = os.environ.get("GOLDCELL_CACHE")
    return Path(chosen).absolute() if chosen else user_cache("goldcell")


def cache_key(parts: Iterable[str | bytes]) -> str:
    digests = (hashlib.sha256(os.fsencode(part)).digest() for part in parts)
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def sealed(key: str, content: bytes) -> bytes:
    return _seal(key, content) + content


def unsealed(key: str, stored: bytes) -> bytes | None:
    """None if a byte has changed, or if it was stored under another key."""
    seal, content = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
    return content if seal == _seal(key, content) else None


@dataclass(frozen=True)
class Cache:
    folder: Path
    max_bytes: int
    suffix: str = ""

    def fetch(self, key: str) -> bytes | None:
        entry = self.folder / f"{key}{self.suffix}"
        try:
            stored = entry.read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(entry)
        return unsealed(key, stored)

    def store(self, key: str, content: bytes) -> None:
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with partial_file(self.folder) as staged:
                staged.write_bytes(sealed(key, content))
                staged.replace(self.folder / f"{key}{self.suffix}")
        with suppress(OSError):
            self._evict()

    def _evict(self) -> None:
        """Drop the entries that were used longest ago."""
        entries = []
        for entry in self.folder.iterdir():
            if re.fullmatch(r"[0-9a-f]{64}(\.\w+)?", entry.name):
                with suppress(FileNotFoundError):
                    status = entry.stat()
                    entries.append((status.st_mtime_ns, status.st_size, entry))
        total = 0
        for _, size, entry in sorted(entries, reverse=True):
            total += size
            if total > self.max_bytes:
                entry.unlink(missing_ok=True)


def results(suffix: str = ".json") -> Cache:
    return Cache(cache_folder() / "synth", _MAX_RESULT_BYTES, suffix)


def load_result(key: str) -> Any:
    """A report of synthesis or a piece of a study, as JSON. None if it is not there."""
    stored = results().fetch(key)
    return stored and json.loads(stored)


def store_result(key: str, result: Any) -> None:
    results().store(key, json.dumps(result).encode())
