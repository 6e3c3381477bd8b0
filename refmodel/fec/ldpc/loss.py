"""What the bit-true LDPC decoder loses against sum-product, in a few seconds.

Each frame keeps its noise while the C/N is bisected to the least at which it decodes. That says
nothing of a floor, for which there is the link simulation.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.config import Config
from goldcell.refmodel.base.losses import Loss, threshold_db, worst_of
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.model import LdpcDecoder
from goldcell.refmodel.standards.fec_codes import FecCode

TARGET_BER = 1e-4
FRAMES = 16

_LOWEST_DB, _SPAN_DB, _STEPS = -6.0, 24.0, 4096

Decode = Callable[[NDArray[np.float64]], NDArray[np.uint8]]


def _threshold_db(code: FecCode, decode: Decode, seed: int, frame: int) -> float:
    """Infinite if the frame never decodes."""
    rng = frame_rng(seed, frame)
    bits = rng.integers(0, 2, code.k_ldpc, np.uint8)
    signs, noise = 1.0 - 2 * ldpc_encode(code, bits), rng.standard_normal(code.n_ldpc)

    def passes(cn_db: float) -> bool:
        cn = 10 ** (cn_db / 10)
        wrong = decode(2 * cn * signs + 2 * math.sqrt(cn) * noise)[: code.k_ldpc] != bits
        return bool(wrong.mean() <= TARGET_BER)

    return threshold_db(passes, _LOWEST_DB, _SPAN_DB, _STEPS)


def measure_loss(config: LdpcConfig, code: FecCode, seed: int) -> Loss:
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
    method = (
        f"against floating-point sum-product, both at {config.iterations} iterations: {code}, "
        f"QPSK, AWGN, the mean C/N at which each of {FRAMES} frames reaches BER {TARGET_BER:g}, "
        "95 % interval"
    )
    return Loss.between(
        needed, least, method, standard=code.standard, frame=code.frame, rate=code.rate
    )


def measure_core_loss(config: LdpcConfig, conditions: Config, seed: int) -> Loss:
    return worst_of([measure_loss(config, code, seed) for code in config.codes])
