"""Arithmetic in GF(2^m) by tables of logarithms. Bit i of an element is its coefficient of a^i."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from goldcell.errors import InputError

# Field elements; as a polynomial, the lowest power comes first.
Elements = NDArray[np.int64]


class Field(NamedTuple):
    """``powers`` runs round twice, so a sum of two logarithms needs no reduction."""

    order: int
    powers: NDArray[np.uint16]
    logs: NDArray[np.int32]


@cache
def field_of(polynomial: int) -> Field:
    """The field in which a root a of this primitive polynomial has ``order`` distinct powers."""
    degree = polynomial.bit_length() - 1
    if not 2 <= degree <= 16:
        raise InputError(f"a field polynomial must have degree 2 to 16, not {degree}")
    order = (1 << degree) - 1
    powers = [1]
    for _ in range(order):
        doubled = powers[-1] << 1
        powers.append(doubled ^ polynomial if doubled >> degree else doubled)
    if powers.pop() != 1 or len(set(powers)) != order:
        raise InputError(f"the polynomial {polynomial:#x} is not primitive")
    logs = np.zeros(order + 1, np.int32)
    logs[powers] = np.arange(order)
    return Field(order, np.array(powers * 2, np.uint16), logs)


@njit(inline="always")
def multiply(field: Field, a: int, b: int) -> int:
    return int(field.powers[field.logs[a] + field.logs[b]]) if a and b else 0


@njit(inline="always")
def divide(field: Field, a: int, b: int) -> int:
    """``b`` must not be 0."""
    return int(field.powers[field.logs[a] + field.order - field.logs[b]]) if a else 0
