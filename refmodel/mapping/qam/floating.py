"""Floating-point demappers: the reference for every bit-true one.

``y`` and ``h`` are ``[..., cell]``, with a FEC block along the last axis and the Q delay still in.
``noise_var`` is a number, or an array that broadcasts to them. LLRs are ``[..., cell, bit]``, and
positive for bit 0. Given a-priori LLRs of that shape (infinite ones too), the result is extrinsic:
a bit's own a-priori value has no part in it. An eTFM constellation takes pairs of cells.
"""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals, as_blocks, as_rows, as_words
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.qam.mapper import pair_components, points_of
from goldcell.refmodel.mapping.qam.pairs import exchange, regroup_bits, regroup_words
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet
from goldcell.runtime.jit import cached_njit

Paired = tuple[Reals, Reals, Reals, Reals]

# Cells that go through each step together: enough to fill the vector units, and few enough to
# stay in the first-level cache.
_LANES = 128
# Stands in for an infinite a-priori LLR, so that no difference of costs is NaN.
_CERTAIN = 1e100
# "nnan" and "nsz" let min and max become vector instructions.
_kernel = cached_njit(nogil=True, error_model="numpy", fastmath={"nnan", "nsz", "contract"})


def genie_llrs(
    constellation: AnyConstellation,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    words: ArrayLike,
) -> Reals:
    """Each bit's LLR when the cell's other bits are known: the limit of iterative demapping."""
    paired = _paired_in_noise_units(constellation, y, h, noise_var)
    words = _checked_words(constellation, words, paired[0].shape)
    llrs = np.empty((*words.shape, constellation.bits))
    _genie(
        *(part.ravel() for part in paired), words.ravel(), points_of(constellation), as_rows(llrs)
    )
    return regroup_bits(constellation, llrs)


def plain_genie_llrs(
    constellation: AnyConstellation,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    words: ArrayLike,
) -> Reals:
    """:func:`genie_llrs`, picked from the distances to all points."""
    distances = _distances(constellation, y, h, noise_var)
    sent = _checked_words(constellation, words, distances.shape[:-1]).astype(int)[..., None]
    masks = 1 << np.arange(constellation.bits)[::-1]
    to_one = np.take_along_axis(distances, sent | masks, axis=-1)
    to_zero = np.take_along_axis(distances, sent & ~masks, axis=-1)
    return regroup_bits(constellation, to_one - to_zero)


def _paired_in_noise_units(
    constellation: AnyConstellation, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike
) -> Paired:
    i, q, rho_i, rho_q = pair_components(constellation, y, h)
    variance = np.asarray(noise_var)
    if variance.dtype.kind not in "iuf" or not np.all((variance > 0) & np.isfinite(variance)):
        raise InputError("noise_var must be a finite number above 0")
    weight_i = weight_q = 1 / np.sqrt(variance.astype(np.float64))
    if variance.ndim:
        try:
            weight_i = np.broadcast_to(weight_i, i.shape).copy()
        except ValueError:
            raise InputError(
                f"noise_var must be one number or fit y's shape {i.shape}, not {variance.shape}"
            ) from None
        weight_q = np.roll(weight_i, -constellation.q_delay, axis=-1)
        if constellation.paired:
            exchange(weight_i, weight_q)
    for part, weight in ((i, weight_i), (q, weight_q), (rho_i, weight_i), (rho_q, weight_q)):
        part *= weight
    return i, q, rho_i, rho_q


def _checked_words(
    constellation: AnyConstellation, words: ArrayLike, shape: tuple[int, ...]
) -> Ints:
    words = as_words("cell_words", words, constellation.bits)
    if words.shape != shape:
        raise InputError(f"cell_words must have y's shape {shape}, not {words.shape}")
    return regroup_words(constellation, words)


def _checked_apriori(
    constellation: AnyConstellation, apriori: ArrayLike, shape: tuple[int, ...]
) -> Reals:
    apriori = as_blocks("apriori", apriori)
    if apriori.shape != shape:
        raise InputError(f"apriori must have shape {shape}, not {apriori.shape}")
    if apriori.dtype.kind == "c" or np.isnan(apriori).any():
        raise InputError("apriori must hold real numbers, and no NaN")
    limited = np.clip(apriori.astype(np.float64, copy=False), -_CERTAIN, _CERTAIN)
    return regroup_bits(constellation, limited)


def _distances(
    constellation: AnyConstellation, y: ArrayLike, h: ArrayLike, noise_var: ArrayLike
) -> Reals:
    """``[..., cell, word]``: squared distances over the noise variance."""
    paired = _paired_in_noise_units(constellation, y, h, noise_var)
    i, q, rho_i, rho_q = (part[..., None] for part in paired)
    points = points_of(constellation)
    return (i - rho_i * points.real) ** 2 + (q - rho_q * points.imag) ** 2


