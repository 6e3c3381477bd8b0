"""A user's own parity-check matrix, its limits, and the code that it makes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.fec.ldpc.code import Circulant, Layer, LdpcCode
from goldcell.refmodel.fec.ldpc.elimination import solver_of

MAX_LIFTING = 4096
MAX_BITS = 1 << 18
MAX_ONES = 1 << 21
MAX_CHECK_DEGREE = 128
MAX_COLUMN_DEGREE = 64


@dataclass(frozen=True, kw_only=True)
class Matrix:
    columns: int
    layers: tuple[Layer, ...] = field(repr=False)
    lifting: int | None = None
    """None for a grid of shifts, which does not state it."""
    punctured: tuple[int, ...] = ()
    origin: str = field(default="code", compare=False)
    lines: Sequence[int] = field(default=(), compare=False, repr=False)
    """Where a file has each layer."""

    def _refusal(self, layer: int, cause: str) -> InputError:
        place = f"line {self.lines[layer]}" if self.lines else f"row {layer}"
        return InputError(f"{self.origin}: {place}: {cause}")

    def check(self, lifting: int) -> None:
        """Refuse what is no code at this lifting size, or is past a limit."""
        if (bits := self.columns * lifting) > MAX_BITS:
            sizes = f"{self.columns:,} columns of {lifting:,} make {bits:,} bits"
            raise self._refusal(0, f"{sizes}, and the limit is {MAX_BITS:,}")
        degrees, ones = Counter[int](), 0
        for index, layer in enumerate(self.layers):
            degrees.update(column for column, _ in layer)
            ones += len(layer) * lifting
            cause = _fault_of(layer, lifting)
            if crowded := [column for column, _ in layer if degrees[column] > MAX_COLUMN_DEGREE]:
                cause = f"column {crowded[0]} passes the limit of {MAX_COLUMN_DEGREE} entries"
            elif ones > MAX_ONES:
                cause = f"the matrix passes the limit of {MAX_ONES:,} ones"
            elif index + 1 == self.columns:
                cause = f"{self.columns} columns need fewer rows than that, to leave a message"
            if cause:
                raise self._refusal(index, cause)
        if empty := set(range(self.columns)) - degrees.keys():
            cause = f"column {min(empty)}, counted from 0, is empty here and in every row below"
            raise self._refusal(0, cause)

    def check_unsent(self, punctured: Sequence[int], shortened: Sequence[int]) -> None:
        for name, columns in (("punctured", punctured), ("shortened", shortened)):
            if max(columns, default=0) >= self.columns:
                last = self.columns - 1
                raise InputError(f"{name} names column {max(columns)}, but they are 0 to {last}")
        if both := set(punctured) & set(shortened):
            raise InputError(f"column {min(both)} cannot be both punctured and shortened")
        if len(punctured) >= len(self.layers):
            raise InputError(f"punctured needs fewer columns than the {len(self.layers)} rows")
        if self.columns - len(shortened) <= len(self.layers):
            raise InputError("shortened leaves no column for a message")
        gone = set(shortened)
        for index, layer in enumerate(self.layers if gone else ()):
            if sum(column not in gone for column, _ in layer) < 2:
                raise self._refusal(index, "shortened leaves this row fewer than two entries")

    def to_json(self) -> dict[str, Any]:
        rows = [" ".join(f"{column}:{shift}" for column, shift in layer) for layer in self.layers]
        stated = {"lifting": self.lifting, "punctured": list(self.punctured)}
        return {"columns": self.columns, **{k: v for k, v in stated.items() if v}, "rows": rows}

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Matrix":
        try:
            entries = [[entry.split(":") for entry in row.split()] for row in document["rows"]]
            matrix = Matrix(
                columns=int(document["columns"]),
                layers=tuple(tuple(sorted(Circulant(*map(int, x)) for x in r)) for r in entries),
                lifting=int(document["lifting"]) if "lifting" in document else None,
                punctured=tuple(sorted({*map(int, document.get("punctured", ()))})),
            )
            used = [*matrix.punctured, *(column for layer in matrix.layers for column, _ in layer)]
            is_whole = min(used) >= 0 and max(used) < matrix.columns
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            is_whole = False
        if (
            not is_whole
            or not 1 <= (1 if matrix.lifting is None else matrix.lifting) <= MAX_LIFTING
        ):
            raise InputError("code does not hold a matrix as goldcell stores one")
        return matrix


def _fault_of(layer: Layer, lifting: int) -> str | None:
    if len(layer) < 2:
        return "a row needs two entries or more, not one" if layer else "the row is empty"
    if len(layer) > MAX_CHECK_DEGREE:
        return f"the row has {len(layer)} entries, and the limit is {MAX_CHECK_DEGREE}"
    for index, (column, shift) in enumerate(layer):
        if not 0 <= shift < lifting:
            return (
                f"the shift {shift} in column {column} is out of range; "
                f"with lifting={lifting}, shifts are 0 to {lifting - 1}, or -1 for no block"
            )
        if (column, shift) in layer[:index]:
            return f"column {column} has the shift {shift} twice"
    return None


@lru_cache(maxsize=32)
def code_of_matrix(
    matrix: Matrix, lifting: int, punctured: tuple[int, ...], shortened: tuple[int, ...]
) -> LdpcCode:
    code = LdpcCode(
        name=f"the {len(matrix.layers)} x {matrix.columns} matrix with z={lifting}",
        lifting=lifting,
        columns=matrix.columns,
        layers=matrix.layers,
        information=np.arange(0),
        punctured=frozenset(punctured),
        shortened=frozenset(shortened),
    )
    # In place, so that the encoder finds this very code's solver in the cache.
    object.__setattr__(code, "information", solver_of(code).information)
    return code


def with_circulants(matrix: Matrix) -> Matrix:
    """A matrix of single ones as the largest circulants that it is made of, if any."""
    checks = np.repeat(np.arange(len(matrix.layers)), [*map(len, matrix.layers)])
    bits = np.array([column for layer in matrix.layers for column, _ in layer])
    for z in range(MAX_LIFTING, 1, -1):
        if len(matrix.layers) % z or matrix.columns % z or len(bits) % z:
            continue
        blocks = (checks // z * matrix.columns + bits // z) * z + (bits - checks) % z
        if len(np.unique(blocks)) * z == len(bits):
            layers = tuple(
                tuple(Circulant(*divmod(bit, z)) for bit, _ in layer)
                for layer in matrix.layers[::z]
            )
            sizes = {"columns": matrix.columns // z, "lifting": z}
            return replace(matrix, layers=layers, lines=matrix.lines[::z], **sizes)  # type: ignore[arg-type]
    return matrix
