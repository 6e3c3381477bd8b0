"""The steps that take a whole symbol's carriers, written to be read. Points are ``[part, n]``."""

import numpy as np

from goldcell.refmodel.base.arrays import Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.frontend.t_carriers.plan import ROTATOR_FRAC_BITS, TICKS

Ramp = tuple[int, int, int, int]
"""The first point and the step between those that are taken; point 0's phase, and its slope."""


def cordic(points: Ints, followers: Ints, arctangents: Ints, half_turn: int) -> tuple[Ints, ...]:
    """Each point's length times 1.647 and its angle, and its follower rotated along with it."""
    pairs = np.stack([points, followers], axis=1).astype(np.int64)
    angles = np.where(points[0] < 0, half_turn, 0)
    x, y = np.where(points[0] < 0, ~pairs, pairs)
    for shift, arctangent in enumerate(arctangents):
        sign = np.where(y[0] < 0, -1, 1)
        x, y, angles = x + sign * (y >> shift), y - sign * (x >> shift), angles + sign * arctangent
    return x[0], angles % (2 * half_turn), np.stack([x[1], y[1]])


def rotated(points: Ints, ramp: Ramp, signs: Ints, circle: Ints) -> Ints:
    """Times exp(-j phase), rounded half up. ``circle`` has a cosine and a sine for each tick."""
    (first, step, phase, slope), (i, q) = ramp, points[:, ramp[0] :: ramp[1]].astype(np.int64)
    places = np.arange(first, points.shape[1], step)
    cos, sin = circle[(phase + slope * places + signs[places]) % TICKS].T
    sums = np.stack([i * cos + q * sin, q * cos - i * sin])
    return np.asarray(sums + (1 << ROTATOR_FRAC_BITS >> 1) >> ROTATOR_FRAC_BITS)


def sign_products(signs: Mask, start: int, count: int, lag: int, size: int) -> Ints:
    """Half the sum of x conj(x earlier) / 2 over each bin of that size, but for its first."""
    (i, q), (old_i, old_q) = (signs[:, first : first + count] for first in (start, start - lag))
    products = np.stack([1 * (i == old_i) + (q == old_q) - 1, 1 * (q == old_i) - (i == old_q)])
    return np.asarray(products.reshape(2, -1, size)[:, :, 1:].sum(axis=2) >> 1)


def rescaled(values: Ints, shift: int, bits: int) -> Ints:
    """Shifted right and rounded half up, or shifted left; then saturated to that width."""
    wide = values.astype(np.int64)
    wide = wide + (1 << shift >> 1) >> shift if shift >= 0 else wide << -shift
    return np.asarray(wide.clip(-(1 << bits - 1), (1 << bits - 1) - 1), np.int32)


def interpolated(pilots: Ints, bank: Ints, spacing: int, frac_bits: int) -> Ints:
    """A value for each carrier. ``bank`` has a row of taps for each place in a window of pilots.

    The window is centred on the carrier, and stops at the band's edges.
    """
    taps, count = bank.shape[1], pilots.shape[1]
    carriers = np.arange(spacing * (count - 1) + 1)
    first = np.clip(carriers // spacing - (taps // 2 - 1), 0, count - taps)
    windows = pilots[:, first[:, None] + np.arange(taps)].astype(np.int64)
    sums = (windows * bank[carriers - spacing * first]).sum(axis=2)
    return np.asarray(sums + (1 << frac_bits >> 1) >> frac_bits)
