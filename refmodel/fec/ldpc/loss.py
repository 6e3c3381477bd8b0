"""What the bit-true LDPC decoder loses against sum-product, in a few seconds.

Each frame keeps its noise while the C/N is bisected to the least at which it decodes. That says
nothing of a floor, for which there is the link simulation.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from goldcell.refmodel.base.config import Config
from goldcell.refmodel.base.losses import worst_of
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.model import LdpcDecoder
from goldcell.refmodel.fec.llrs import round_llrs
from goldcell.refmodel.standards.fec_codes import FecCode

TARGET_BER = 1e-4
FRAMES = 16

_LOWEST_DB, _HIGHEST_DB, _HALVINGS = -6.0, 18.0, 12

Decode = Callable[[NDArray[np.float64]], NDArray[np.uint8]]


def _threshold_db(code: FecCode, decode: Decode, seed: int, frame: int) -> float:
    """Infinite if the frame never decodes."""
    rng = frame_rng(seed, frame)
    bits = rng.integers(0, 2, code.k_ldpc, np.uint8)
    signs, noise = 1.0 - 2 * ldpc_encode(code, bits), rng.standard_normal(code.n_ldpc)
    low, high = _LOWEST_DB, _HIGHEST_DB
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        cn = 10 ** (middle / 10)
        wrong = decode(2 * cn * signs + 2 * math.sqrt(cn) * noise)[: code.k_ldpc] != bits
        low, high = (low, middle) if wrong.mean() <= TARGET_BER else (middle, high)
    return math.inf if high == _HIGHEST_DB else (low + high) / 2


def measure_loss(config: LdpcConfig, code: FecCode, seed: int) -> dict[str, Any]:
    ours, reference = LdpcDecoder(config, code), SumProductDecoder(code)

    def bit_true(llrs: NDArray[np.float64]) -> NDArray[np.uint8]:
        return ours.decode(round_llrs(llrs, config.llr_format)).bits

    def floating(llrs: NDArray[np.float64]) -> NDArray[np.uint8]:
        reference.start(llrs)
        reference.iterate(config.iterations)
        return reference.hard_bits()

    needed, least = (
        np.array([_threshold_db(code, decode, seed, frame) for frame in range(FRAMES)])
        for decode in (bit_true, floating)
    )
    loss = uncertainty = None
    if np.isfinite(needed).all():
        loss = round(float((needed - least).mean()), 4)
        spread = stdtrit(FRAMES - 1, 0.975) * (needed - least).std(ddof=1) / math.sqrt(FRAMES)
        uncertainty = round(float(spread), 4)
    return {
        "loss_db": loss,
        "uncertainty_db": uncertainty,
        "standard": code.standard,
        "frame": code.frame,
        "rate": code.rate,
        "cn_db": round(float(least.mean()), 3),
        "frames": FRAMES,
        "method": (
            f"against floating-point sum-product, both at {config.iterations} iterations: {code}, "
            f"QPSK, AWGN, the mean C/N at which each of {FRAMES} frames reaches BER "
            f"{TARGET_BER:g}, 95 % interval"
        ),
    }


def measure_core_loss(config: LdpcConfig, conditions: Config, seed: int) -> dict[str, Any]:
    return worst_of([measure_loss(config, code, seed) for code in config.codes])
