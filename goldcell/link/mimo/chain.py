"""NGH-like FEC frames through a MIMO transmitter, a 2x2 channel and a receiver."""

import hashlib
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.link.decoding import (
    Decoder,
    FixedDecoder,
    FloatDecoder,
    Llrs,
    count_errors,
    passes_of,
)
from goldcell.link.mimo.config import MimoLinkConfig
from goldcell.link.mimo.paths import block_gains
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.channel.cells import complex_noise, frame_rng, noise_var_of
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.mapping.mimo.encoder import precode
from goldcell.refmodel.mapping.mimo.floating import exact_llrs, maxlog_llrs
from goldcell.refmodel.mapping.mimo.model import demap_arrays

_DATA, _FADING, _NOISE, _ESTIMATE = range(4)


class MimoReceived(NamedTuple):
    """One frame at the demapper's input. Each antenna sends unit power through ``h``."""

    y: NDArray[np.complex128]
    h: NDArray[np.complex128]
    noise_var: float


@cache
def bit_places(bits: int) -> NDArray[np.intp]:
    """Where each bit of the LDPC codeword is sent: a pseudo-random order that never changes.

    It favours no scheme, as one that was tuned to a constellation's weak bits would.
    """
    ranks = np.frombuffer(hashlib.shake_128(b"goldcell").digest(8 * bits), "<u8")
    return np.argsort(ranks, kind="stable")


class MimoLink:
    """Frame n has the same data, fades and unit noise at every C/N."""

    def __init__(self, config: MimoLinkConfig, seed: int) -> None:
        self.config, self._seed = config, seed
        code, core = config.mode.code, config.demapper
        self._places = bit_places(code.n_ldpc)
        self._decoder: Decoder = (
            FixedDecoder(config.ldpc, code, core.plan.llr_format if core else None)
            if config.ldpc
            else FloatDecoder(code, passes_of(config.decoder, None))
        )

    def send(self, frame: int, cn_db: float) -> tuple[Bits, MimoReceived]:
        """The LDPC codeword, and what reaches the demapper."""
        config, code, scheme = self.config, self.config.mode.code, self.config.scheme
        data, fading, noise = (frame_rng(self._seed, frame, n) for n in (_DATA, _FADING, _NOISE))
        links, interference = block_gains(config, fading, frame)
        payload = np.unpackbits(np.frombuffer(data.bytes(code.k_bch // 8), np.uint8))
        codeword = ldpc_encode(code, bch_encode(code, payload))
        # What the codeword leaves over belongs to the next FEC block.
        bits = data.integers(2, size=len(links) * scheme.bpcu, dtype=np.uint8)
        bits[self._places] = codeword
        words = bits.reshape(-1, scheme.bpcu) @ (1 << np.arange(scheme.bpcu)[::-1])

        h = links[:, : scheme.receivers, : scheme.transmitters].astype(np.complex128, order="C")
        h *= 1 / math.sqrt(scheme.transmitters)
        noise_var = noise_var_of(cn_db) + interference
        y = np.einsum("nrt,nt->nr", h, precode(scheme.linear_code, words))
        y += complex_noise(noise, (len(y), 2), noise_var)[:, : scheme.receivers]
        return codeword, self._as_believed(MimoReceived(y, h, noise_var), frame)

    def _as_believed(self, true: MimoReceived, frame: int) -> MimoReceived:
        (y, h, noise_var), reception = true, self.config.reception
        if not isinstance(error_db := reception.estimate_error_db, str):
            rng = frame_rng(self._seed, frame, _ESTIMATE)
            h = h + complex_noise(rng, h.shape, noise_var * 10 ** (error_db / 10))
        gain = 10 ** (reception.gain_error_db / 20)
        assumed = noise_var * gain**2 * 10 ** (reception.noise_error_db / 10)
        return MimoReceived(y * gain, h * (gain * reception.estimate_bias), assumed)

    def demap(self, cells: MimoReceived) -> Llrs:
        config, core = self.config, self.config.demapper
        if core is None:
            detect = exact_llrs if config.demapper_kind == "exact" else maxlog_llrs
            return Llrs(detect(config.scheme.linear_code, *cells).take(self._places))
        arrays = {"y": cells.y, "h": cells.h, "noise_var": np.array(cells.noise_var)}
        result = demap_arrays(core, arrays).arrays
        values = result["llr"].take(self._places)
        if core.llr_sign < 0:
            values = -values.astype(np.int16)
        return Llrs(values, float(result["llr_step"]))

    def demapped(self, frame: int, cn_db: float) -> tuple[Bits, Llrs]:
        """The LDPC codeword, and what reaches the decoder."""
        codeword, received = self.send(frame, cn_db)
        return codeword, self.demap(received)

    def count(self, frame: int, cn_db: float) -> tuple[int, int, int, int]:
        """Wrong bits after the demapper, LDPC and BCH; and the iterations."""
        codeword, llrs = self.demapped(frame, cn_db)
        return count_errors(self.config.mode.code, self._decoder, codeword, llrs, lambda _: llrs)
