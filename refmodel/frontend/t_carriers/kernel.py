"""The steps of ``spec.py``, made fast. Every value fits 32 bits."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs, Mask
from goldcell.refmodel.frontend.samples import Parts
from goldcell.refmodel.frontend.t_carriers.plan import ROTATOR_FRAC_BITS, TICKS
from goldcell.refmodel.frontend.t_carriers.spec import Ramp
from goldcell.runtime.jit import cached_njit

Words = NDArray[np.int32]


@cached_njit(nogil=True)
def _micro_rotate(signs: Words, shift: int, x: Words, y: Words) -> None:
    for n in range(len(signs)):
        sign, old_x, old_y = signs[n], x[n], y[n]
        x[n] = old_x + (np.int32(old_y >> (shift & 31)) ^ sign) - sign
        y[n] = old_y - (np.int32(old_x >> (shift & 31)) ^ sign) + sign


@cached_njit(nogil=True)
def cordic(
    points: Parts, followers: Parts, arctangents: Words, half_turn: int
) -> tuple[Words, ...]:
    count = points.shape[1]
    lead, led = np.empty((2, count), np.int32), np.empty((2, count), np.int32)
    signs, angles = np.empty(count, np.int32), np.empty(count, np.int32)
    for n in range(count):
        signs[n] = points[0, n] >> 31
        angles[n] = signs[n] & half_turn
    for part in range(2):
        for n in range(count):
            lead[part, n], led[part, n] = points[part, n] ^ signs[n], followers[part, n] ^ signs[n]
    for shift, arctangent in enumerate(arctangents):
        for n in range(count):
            signs[n] = lead[1, n] >> 31
            angles[n] = (angles[n] + (arctangent ^ signs[n]) - signs[n]) & (2 * half_turn - 1)
        _micro_rotate(signs, shift, lead[0], lead[1])
        _micro_rotate(signs, shift, led[0], led[1])
    return lead[0], angles, led


@cached_njit(nogil=True)
def rotated(points: Parts, ramp: Ramp, signs: Words, circle: Words) -> Parts:
    (first, step, phase, slope), half = ramp, 1 << ROTATOR_FRAC_BITS >> 1
    out = np.empty((2, len(range(first, points.shape[1], step))), np.int32)
    for n in range(out.shape[1]):
        place = np.uint64(first + n * step)
        tick = np.uint64((phase + slope * (first + n * step) + signs[place]) & (TICKS - 1))
        cos, sin, i, q = circle[tick, 0], circle[tick, 1], points[0, place], points[1, place]
        out[0, n] = (i * cos + q * sin + half) >> ROTATOR_FRAC_BITS
        out[1, n] = (q * cos - i * sin + half) >> ROTATOR_FRAC_BITS
    return out


@cached_njit(nogil=True)
def sign_products(signs: Mask, start: int, count: int, lag: int, size: int) -> Longs:
    """Eight samples at a time, as bytes of 0 or 1 whose sum one multiplication gives."""
    out, words, ones = (
        np.empty((2, count // size), np.int64),
        size // 8,
        np.uint64(0x0101010101010101),
    )
    i, q = signs.view(np.uint64)[0, start // 8 :], signs.view(np.uint64)[1, start // 8 :]
    old = signs.view(np.uint64)[:, (start - lag) // 8 :]
    for number in range(out.shape[1]):
        real = imaginary = np.uint64(0)
        for n in range(number * words, (number + 1) * words):
            kept = ones if n > number * words else ones - np.uint64(1)
            real += ((i[n] ^ old[0, n]) & kept) + ((q[n] ^ old[1, n]) & kept)
            imaginary += ((q[n] ^ old[0, n]) & kept) + (~(i[n] ^ old[1, n]) & kept)
        out[0, number] = size - 1 - np.int64(real * ones >> np.uint64(56)) >> 1
        out[1, number] = size - 1 - np.int64(imaginary * ones >> np.uint64(56)) >> 1
    return out


@cached_njit(nogil=True)
def rescaled(values: Parts, shift: int, bits: int) -> Parts:
    out, top = np.empty(values.shape, np.int32), (1 << bits - 1) - 1
    left, right = max(-shift, 0), max(shift, 0)
    for row in range(len(values)):
        for n in range(values.shape[1]):
            out[row, n] = min(max((values[row, n] << left) + (1 << right >> 1) >> right, ~top), top)
    return out


@cached_njit(nogil=True)
def interpolated(pilots: Parts, bank: Words, spacing: int, frac_bits: int) -> Parts:
    taps, count = bank.shape[1], pilots.shape[1]
    out = np.empty((2, spacing * (count - 1) + 1), np.int32)
    sums, centre = np.empty(count - taps + 1, np.int32), spacing * (taps // 2 - 1)
    for part in range(2):
        for place in range(len(bank)):
            slides = centre <= place < centre + spacing
            first = 0 if slides or place < centre else count - taps
            own = sums if slides else sums[:1]
            own[:] = 1 << frac_bits >> 1
            for tap in range(taps):
                weight, window = bank[place, tap], pilots[part, first + tap :]
                for n in range(len(own)):
                    own[n] += weight * window[n]
            target = out[part, place + spacing * first :]
            for n in range(len(own)):
                target[spacing * n] = own[n] >> frac_bits
    return out
