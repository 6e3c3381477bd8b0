"""Find where floating-point max-log decodes, and hold the bit-true chain to it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from envelope_cases import Case, Keys

from goldcell.link.links import link_config
from goldcell.link.protocol import Batch
from goldcell.link.snapshots import with_snapshot_read
from goldcell.link.store import Store

SPARE_DB = 1
LOWEST_DB, TOP_DB = -6, 60
CAUSES = DEMAPPER, LLR_RANGE, DECODER = "demapper", "LLR range", "decoder"
_CLIMB_DB, _RESOLUTION_DB, _RUNG_DB, _FAR_DB = 4, 0.25, 5, 3
_PLAIN_FAILURE, RETRIAL = 4, 8  # frames lost in a row; times the frames
_FLOAT_DEMAPPER, _FLOAT_DECODER = {"demapper.kind": "maxlog"}, {"decoder.kind": "float"}


class Receiver:
    """One design on the frames of one seed, which have the same data, fades and noise for all."""

    def __init__(self, keys: Keys, seed: int, frames: int, store: Store) -> None:
        self._config = link_config(with_snapshot_read(keys))
        self._seed, self.frames, self._store = seed, frames, store
        self._last = len(self._config.stage_bits) - 1  # the column of the last decoder's errors
        self._counts: dict[float, list[Any]] = {}

    @cached_property
    def _link(self) -> Any:
        return self._config.open(self._seed)

    def lost(self, cn_db: float, frames: int, most: int) -> int:
        """The frames that leave the outer decoder with a wrong bit, counted up to ``most``."""
        batch = Batch(self._config, self._seed, cn_db, range(frames))
        counts = self._counts.setdefault(cn_db, [])
        if len(counts) < frames and (stored := self._store.get(batch)) is not None:
            counts += stored[len(counts) :].tolist()
        while (lost := sum(row[self._last] > 0 for row in counts[:frames])) < most:
            if len(counts) >= frames:
                break
            found = self._link.count(len(counts), cn_db)
            counts.append(tuple(found[name] for name in self._config.count_type.names))
        records = np.array(counts, self._config.count_type)
        self._store.put(replace(batch, frames=range(len(counts))), records)
        return min(lost, most)

    def decodes(self, cn_db: float) -> bool:
        return not self.lost(cn_db, self.frames, 1)

    def threshold(self, start_db: float) -> float | None:
        """The C/N from which it decodes, if that leaves room to spare. It fails below the start."""
        low, high = start_db - _CLIMB_DB, start_db
        while not self.decodes(high):
            if high >= TOP_DB - SPARE_DB:
                return None
            low, high = high, min(high + _CLIMB_DB, TOP_DB - SPARE_DB)
        while high - low > _RESOLUTION_DB:
            middle = (low + high) // (2 * _RESOLUTION_DB) * _RESOLUTION_DB
            low, high = (low, middle) if self.decodes(middle) else (middle, high)
        return high


@dataclass(frozen=True)
class Verdict:
    case: Case
    threshold_db: float | None
    """Of floating point; None if it does not decode."""
    decoded: list[float]
    marginal: list[float]
    """It lost a frame, but on more frames floating point had nothing to spare either."""
    misses: dict[float, str]
    """The cause at each C/N."""


def ladder(threshold_db: float) -> list[float]:
    """Close together where small losses show, and then in even steps to the top."""
    near = [threshold_db + SPARE_DB + above for above in (0, 1)]
    far = [float(cn) for cn in range(0, TOP_DB + 1, _RUNG_DB) if cn > near[-1]]
    return sorted({min(cn, TOP_DB) for cn in near + far})


def _is_behind(bit_true: Receiver, reference: Receiver, cn_db: float) -> bool:
    """A few frames can flatter floating point, so a narrow miss is tried again on more."""
    if bit_true.lost(cn_db, _PLAIN_FAILURE, _PLAIN_FAILURE) == _PLAIN_FAILURE:
        return True
    frames = RETRIAL * reference.frames
    too_many = frames // 16 + 1
    lost = reference.lost(cn_db - SPARE_DB, frames, too_many)
    return lost < too_many and bit_true.lost(cn_db, frames, lost + 1) > lost


class Judge:
    def __init__(self, store: Store, seed: int, frames: int, design: Keys) -> None:
        """``design`` has the keys in which the bit-true chain differs from the default."""
        self._store, self._seed, self._frames, self._design = store, seed, frames, design
        self._references: dict[str, Receiver] = {}
        self._link_keys: Keys = {}

    def _receiver(self, keys: Keys) -> Receiver:
        # A DVB-T frame is 64 packets, which is the bits of eight short FEC frames.
        frames = -(-self._frames // 8) if keys.get("standard") == "dvb-t" else self._frames
        return Receiver(keys, self._seed, frames, self._store)

    def _reference(self, case: Case) -> Receiver:
        if case.link != self._link_keys:
            self._link_keys, self._references = case.link, {}
        # Floating point has no scale, so a gain error is nothing to it.
        keys = {name: value for name, value in case.keys.items() if name != "gain_error_db"}
        if (name := repr(keys)) not in self._references:
            self._references[name] = self._receiver(keys | _FLOAT_DEMAPPER | _FLOAT_DECODER)
        return self._references[name]

    def _cause(self, keys: Keys, cn_db: float, thresholds: tuple[float, float]) -> str:
        """By what cures the miss: max-log in the demapper's place, or with it smaller LLRs."""
        keys = keys | _FLOAT_DEMAPPER
        if self._receiver(keys).decodes(cn_db):
            return DEMAPPER
        for assumed_db in sorted({*thresholds, sum(thresholds) / 2}):
            smaller = keys | {"noise_error_db": min(cn_db - assumed_db, 60)}
            if cn_db - assumed_db >= _FAR_DB and self._receiver(smaller).decodes(cn_db):
                return LLR_RANGE
        return DECODER

    def verdict(self, case: Case) -> Verdict:
        nominal = self._reference(replace(case, errors={})).threshold(LOWEST_DB)
        reference = self._reference(case)
        if nominal is None or (threshold := reference.threshold(nominal)) is None:
            return Verdict(case, None, [], [], {})
        keys, verdict = case.keys | self._design, Verdict(case, threshold, [], [], {})
        bit_true = self._receiver(keys)
        for cn_db in ladder(threshold):
            if bit_true.decodes(cn_db):
                verdict.decoded.append(cn_db)
            # With a wrong estimate, floating point too can fail again further up.
            elif reference.decodes(cn_db - SPARE_DB) and reference.decodes(cn_db):
                if _is_behind(bit_true, reference, cn_db):
                    verdict.misses[cn_db] = self._cause(keys, cn_db, (nominal, threshold))
                else:
                    verdict.marginal.append(cn_db)
        return verdict
