"""Impaired DVB-T signals for the fixed-point receiver, and what comes of them."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from support import signal_impairments as air
from support.signal_cases import transmit

import goldcell
from goldcell.refmodel.standards.dvbt_mode import TMode

_PIECE = 1 << 15


def transmitted(sent, keys, symbols):
    return transmit(sent, standard="dvb-t", symbols=symbols, **keys)


def impaired(samples, keys, cn_db, seed):
    """Raw samples of 12 bits. The seed also chooses the offsets' signs and the inversion."""
    rng, size = np.random.default_rng(seed), 1024 * int(keys["fft"][0])
    guard = int(size * Fraction(keys["guard"]))
    samples = samples[rng.integers(68 * size) :]
    samples = air.with_echo(samples, rng.integers(1, guard), 0.316 * np.exp(7j * rng.random()))
    rms, signs = samples.std(), (-1) ** (seed >> np.arange(3))
    samples = air.resample(samples, 1 + signs[2] * 100e-6)
    samples = air.shifted(samples.conj() if signs[0] < 0 else samples, signs[1] * 200e3 / air.RATE)
    samples = air.with_noise(samples, air.noise_for(cn_db, keys | {"standard": "dvb-t"}, 0), seed)
    samples += air.shifted(np.full(len(samples), 0.1 * rms), rng.uniform(-0.4, 0.4))
    samples = (
        (samples / rms + np.exp(7j * rng.random())) * 2048 * 10 ** (rng.uniform(-42, -12) / 20)
    )
    return np.rint(samples.astype(complex).view(float)).clip(-2048, 2047).view(complex)


def on_air(keys, cn_db, seed, transmit=transmitted):
    """The packets, and a signal that is long enough for the slowest lock and 60 packets more."""
    bits = TMode(**{name: x for name, x in keys.items() if name != "guard"}).message_bits()
    symbols = {"2k": 270, "8k": 240}[keys["fft"]] + 60 * 1632 // bits
    sent = air.packets(symbols * bits // 1632 + 1, seed)
    return sent, impaired(transmit(sent, keys, symbols), keys, cn_db, seed)


class Outcome(NamedTuple):
    numbers: np.ndarray
    """Of the packets that were not flagged. Each is as it was sent."""
    flagged: int
    first_ms: float
    is_whole: bool


def outcome(samples, sent, **keys):
    stream, pieces, first = goldcell.stream("t-receiver", **keys), [], np.inf
    for start in range(0, len(samples), _PIECE):
        pieces.append(stream.feed({"samples": samples[start : start + _PIECE]})["packets"])
        first = min(first, start + _PIECE) if len(pieces[-1]) else first
    numbers, flagged = air.sort_out(np.vstack([*pieces, stream.flush()["packets"]]), sent)
    is_whole = len(numbers) > 0 and not flagged and (np.diff(numbers) == 1).all()
    is_whole = is_whole and numbers[-1] >= len(sent) - 12 - len(sent) // 100 - 2
    return Outcome(numbers, flagged, 1e3 * first / air.RATE, bool(is_whole))
