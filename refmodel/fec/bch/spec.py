"""The plain twin of :mod:`kernel`, by Peterson's linear equations."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.refmodel.base.arrays import Bits, as_bits
from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.base.streams import FAILED
from goldcell.refmodel.fec.bch.encoder import bch_generator
from goldcell.refmodel.fec.galois import Elements, Field, field_of
from goldcell.refmodel.ofdm.bit_fields import bits_of, remainder
from goldcell.refmodel.standards.fec_codes import FecCode


def plain_bch_decode(
    code: FecCode, bits: ArrayLike, see: Watch = unwatched
) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    words = as_bits("bits", bits, code.k_ldpc).copy()
    field, t = field_of(code.bch_factors[0]), code.bch_t
    errors = np.full(words.shape[:-1], FAILED, np.int32)
    for block in np.ndindex(errors.shape):
        by_power = words[block][::-1]
        see(syndromes=(syndromes := _syndromes(field, t, by_power)))
        locator = _locator(field, syndromes)
        inverses = _power(field, -np.arange(code.k_ldpc))
        values = np.zeros_like(inverses)
        for coefficient in locator[::-1]:
            values = _times(field, values, inverses) ^ coefficient
        wrong = values == 0
        if not _syndromes(field, t, by_power ^ wrong).any():
            see(locator=np.pad(locator, (0, t + 1 - len(locator))))
            by_power ^= wrong
            errors[block] = wrong.sum()
    return words[..., : code.k_bch], errors


def _power(field: Field, exponents: ArrayLike) -> Elements:
    return field.powers[np.mod(exponents, field.order)].astype(np.int64)


def _times(field: Field, a: Elements, b: Elements) -> Elements:
    return np.where((a == 0) | (b == 0), 0, _power(field, field.logs[a] + field.logs[b]))


def _syndromes(field: Field, t: int, by_power: NDArray[np.uint8]) -> Elements:
    exponents = np.outer(np.arange(1, 2 * t + 1), np.flatnonzero(by_power))
    return np.bitwise_xor.reduce(_power(field, exponents), axis=1)


def _locator(field: Field, syndromes: Elements) -> Elements:
    """Lowest power first. The count of errors is the largest whose equations are not singular."""
    for count in range(len(syndromes) // 2, 0, -1):
        solution = _solve(field, np.array([syndromes[i : i + count + 1] for i in range(count)]))
        if solution is not None:
            return np.append(1, solution[::-1])
    return np.array([1])


def _solve(field: Field, rows: Elements) -> Elements | None:
    """Gauss-Jordan elimination; the last column is the right-hand side."""
    for i in range(len(rows)):
        pivot = i + int(rows[i:, i].argmax())
        if rows[pivot, i] == 0:
            return None
        rows[[i, pivot]] = rows[[pivot, i]]
        unit = _times(field, rows[i], _power(field, -field.logs[rows[i, i]]))
        rows ^= _times(field, rows[:, i, None], unit)
        rows[i] = unit
    return rows[:, -1]


def plain_bch_encode(code: FecCode, bits: ArrayLike) -> Bits:
    """:func:`bch_encode` by long division, a bit at a time."""
    bits = as_bits("bits", bits, code.k_bch)
    generator, degree = bch_generator(code), code.bch_parity_bits
    parity = np.empty((*bits.shape[:-1], degree), np.uint8)
    for block in np.ndindex(bits.shape[:-1]):
        parity[block] = bits_of(remainder(bits[block].tolist(), generator), degree)
    return np.concatenate([bits, parity], axis=-1)
