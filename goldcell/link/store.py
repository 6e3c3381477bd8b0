"""The counts of finished batches, in an SQLite file, so that a run can be taken up again.

A batch is filed under a digest of its design, seed and model. Those of other settings are never
read, and may share the file. Each has a checksum, and what is damaged is simulated again.
"""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np

from goldcell.errors import InputError
from goldcell.link.protocol import Batch, Counts, LinkConfig
from goldcell.runtime.caches import cache_key, sealed, unsealed
from goldcell.runtime.sources import source_digest
from goldcell.vectors.io.safe_write import check_file

FORMAT_VERSION = 1
_APPLICATION = b"gold"
_SAVE_SECONDS = 0.5
_DAMAGED = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB
_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {int.from_bytes(_APPLICATION)};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE IF NOT EXISTS batches (
    settings TEXT, cn_db REAL, first INTEGER, frames INTEGER, counts BLOB,
    PRIMARY KEY (settings, cn_db, first, frames)
);
COMMIT;
"""

Key = tuple[str, float, int, int]


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(72)
    # An empty file is what a kill leaves before the first write.
    return not header or (header.startswith(b"SQLite format 3\0") and header[68:] == _APPLICATION)


@lru_cache(maxsize=4)
def _settings(config: LinkConfig, seed: int, model: str) -> str:
    text = json.dumps([config.to_keys(), seed, model], sort_keys=True)
    return cache_key([text])[:32]


def _key(batch: Batch) -> Key:
    settings = _settings(batch.config, batch.seed, source_digest("link"))
    return settings, batch.cn_db, batch.frames.start, len(batch.frames)


def _place(key: Key) -> str:
    return f"{key[0]} {float(key[1]) + 0.0} {key[2]}"


class Store:
    def __init__(self, path: Path) -> None:
        check_file(path, _is_ours)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._saved = path, time.monotonic()
        self._unsaved: dict[Key, bytes] = {}
        self._open()

    def _open(self) -> None:
        with self._usable():
            self._database = sqlite3.connect(self._path.absolute(), timeout=60)
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version == 0:
                self._database.executescript(_SCHEMA)
            elif version != FORMAT_VERSION:
                self._database.close()
                raise InputError(
                    f"{str(self._path)!r} has format version {version}, "
                    f"but this goldcell reads {FORMAT_VERSION}; write elsewhere"
                )

    @contextmanager
    def _usable(self) -> Iterator[None]:
        """A file that SQLite finds damaged is begun anew, and the block is left."""
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _DAMAGED:
                raise InputError(
                    f"cannot use {str(self._path)!r}: {error}; remove it, or write elsewhere"
                ) from None
            self._database.close()
            self._path.unlink(missing_ok=True)
            self._open()

    def get(self, batch: Batch) -> Counts | None:
        """The counts of the batch's first frames, as far as one stored batch has them."""
        query = (
            "SELECT CAST(counts AS BLOB) FROM batches WHERE (settings, cn_db, first) = (?, ?, ?) "
            "ORDER BY frames DESC"
        )
        key = _key(batch)
        with self._usable():
            for (stored,) in self._database.execute(query, key[:3]).fetchall():
                if counts := unsealed(_place(key), stored or b""):
                    return np.frombuffer(counts, batch.config.count_type)[: len(batch.frames)]
        return None

    def put(self, batch: Batch, counts: Counts) -> None:
        self._unsaved[_key(batch)] = counts.tobytes()
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self._save()

    def _save(self) -> None:
        rows = [(*key, sealed(_place(key), counts)) for key, counts in self._unsaved.items()]
        self._unsaved, self._saved = {}, time.monotonic()
        with self._usable(), self._database:
            self._database.executemany("REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", rows)

    def close(self) -> None:
        try:
            self._save()
        finally:
            self._database.close()
