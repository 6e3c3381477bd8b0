"""Mapping, rotation and cyclic Q delay (EN 302 755, sections 6.2 and 6.3), and their undoing."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals, as_blocks, as_rows, as_words
from goldcell.refmodel.mapping.qam.pairs import exchange, regroup_words
from goldcell.refmodel.standards.point_sets import AnyConstellation
from goldcell.runtime.jit import cached_njit


@lru_cache(maxsize=256)
def points_of(constellation: AnyConstellation) -> NDArray[np.complex128]:
    return constellation.points


def map_cells(
    constellation: AnyConstellation, words: ArrayLike, dtype: type = np.complex64
) -> NDArray[Any]:
    """The cells of ``words[..., cell]``. With a Q delay, cell n has the Q of point n - 1."""
    words = regroup_words(constellation, as_words("cell_words", words, constellation.bits))
    cells: NDArray[Any] = np.empty(words.shape, dtype)
    points: NDArray[Any] = points_of(constellation).astype(dtype)
    _map(as_rows(words), points, constellation.q_delay, as_rows(cells))
    if constellation.paired:
        exchange(cells.real, cells.imag)
    return cells


@cached_njit(nogil=True)
def _map(words: NDArray[Any], points: NDArray[Any], delay: int, cells: NDArray[Any]) -> None:
    for block in range(words.shape[0]):
        for n in range(words.shape[1]):
            # Index -1 is the block's last word, which makes the delay cyclic.
            cells[block, n] = complex(
                points[words[block, n]].real, points[words[block, n - delay]].imag
            )


def pair_components(
    constellation: AnyConstellation, y: ArrayLike, h: ArrayLike
) -> tuple[Reals, Reals, Reals, Reals]:
    """``(i, q, rho_i, rho_q)`` of each point, with the phase of h and the Q delay taken out.

    ``i = rho_i * point.real + noise``, and the same for Q. Where h is 0, both are 0.
    """
    y, h = as_blocks("y", y), as_blocks("h", h)
    if y.shape != h.shape:
        raise InputError(f"y and h must have one shape, not {y.shape} and {h.shape}")
    dtype = np.complex64 if y.dtype == h.dtype == np.complex64 else np.complex128
    y_rows, h_rows = as_rows(y.astype(dtype, copy=False)), as_rows(h.astype(dtype, copy=False))
    for name, rows in (("y", y_rows), ("h", h_rows)):
        if not np.isfinite(rows.view(rows.real.dtype)).all():
            raise InputError(f"{name} must be finite, but holds NaN or infinity")
    paired = np.empty((4, *y_rows.shape))
    _pair(y_rows, h_rows, constellation.q_delay, paired)
    i, q, rho_i, rho_q = paired.reshape(4, *y.shape)
    if constellation.paired:
        exchange(i, q)
        exchange(rho_i, rho_q)
    return i, q, rho_i, rho_q


@cached_njit(nogil=True, error_model="numpy")
def _pair(y: NDArray[Any], h: NDArray[Any], delay: int, paired: Reals) -> None:
    for block in range(y.shape[0]):
        for n in range(y.shape[1]):
            gain = np.complex128(h[block, n])
            rho = math.sqrt(gain.real**2 + gain.imag**2)
            derotated = y[block, n] * gain.conjugate() * (1 / rho if rho > 0 else 0.0)
            paired[0, block, n] = derotated.real
            paired[1, block, n - delay] = derotated.imag
            paired[2, block, n] = rho
            paired[3, block, n - delay] = rho
