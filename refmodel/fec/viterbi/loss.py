"""What the bit-true Viterbi decoder loses against an unquantised, full-length one."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits, Reals
from goldcell.refmodel.base.config import Config
from goldcell.refmodel.base.losses import Loss, half_interval, worst_of
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig, usual_llr_step
from goldcell.refmodel.fec.viterbi.decoder import ViterbiDecoder
from goldcell.refmodel.fec.viterbi.encoder import encode

TARGET_BER = 2e-4
FRAMES, FRAME_BITS = 32, 500_000

_GRID_DB, _LOWEST, _HIGHEST = 0.25, -24, 72
_SCOUTING_FRAMES = 2
_CURVE_BERS, _CURVE_FRAMES, _CURVE_BITS = (3e-2, 1e-2, 3e-3, 1e-3), 8, 100_000


def _required_db(errors: Callable[[int, int], int], frames: int, allowed: float) -> Reals | None:
    """The C/N for the target from all frames, then with each one left out. None if out of reach.

    ``errors`` takes a frame and a C/N in steps of the grid, and a frame is ``allowed`` so many. The
    BER's logarithm is taken to be straight between the two steps that enclose the target.
    """

    def counts(level: int, frames: int = frames) -> Reals:
        return np.array([errors(frame, level) for frame in range(frames)], float)

    def passes(level: int) -> bool:
        return bool(counts(level, _SCOUTING_FRAMES).mean() <= allowed)

    low = _LOWEST + bisect_left(range(_LOWEST + 1, _HIGHEST), True, key=passes)
    while low > _LOWEST and counts(low).mean() <= allowed:
        low -= 1
    while counts(low + 1).mean() > allowed:
        low += 1
        if low >= _HIGHEST:
            return None
    worse, better = (
        np.log(np.append(x.mean(), (x.sum() - x) / (frames - 1)) / allowed + 1e-9)
        for x in (counts(low), counts(low + 1))
    )
    return np.asarray(_GRID_DB * (low + worse / (worse - better)))


def measure_loss(
    config: ViterbiConfig,
    rate: str,
    seed: int,
    frames: int = FRAMES,
    frame_bits: int = FRAME_BITS,
    ber: float = TARGET_BER,
) -> Loss:
    config = replace(config, input="punctured", llrs_per_word=None, llr_sign=1, terminated=False)
    step = usual_llr_step(config.llr_bits)

    @cache
    def sent(frame: int) -> tuple[Bits, NDArray[np.int8], NDArray[np.float32]]:
        rng = frame_rng(seed, frame)
        bits = rng.integers(0, 2, frame_bits, np.uint8)
        signs = 1 - 2 * encode(config, rate, bits).view(np.int8)
        return bits, signs, rng.standard_normal(len(signs), np.float32)

    def required_db(floating: bool) -> Reals | None:
        decoder = ViterbiDecoder(config, rate, floating=floating)

        @cache
        def errors(frame: int, level: int) -> int:
            (bits, signs, noise), cn = sent(frame), 10 ** (level * _GRID_DB / 10)
            llrs = signs * np.float32(2 * cn) + noise * np.float32(2 * math.sqrt(cn))
            decoded = decoder.decode(
                llrs if floating else round_llrs(llrs / step, config.llr_format)
            )
            return int(np.count_nonzero(decoded != bits))

        return _required_db(errors, frames, ber * frame_bits)

    needed, least = required_db(False), required_db(True)
    assert least is not None
    loss_db, uncertainty = math.inf, 0.0
    if needed is not None:
        loss_db, *left_out = map(float, needed - least)
        uncertainty = (frames - 1) * half_interval(left_out)  # the jackknife's
    given = "hard decisions" if config.llr_bits == 1 else f"LLRs in steps of {step:g}"
    method = (
        f"against an unquantised full-length Viterbi decoder: rate {rate}, {given}, QPSK, "
        f"AWGN, BER {ber:g}, {frames} frames of {frame_bits:,} bits, 95 % interval"
    )
    cn_db = round(float(least[0]), 3)
    return Loss(
        round(loss_db, 4), round(uncertainty, 4), method, {"rate": rate, "frames": frames}, cn_db
    )


def measure_core_loss(config: ViterbiConfig, conditions: Config, seed: int) -> Loss:
    return worst_of([measure_loss(config, rate, seed) for rate in config.rates])


def loss_curve(
    config: ViterbiConfig, conditions: Config, seed: int, loss: Mapping[str, Any]
) -> list[Loss]:
    """At the lower C/Ns of higher BERs, which need few bits."""
    sizes = (loss["rate"], seed, _CURVE_FRAMES, _CURVE_BITS)
    return [measure_loss(config, *sizes, ber) for ber in _CURVE_BERS]
