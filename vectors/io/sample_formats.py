"""The ways in which I and Q are stored, and how to tell them apart."""

import re
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import Kind, one_of

_NICKNAMES = {
    "cs8": ("ci8", "sc8", "s8", "c8"),
    "cu8": ("u8",),
    "cs16": ("ci16", "sc16", "s16", "c16", "ci16_le"),
    "cf32": ("fc32", "cfile", "f32", "cf32_le"),
}
RAW_FORMATS = tuple(_NICKNAMES)
FORMAT_NAMES = {other: name for name, others in _NICKNAMES.items() for other in (name, *others)}
FORMAT = Kind(one_of(*RAW_FORMATS).allowed, lambda x: FORMAT_NAMES[one_of(*FORMAT_NAMES).parse(x)])
SIGMF_TYPES = {"cs8": "ci8", "cu8": "cu8", "cs16": "ci16_le", "cf32": "cf32_le"}

_LARGEST = 1e15
_CACHED_SAMPLES = 1 << 16  # a run this long stays in the cache from one pass to the next


class SampleType(NamedTuple):
    name: str
    part: str
    """The numpy type of I, and of Q; ``V3`` is a signed 24-bit one."""

    @staticmethod
    def of_sigmf(datatype: str) -> "SampleType | None":
        found = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", datatype)
        if not found:
            return None
        name = next((raw for raw, own in SIGMF_TYPES.items() if own == datatype), datatype)
        order = ">" if found[2] == "b" else "<"
        return SampleType(name, f"{order}{found[1][0]}{int(found[1][1:]) // 8}")

    @staticmethod
    def of_raw(name: str) -> "SampleType":
        found = SampleType.of_sigmf(SIGMF_TYPES[name])
        assert found
        return found

    @property
    def size(self) -> int:
        return 2 * np.dtype(self.part).itemsize

    @property
    def middle(self) -> float:
        dtype = np.dtype(self.part)
        return np.iinfo(dtype).max / 2 if dtype.kind == "u" else 0.0

    @property
    def full_scale(self) -> float:
        """Of what :meth:`decode` gives."""
        dtype = np.dtype("<i4" if self.part == "V3" else self.part)
        return 1.0 if dtype.kind == "f" else 2.0 ** (8 * dtype.itemsize - 1)

    def decode(self, raw: bytes) -> tuple[Cells, int]:
        """Also counts the values that were no usable numbers, and became 0."""
        if self.part == "V3":
            raw = np.pad(np.frombuffer(raw, np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).tobytes()
        stored = np.frombuffer(raw, "<i4" if self.part == "V3" else self.part)
        with np.errstate(over="ignore", invalid="ignore"):
            parts, faults = stored.astype(np.float32), 0
            if stored.dtype.kind == "f" and not -_LARGEST < parts.min() <= parts.max() < _LARGEST:
                unusable = ~(np.abs(parts) < _LARGEST)
                parts[unusable], faults = 0, int(unusable.sum())
        if self.middle:
            parts -= np.float32(self.middle)
        return parts.view(np.complex64), faults

    def encode(self, samples: Cells, scale: float) -> tuple[bytes, int]:
        """Also counts the values that were clipped."""
        starts = range(0, len(samples), _CACHED_SAMPLES)
        runs = [self._encode_run(samples[n : n + _CACHED_SAMPLES], scale) for n in starts]
        return b"".join(raw for raw, _ in runs), sum(clipped for _, clipped in runs)

    def _encode_run(self, samples: Cells, scale: float) -> tuple[bytes, int]:
        parts = samples.view(np.float32) * np.float32(scale)
        if np.dtype(self.part).kind == "f":
            return parts.astype(self.part, copy=False).tobytes(), 0
        if self.middle:
            parts += np.float32(self.middle)
        limits, clipped = np.iinfo(self.part), 0
        np.rint(parts, out=parts)
        if not limits.min <= parts.min() <= parts.max() <= limits.max:
            clipped = int(np.sum((parts < limits.min) | (parts > limits.max)))
            np.clip(parts, limits.min, limits.max, out=parts)
        return parts.astype(self.part).tobytes(), clipped


def likely_format(raw: bytes) -> str | None:
    """Which raw format these bytes of a noise-like signal are in, if they say.

    Only a value's top byte is far from uniform, so the bytes' histograms repeat with its size.
    """
    words = np.frombuffer(raw[: len(raw) // 4 * 4], np.uint8).reshape(-1, 4)
    words = words[(words != words[:, :1]).any(axis=1)]  # silence tells nothing
    if len(words) < 4096:
        return None
    shares = np.array([np.bincount(column >> 3, minlength=32) for column in words.T]) / len(words)

    def differ(a: int, b: int) -> bool:
        return bool(np.abs(shares[a] - shares[b]).sum() > 0.3)

    if differ(1, 3):
        return "cf32"
    if differ(0, 1):
        return "cs16"
    in_middle = shares[:, 8:24].sum() / len(shares)
    return "cu8" if in_middle > 0.6 else "cs8" if in_middle < 0.4 else None
