"""A fixed 2x2 channel that the user gives: one matrix, or one for each part of the band."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Kind

FORMAT, VERSION = "goldcell-snapshot", 1
MAX_MATRICES = 1 << 15
MAX_GAIN = 1000


@dataclass(frozen=True)
class Snapshot:
    gains: tuple[complex, ...]
    """h11, h12, h21, h22 of each matrix, where h12 leads from transmitter 2 to receiver 1."""

    @property
    def matrices(self) -> NDArray[np.complex128]:
        """``[matrix, rx, tx]``."""
        return np.array(self.gains, np.complex128).reshape(-1, 2, 2)

    @staticmethod
    def of(values: ArrayLike) -> "Snapshot":
        try:
            array = np.asarray(values)
            if array.dtype.kind in "US":
                array = np.reshape([_number(word) for word in array.ravel()], array.shape)
        except ValueError:
            raise InputError("snapshot must hold rows of numbers, all of one length") from None
        if array.dtype.kind not in "iufc" or not np.all(np.abs(array) <= MAX_GAIN):
            raise InputError(f"snapshot must hold finite numbers of magnitude up to {MAX_GAIN}")
        matrices = array.shape in ((4,), (2, 2)) or array.shape[1:] in ((4,), (2, 2))
        if not matrices or not 1 <= array.size // 4 <= MAX_MATRICES:
            raise InputError(
                f"snapshot must be a 2x2 matrix H[rx, tx], or up to {MAX_MATRICES:,} of them, "
                f"not of shape {list(array.shape)}"
            )
        return Snapshot(tuple(array.astype(np.complex128).ravel().tolist()))

    def to_json(self) -> str | dict[str, Any]:
        words = [
            f"{gain.real!r}{gain.imag:+}j" if gain.imag else repr(gain.real) for gain in self.gains
        ]
        texts = [",".join(words[start : start + 4]) for start in range(0, len(words), 4)]
        if len(texts) == 1:
            return texts[0]
        return {"format": FORMAT, "format_version": VERSION, "matrices": texts}


def _number(word: str) -> complex:
    if "_" in word:  # Python would read 1_2 as 12
        raise ValueError
    return complex(word.lower().replace("i", "j").replace("jnf", "inf"))


def typed_rows(text: str) -> list[list[complex]] | None:
    """The rows of ``1,0.5j;0,1`` or ``[[1, 0.5j], [0, 1]]``; None if it is not numbers."""
    rows = re.split(r";|\]\s*,?\s*\[", text)
    words = [re.sub(r"(?<=\d)\s+([+-])\s+", r"\1", row).strip("[] ") for row in rows]
    try:
        return [[_number(word) for word in re.split(r"\s*,\s*|\s+", row)] for row in words]
    except ValueError:
        return None


def _parse(value: Any) -> Snapshot:
    if isinstance(value, Snapshot):
        return value
    if isinstance(value, Mapping):
        if (value.get("format"), value.get("format_version")) != (FORMAT, VERSION):
            raise InputError(f"a snapshot's table needs format {FORMAT}, version {VERSION}")
        texts = value.get("matrices")
        if not isinstance(texts, list):
            raise ValueError
        value = ";".join(map(str, texts))
    if isinstance(value, str) and (value := typed_rows(value)) is None:
        raise ValueError
    return Snapshot.of(value)


SNAPSHOT = Kind("h11,h12,h21,h22 as in 1,0.5j,0,1, or a file", _parse)
