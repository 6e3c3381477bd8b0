"""Floating-point MIMO detectors: the reference for the bit-true one.

``y`` is ``[n, rx]`` and ``h`` is ``[n, rx, tx]``; each antenna sends unit power through ``h``.
``noise_var`` is one number, or one for each channel use. Use 0 starts a FEC block, so use i has
hop i. LLRs are ``[n, bit]``, in the order of ``precode``'s words, and positive for bit 0.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Complexes, Reals, as_blocks
from goldcell.refmodel.mapping.mimo.linear_code import (
    LinearCode,
    as_code,
    precode,
    require_whole_codewords,
)
from goldcell.refmodel.mapping.mimo.precoding import Precoding
from goldcell.refmodel.mapping.mimo.separated_search import separated_llrs

Scheme = Precoding | LinearCode

RECEIVE_ANTENNAS = 2


def _finite(name: str, values: ArrayLike) -> NDArray[np.number]:
    array = as_blocks(name, values)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers, not NaN or infinity")
    return array


def _in_noise_units(
    code: LinearCode, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike
) -> tuple[Complexes, Complexes]:
    """``y[codeword, use, rx]`` and ``h[codeword, use, rx, tx]``, over the noise's deviation."""
    y, h, variance = _finite("y", y), _finite("h", h), np.asarray(noise_var)
    # Only a single transmitter may be received by a single antenna.
    receivers = 1 if code.antennas == 1 and h.shape[1:] == (1, 1) else RECEIVE_ANTENNAS
    if h.shape[1:] != (receivers, code.antennas):
        raise InputError(
            f"h must have shape [n, rx, tx] = [n, {receivers}, {code.antennas}], "
            f"not {list(h.shape)}"
        )
    if y.shape != h.shape[:2]:
        raise InputError(f"y must have shape [n, rx] = {list(h.shape[:2])}, not {list(y.shape)}")
    require_whole_codewords(code, "y", len(y))
    if variance.dtype.kind not in "iuf" or not np.all((variance > 0) & np.isfinite(variance)):
        raise InputError("noise_var must be a finite number above 0")
    if variance.shape not in ((), (1,), (len(y),)):
        raise InputError(
            f"noise_var must be one number or one for each of the {len(y)} channel uses, "
            f"not of shape {list(variance.shape)}"
        )
    weight = 1 / np.sqrt(variance.astype(np.float64)).reshape(-1, 1)
    return (
        np.ascontiguousarray(y * weight, np.complex128).reshape(-1, code.uses, receivers),
        np.ascontiguousarray(h * weight[..., None], np.complex128).reshape(
            -1, code.uses, receivers, code.antennas
        ),
    )


def _exhaustive_llrs(
    precoding: Scheme, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, combine: np.ufunc
) -> Reals:
    code = as_code(precoding)
    y, h = _in_noise_units(code, y, h, noise_var)
    period = len(code.weights)
    numbers = np.arange(1 << code.bits)
    words = numbers[:, None] >> code.bpcu * np.arange(code.uses)[::-1] & (1 << code.bpcu) - 1
    sent = precode(code, np.repeat(words, period, axis=0).ravel())
    sent = sent.reshape(len(numbers), period, code.uses, code.antennas)
    llrs = np.empty((len(y), code.bits))
    step = max(1, (1 << 16) // len(numbers))
    for start in range(0, len(y), step):
        part = np.arange(start, min(start + step, len(y)))
        arriving = np.einsum("nurt,wnut->nwur", h[part], sent[:, part % period])
        likelihoods = -(np.abs(y[part, None] - arriving) ** 2).sum(axis=(2, 3))
        for bit in range(code.bits):
            by_value = likelihoods.reshape(len(part), 1 << bit, 2, -1)
            zero, one = combine.reduce(combine.reduce(by_value, axis=3), axis=1).T
            llrs[part, bit] = zero - one
    return llrs.reshape(-1, code.bpcu)


def _fast_llrs(
    precoding: Scheme, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike, exact: bool
) -> Reals:
    code = as_code(precoding)
    return separated_llrs(code, *_in_noise_units(code, y, h, noise_var), exact=exact)


maxlog_llrs = partial(_fast_llrs, exact=False)
"""The difference of the least squared distances to a 1 and to a 0, over ``noise_var``."""
exact_llrs = partial(_fast_llrs, exact=True)
"""``ln(P(y | bit 0) / P(y | bit 1))``, summed over every codeword."""
# The same as their definitions read, by a search of all codewords.
plain_maxlog_llrs = partial(_exhaustive_llrs, combine=np.maximum)
plain_exact_llrs = partial(_exhaustive_llrs, combine=np.logaddexp)
