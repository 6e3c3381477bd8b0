"""What the bit-true LDPC decoder loses against sum-product, in a few seconds.

Each frame keeps its noise while the C/N is bisected to the least at which it decodes. That says
nothing of a floor, for which there is the link simulation.
"""

import math
from collections.abc import Callable

import numpy as np

from goldcell.refmodel.base.arrays import Bits, Reals
from goldcell.refmodel.base.config import Config
from goldcell.refmodel.base.losses import Loss, threshold_db, worst_of
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.decoder import LdpcDecoder
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder

TARGET_BER = 1e-4
FRAMES, SHORT_FRAMES = 16, 64
_SHORT_BITS = 8000
_MOST_CODES = 32

_LOWEST_DB, _SPAN_DB, _STEPS = -9.0, 24.0, 4096

Decode = Callable[[Reals], Bits]


def _threshold_db(code: LdpcCode, decode: Decode, seed: int, frame: int) -> float:
    """Infinite if the frame never decodes."""
    rng = frame_rng(seed, frame)
    bits = rng.integers(0, 2, code.k, np.uint8)
    signs, noise = 1.0 - 2 * ldpc_encode(code, bits)[code.sent], rng.standard_normal(code.sent_bits)

    def passes(cn_db: float) -> bool:
        cn = 10 ** (cn_db / 10)
        wrong = decode(2 * cn * signs + 2 * math.sqrt(cn) * noise) != bits
        return bool(wrong.mean() <= TARGET_BER)

    return threshold_db(passes, _LOWEST_DB, _SPAN_DB, _STEPS)


def measure_loss(config: LdpcConfig, code: LdpcCode, seed: int) -> Loss:
    ours, reference = LdpcDecoder(config, code), SumProductDecoder(code)
    frames = SHORT_FRAMES if code.n < _SHORT_BITS else FRAMES

    def bit_true(llrs: Reals) -> Bits:
        return ours.decode(round_llrs(llrs, config.llr_format)).bits

    def floating(llrs: Reals) -> Bits:
        reference.start(llrs)
        reference.iterate(config.iterations)
        return code.message_of(reference.hard_bits())

    needed, least = (
        np.array([_threshold_db(code, decode, seed, frame) for frame in range(frames)])
        for decode in (bit_true, floating)
    )
    method = (
        f"against floating-point sum-product, both at {config.iterations} iterations: {code}, "
        f"QPSK, AWGN, the mean C/N at which each of {frames} frames reaches BER {TARGET_BER:g}, "
        "95 % interval"
    )
    return Loss.between(needed, least, method, **config.names_of(code))


def measured_codes(config: LdpcConfig) -> list[LdpcCode]:
    """All of them; of NR's thousands, each graph's largest, at its fewest layers too."""
    codes = list(config.ldpc_codes)
    if len(codes) > _MOST_CODES and not config.has_bch:
        codes = [code for code in codes if code.lifting == config.largest_lifting]
    if config.fewest_layers:
        codes += [config.with_layers(code, config.fewest_layers) for code in codes]
    return codes


def measure_core_loss(config: LdpcConfig, conditions: Config, seed: int) -> Loss:
    return worst_of([measure_loss(config, code, seed) for code in measured_codes(config)])