def _exhaustive_llrs(
    constellation: AnyConstellation,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    apriori: ArrayLike | None = None,
    *,
    combine: np.ufunc,
) -> Reals:
    distances = _distances(constellation, y, h, noise_var)
    bits = np.arange(constellation.bits)
    labels = np.arange(constellation.size)[:, None] >> bits[::-1] & 1
    llrs = np.empty((*distances.shape[:-1], constellation.bits))
    known = None if apriori is None else _checked_apriori(constellation, apriori, llrs.shape)
    for bit in bits:
        likelihoods = -distances
        if known is not None:
            for other in bits[bits != bit]:
                likelihoods -= np.maximum(known[..., other, None] * (2 * labels[:, other] - 1), 0)
        zero, one = (combine.reduce(likelihoods[..., labels[:, bit] == v], axis=-1) for v in (0, 1))
        llrs[..., bit] = zero - one
    return regroup_bits(constellation, llrs)


@lru_cache(maxsize=16)
def _tables_of(constellation: PointSet) -> list[tuple[Reals, Reals, Ints, Ints]]:
    """For each of two groups of bits: I and Q by its label and the other's, and both groups.

    Where the axes separate, the other group scales all likelihoods alike, and is left out.
    """
    bits = range(constellation.bits)
    first, second = constellation.axes or (bits[: len(bits) // 2], bits[len(bits) // 2 :])
    tables: list[tuple[Reals, Reals, Ints, Ints]] = []
    for own, other in (first, second), (second, first):
        cube = constellation.points.reshape((2,) * len(bits)).transpose(*own, *other)
        table = cube.reshape(1 << len(own), -1)
        if constellation.axes:
            table, other = table[:, :1], ()
        if own:
            groups = np.array(own, np.int64), np.array(other, np.int64)
            tables.append((table.real.copy(), table.imag.copy(), *groups))
    return tables


def _llrs(
    constellation: AnyConstellation,
    y: ArrayLike,
    h: ArrayLike,
    noise_var: ArrayLike,
    apriori: ArrayLike | None = None,
    *,
    exact: bool,
) -> Reals:
    paired = _paired_in_noise_units(constellation, y, h, noise_var)
    llrs = np.empty((*paired[0].shape, constellation.bits))
    known = np.empty((0, 1))
    if apriori is not None:
        known = as_rows(_checked_apriori(constellation, apriori, llrs.shape))
    i, q, rho_i, rho_q = (part.ravel() for part in paired)
    if isinstance(constellation, PointSet):
        for x, y, own, other in _tables_of(constellation):
            _table_llrs(i, q, rho_i, rho_q, x, y, own, other, known, exact, as_rows(llrs))
        return llrs
    levels = np.array(constellation.levels, np.float64)
    cos = constellation.scale * math.cos(constellation.angle)
    sin = constellation.scale * math.sin(constellation.angle)
    _axis_llrs(i, q, rho_i, rho_q, cos, sin, levels, known, exact, 0, as_rows(llrs))
    # The odd bits are the mirror image: I and Q swapped, and the opposite angle.
    _axis_llrs(q, i, rho_q, rho_i, cos, -sin, levels, known, exact, 1, as_rows(llrs))
    return regroup_bits(constellation, llrs)


maxlog_llrs = partial(_llrs, exact=False)
"""The difference of the least squared distances to a 1 and to a 0, over ``noise_var``."""
exact_llrs = partial(_llrs, exact=True)
"""``ln(P(y | bit 0) / P(y | bit 1))``, summed over every point."""
# The same as their definitions read, by a search of all points.
plain_maxlog_llrs = partial(_exhaustive_llrs, combine=np.maximum)
plain_exact_llrs = partial(_exhaustive_llrs, combine=np.logaddexp)


@_kernel
def _axis_llrs(
    i: Reals,
    q: Reals,
    rho_i: Reals,
    rho_q: Reals,
    cos: float,
    sin: float,
    levels: Reals,
    apriori: Reals,
    exact: bool,
    first_bit: int,
    llrs: Reals,
) -> None:
    """The LLRs of the bits that choose level ``a``, in every second column from ``first_bit``.

    The likelihood of ``a``, taken over all ``b``, is held as ``weight * exp(-cost)`` with a weight
    from 1 to the number of levels. That neither overflows nor underflows at any C/N.
    """
    axis_bits = llrs.shape[1] // 2
    informed = len(apriori) > 0
    rotated = np.zeros((5, _LANES))
    cost, weight = np.zeros((len(levels), _LANES)), np.ones((len(levels), _LANES))
    prior, total = np.zeros((len(levels), _LANES)), np.zeros((len(levels), _LANES))
    known_a, known_b = np.zeros((axis_bits, _LANES)), np.zeros((axis_bits, _LANES))
    work = np.zeros((4, _LANES))
    for start in range(0, len(i), _LANES):
        count = min(_LANES, len(i) - start)
        _rotate(i[start:], q[start:], rho_i[start:], rho_q[start:], cos, sin, count, rotated)
        if informed:
            for bit in range(axis_bits):
                for n in range(count):
                    known_a[bit, n] = apriori[start + n, 2 * bit + first_bit]
                    known_b[bit, n] = apriori[start + n, 2 * bit + 1 - first_bit]
            total[:] = 0.0
            _add_priors(known_b, -1, total, prior)
        for label in range(len(levels)):
            a = levels[label]
            if sin == 0:
                # Without rotation, b scales the likelihood of every a alike.
                cost[label] = 0.0
            elif informed:
                _search_b(rotated, a, levels, prior, cost[label])
            else:
                _slice_b(rotated, a, len(levels), cost[label])
            if exact and sin != 0:
                _sum_b(rotated, a, levels, prior, cost[label], weight[label])
            for n in range(_LANES):
                cost[label, n] += (rotated[1, n] - rotated[3, n] * a) ** 2
        for bit in range(axis_bits):
            if informed:
                _add_priors(known_a, bit, cost, total)
            _bit_llrs(total if informed else cost, weight, axis_bits - 1 - bit, exact, work)
            for n in range(count):
                llrs[start + n, 2 * bit + first_bit] = work[0, n]


@_kernel
def _table_llrs(
    i: Reals,
    q: Reals,
    rho_i: Reals,
    rho_q: Reals,
    x: Reals,
    y: Reals,
    own: Ints,
    other: Ints,
    apriori: Reals,
    exact: bool,
    llrs: Reals,
) -> None:
    """The LLRs of the bits ``own``, which choose a row of the points ``x + jy``."""
    rows, columns = x.shape
    informed = len(apriori) > 0
    cells, work = np.zeros((4, _LANES)), np.zeros((4, _LANES))
    cost, weight, total = (
        np.zeros((rows, _LANES)),
        np.ones((rows, _LANES)),
        np.zeros((rows, _LANES)),
    )
    prior, each = np.zeros((columns, _LANES)), np.zeros((columns, _LANES))
    known_own, known_other = np.zeros((len(own), _LANES)), np.zeros((len(other), _LANES))
    for start in range(0, len(i), _LANES):
        count = min(_LANES, len(i) - start)
        for n in range(count):
            cells[0, n], cells[1, n] = i[start + n], q[start + n]
            cells[2, n], cells[3, n] = rho_i[start + n], rho_q[start + n]
        if informed:
            for n in range(count):
                for bit in range(len(own)):
                    known_own[bit, n] = apriori[start + n, own[bit]]
                for bit in range(len(other)):
                    known_other[bit, n] = apriori[start + n, other[bit]]
            each[:] = 0.0
            _add_priors(known_other, -1, each, prior)
        for row in range(rows):
            _search_row(cells, x[row], y[row], prior, each, cost[row])
            if exact:
                _sum_row(each, cost[row], weight[row])
        for bit in range(len(own)):
            if informed:
                _add_priors(known_own, bit, cost, total)
            _bit_llrs(total if informed else cost, weight, len(own) - 1 - bit, exact, work)
            for n in range(count):
                llrs[start + n, own[bit]] = work[0, n]


@_kernel
def _search_row(cells: Reals, x: Reals, y: Reals, prior: Reals, each: Reals, least: Reals) -> None:
    """The cost of each point of a row, and the least of them."""
    least[:] = np.inf
    for column in range(len(x)):
        on_i, on_q, own, known = x[column], y[column], each[column], prior[column]
        for n in range(_LANES):
            miss_i, miss_q = cells[0, n] - cells[2, n] * on_i, cells[1, n] - cells[3, n] * on_q
            own[n] = miss_i * miss_i + miss_q * miss_q + known[n]
        for n in range(_LANES):
            least[n] = min(least[n], own[n])


@_kernel
def _sum_row(each: Reals, least: Reals, weight: Reals) -> None:
    """The likelihoods of a row's points, summed, over that of the best."""
    weight[:] = 0.0
    for column in range(len(each)):
        own = each[column]
        for n in range(_LANES):
            weight[n] += _decay(own[n] - least[n])


@_kernel
def _rotate(
    i: Reals,
    q: Reals,
    rho_i: Reals,
    rho_q: Reals,
    cos: float,
    sin: float,
    count: int,
    rotated: Reals,
) -> None:
    """Rotate the plane so that a step of b lies along the first axis. Fills rows u, v, p, q, r.

    The squared distance to point (a, b) is then ``(u - p a - r b)**2 + (v - q a)**2``.
    """
    for n in range(count):
        a_i, a_q = rho_i[n] * cos, rho_q[n] * sin
        b_i, b_q = -rho_i[n] * sin, rho_q[n] * cos
        r = math.sqrt(b_i * b_i + b_q * b_q)
        along_i, along_q = (b_i / r, b_q / r) if r > 0 else (0.0, 1.0)
        rotated[0, n] = i[n] * along_i + q[n] * along_q
        rotated[1, n] = i[n] * along_q - q[n] * along_i
        rotated[2, n] = a_i * along_i + a_q * along_q
        rotated[3, n] = a_i * along_q - a_q * along_i
        rotated[4, n] = r


@_kernel
def _add_priors(known: Reals, left_out: int, cost: Reals, total: Reals) -> None:
    """Add to each label's cost the a-priori LLRs that it goes against, but for one bit's."""
    for label in range(len(cost)):
        for n in range(_LANES):
            total[label, n] = cost[label, n]
        for bit in range(len(known)):
            if bit != left_out:
                sign = 2.0 * (label >> (len(known) - 1 - bit) & 1) - 1
                for n in range(_LANES):
                    total[label, n] += max(sign * known[bit, n], 0.0)


@_kernel
def _slice_b(rotated: Reals, a: float, level_count: int, cost: Reals) -> None:
    """The cost of the nearest b, by folding the axis in half until one level is left."""
    # A fold about 0 changes nothing, so one loop serves every modulation.
    first, second, third = (
        level_count // 16 * 8,
        min(level_count // 8, 1) * 4,
        (level_count > 2) * 2,
    )
    for n in range(_LANES):
        r = rotated[4, n]
        t = abs(rotated[0, n] - rotated[2, n] * a)
        cost[n] = (abs(abs(abs(t - first * r) - second * r) - third * r) - r) ** 2


@_kernel
def _search_b(rotated: Reals, a: float, levels: Reals, prior: Reals, cost: Reals) -> None:
    """The cost of the best b, which with a-priori values need not be the nearest."""
    cost[:] = np.inf
    for label in range(len(levels)):
        b = levels[label]
        for n in range(_LANES):
            miss = rotated[0, n] - rotated[2, n] * a - rotated[4, n] * b
            cost[n] = min(cost[n], miss * miss + prior[label, n])


@_kernel
def _sum_b(
    rotated: Reals, a: float, levels: Reals, prior: Reals, least: Reals, weight: Reals
) -> None:
    """The likelihoods of all b, summed, over that of the best."""
    weight[:] = 0.0
    for label in range(len(levels)):
        b = levels[label]
        for n in range(_LANES):
            miss = rotated[0, n] - rotated[2, n] * a - rotated[4, n] * b
            weight[n] += _decay(miss * miss + prior[label, n] - least[n])


@_kernel
def _bit_llrs(cost: Reals, weight: Reals, shift: int, exact: bool, work: Reals) -> None:
    """Leave in ``work[0]`` the LLRs of the label bit of value ``1 << shift``."""
    least, sums = work[:2], work[2:]
    least[:] = np.inf
    for label in range(len(cost)):
        side = least[label >> shift & 1]
        for n in range(_LANES):
            side[n] = min(side[n], cost[label, n])
    if exact:
        sums[:] = 0.0
        for label in range(len(cost)):
            side, side_sum = least[label >> shift & 1], sums[label >> shift & 1]
            for n in range(_LANES):
                side_sum[n] += weight[label, n] * _decay(cost[label, n] - side[n])
        for n in range(_LANES):
            least[1, n] += math.log(sums[0, n] / sums[1, n])
    for n in range(_LANES):
        work[0, n] = least[1, n] - least[0, n]


@_kernel
def _decay(x: float) -> float:
    """``exp(-x)`` to within 1e-12, in arithmetic that vectorises; the library's call does not."""
    t = min(max(x, 0.0), 32.0) * (-1 / 128)
    tail = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040)))
    return (1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * tail)))) ** 128


@_kernel
def _genie(
    i: Reals,
    q: Reals,
    rho_i: Reals,
    rho_q: Reals,
    words: Ints,
    points: NDArray[np.complex128],
    llrs: Reals,
) -> None:
    bits = llrs.shape[1]
    for n in range(len(words)):
        sent = points[words[n]]
        to_sent = (i[n] - rho_i[n] * sent.real) ** 2 + (q[n] - rho_q[n] * sent.imag) ** 2
        for bit in range(bits):
            shift = bits - 1 - bit
            rival = points[words[n] ^ (1 << shift)]
            to_rival = (i[n] - rho_i[n] * rival.real) ** 2 + (q[n] - rho_q[n] * rival.imag) ** 2
            llrs[n, bit] = (to_rival - to_sent) * (1 - 2 * (words[n] >> shift & 1))
