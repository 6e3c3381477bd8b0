"""What a transmit stage's port carries: bits, words, cells or LLRs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import as_bits, as_words
from goldcell.refmodel.base.streams import Field, Ints
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.frames import port_llrs
from goldcell.refmodel.fixed.arithmetic import quantize
from goldcell.refmodel.fixed.format import Format

Values = NDArray[Any]

_PIECE = 1 << 12


class Port(Protocol):
    """Between values as a user's array holds them, and the fields of ``tdata``."""

    @property
    def fields(self) -> tuple[Field, ...]: ...

    @property
    def per_word(self) -> int:
        """Values in one word."""

    def checked(self, name: str, values: Values) -> Values: ...

    def to_data(self, values: Values) -> tuple[dict[str, Ints], int]:
        """Also how many values saturated."""

    def from_data(self, data: Mapping[str, Ints]) -> Values: ...


def random_data(port: Port, rng: Generator, words: int) -> dict[str, Ints]:
    return {
        item.name: rng.integers(item.format.min_raw, item.format.max_raw + 1, words * item.count)
        for item in port.fields
    }


@dataclass(frozen=True)
class BitPort:
    per_word: int

    @property
    def fields(self) -> tuple[Field, ...]:
        if self.per_word == 8:
            return (BYTE,)
        about = f"{self.per_word} bits, the first on top"
        name, about = ("bit", "one bit") if self.per_word == 1 else ("bits", about)
        return (Field(name, Format(self.per_word, False), about=about),)

    def checked(self, name: str, values: Values) -> Values:
        return as_bits(name, values)

    def to_data(self, values: Values) -> tuple[dict[str, Ints], int]:
        bits = values.reshape(-1, self.per_word)
        words: Ints = np.zeros(len(bits), np.uint8 if self.per_word <= 8 else np.int64)
        for column in bits.T:
            words += words
            words += column
        return {self.fields[0].name: words}, 0

    def from_data(self, data: Mapping[str, Ints]) -> Values:
        words = np.ravel(data[self.fields[0].name])
        bits = np.empty((len(words), self.per_word), np.uint8)
        for place in range(self.per_word):
            bits[:, -1 - place] = words >> place & 1
        return bits.ravel()


@dataclass(frozen=True)
class WordPort:
    field: Field
    per_word = 1

    @classmethod
    def of_cells(cls, bits: int, about: str = "a cell word, y0 on top") -> "WordPort":
        return cls(Field("word", Format(bits, False), about=about))

    @property
    def fields(self) -> tuple[Field, ...]:
        return (self.field,)

    def checked(self, name: str, values: Values) -> Values:
        return as_words(name, values, self.field.format.width)

    def to_data(self, values: Values) -> tuple[dict[str, Ints], int]:
        return {self.field.name: values.ravel()}, 0

    def from_data(self, data: Mapping[str, Ints]) -> Values:
        return np.ravel(data[self.field.name]).astype(np.min_scalar_type(self.field.format.max_raw))


@dataclass(frozen=True)
class LlrPort:
    bits: int
    per_word: int

    @property
    def fields(self) -> tuple[Field, ...]:
        return (Field("llr", Format(self.bits), self.per_word, "the first in lane 0"),)

    def checked(self, name: str, values: Values) -> Values:
        """``[block, cell, bit]`` becomes ``[block, value]``, and ``[cell, bit]`` flat."""
        beyond = Counter[str]()
        raw = port_llrs(values, self.fields[0].format, beyond).astype(np.int16)
        if beyond:
            raise InputError(f"{name} does not fit llr_bits={self.bits}; raise llr_bits")
        if raw.ndim in (2, 3) and raw.shape[-1] == self.per_word:
            return raw.reshape(*raw.shape[:-2], raw.shape[-2] * self.per_word)
        return raw

    def to_data(self, values: Values) -> tuple[dict[str, Ints], int]:
        return {"llr": values.reshape((-1, self.per_word) if self.per_word > 1 else -1)}, 0

    def from_data(self, data: Mapping[str, Ints]) -> Values:
        return np.ravel(data["llr"]).astype(np.int16)


@dataclass(frozen=True)
class CellPort:
    bits: int
    per_word: int = 1
    whole_bits: int = 2
    """From -2 to 2, because a corner cell reaches 1.22."""

    @property
    def format(self) -> Format:
        return Format(self.bits, frac_bits=self.bits - self.whole_bits)

    @property
    def fields(self) -> tuple[Field, ...]:
        parts = {"i": "a cell's real part", "q": "a cell's imaginary part"}
        return tuple(
            Field(name, self.format, self.per_word, about) for name, about in parts.items()
        )

    def checked(self, name: str, values: Values) -> Values:
        if not np.isfinite(values).all():
            raise InputError(f"{name} must be finite, but holds NaN or infinity")
        return values if values.dtype.kind == "c" else values.astype(np.complex128)

    def to_data(self, values: Values) -> tuple[dict[str, Ints], int]:
        cells = values.reshape(-1, self.per_word) if self.per_word > 1 else values.ravel()
        raw = np.empty((2, *cells.shape), np.min_scalar_type(self.format.min_raw))
        saturated = 0
        # In pieces, as rounding takes several times the memory of its input.
        for start in range(0, len(cells), _PIECE):
            piece = cells[start : start + _PIECE]
            parts = np.stack([piece.real, piece.imag])
            rounded, clipped = quantize(parts, self.format, "half-even", "saturate")
            raw[:, start : start + _PIECE], saturated = rounded, saturated + clipped
        return {"i": raw[0], "q": raw[1]}, saturated

    def from_data(self, data: Mapping[str, Ints]) -> Values:
        return (np.ravel(data["i"]) + 1j * np.ravel(data["q"])) * self.format.step
