"""FEC frames through transmitter, channel and receiver. Frame n is the same at every C/N."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.bicm.encoder import encode_blocks
from goldcell.refmodel.channel.cells import complex_noise, frame_rng, noise_var_of
from goldcell.refmodel.fec.bch_decode import bch_decode
from goldcell.refmodel.link.config import LinkConfig
from goldcell.refmodel.link.diversity import alamouti_decode, alamouti_encode, combine_antennas
from goldcell.refmodel.link.paths import Cells, paths_of
from goldcell.refmodel.link.receivers import DECODERS, Bits, Received, demap

COLUMNS = ("demapper", "ldpc", "bch", "iterations")
"""What is counted in each frame: wrong bits after each stage, and decoder iterations."""
LDPC = COLUMNS.index("ldpc")

Counts = NDArray[np.int32]

_DATA, _FADING, _NOISE, _ESTIMATE, _NEIGHBOURS = range(5)


def stage_bits(config: LinkConfig) -> dict[str, int]:
    """The bits of a frame that are compared after each stage."""
    code = config.mode.code
    return {"demapper": code.n_ldpc, "ldpc": code.k_ldpc, "bch": code.k_bch}


class Link:
    def __init__(self, config: LinkConfig, seed: int) -> None:
        self.config, self._seed = config, seed
        self._paths = paths_of(config)
        self._decoder = DECODERS[str(config.decoder.kind)](config)

    def _rng(self, frame: int, purpose: int) -> np.random.Generator:
        return frame_rng(self._seed, frame, purpose)

    def send(self, frame: int, cn_db: float) -> tuple[Bits, Received]:
        """The LDPC codeword, and what reaches the demapper."""
        mode, reception = self.config.mode, self.config.reception
        # Random bits are what the BB scrambler makes of any payload.
        payload = np.frombuffer(self._rng(frame, _DATA).bytes(mode.code.k_bch // 8), np.uint8)
        stages = encode_blocks(mode, np.unpackbits(payload))
        y, h, noise_var = self._transmit(stages["cells"], frame, cn_db)
        if reception.gain_error_db:
            gain = np.float32(10 ** (reception.gain_error_db / 20))
            y, h = y * gain, h * gain
        noise_var *= 10 ** ((reception.gain_error_db + reception.noise_error_db) / 10)
        return stages["ldpc"], Received(y, h, noise_var, stages["cell_words"])

    def _transmit(self, cells: Cells, frame: int, cn_db: float) -> tuple[Cells, Cells, float]:
        fade = self._paths.draw(self._rng(frame, _FADING), frame)
        h, noise_var = fade.gains, noise_var_of(cn_db) + fade.interference
        if fade.slots is None:
            y = h[:, 0] * cells
        else:
            points = self.config.mode.constellation.points.astype(np.complex64)
            pairs = points[self._rng(frame, _NEIGHBOURS).integers(len(points), size=h.shape[-1])]
            pairs[fade.slots] = cells
            h = h * np.float32(math.sqrt(0.5))  # the two transmitters share the power
            y = (h * alamouti_encode(pairs)).sum(axis=1)
        y += complex_noise(self._rng(frame, _NOISE), y.shape, noise_var)
        if not isinstance(error_db := self.config.reception.estimate_error_db, str):
            error_var = noise_var * 10 ** (error_db / 10)
            h = h + complex_noise(self._rng(frame, _ESTIMATE), h.shape, error_var)
        if fade.slots is None:
            return *combine_antennas(y, h[:, 0]), noise_var / len(h)
        y, gains = alamouti_decode(y, h)
        return y[fade.slots], gains[fade.slots], noise_var / len(h)

    def count(self, frame: int, cn_db: float) -> tuple[int, int, int, int]:
        """One frame's :data:`COLUMNS`."""
        config, code = self.config, self.config.mode.code
        codeword, received = self.send(frame, cn_db)
        llrs = demap(config, received)
        raw = _differences(llrs.values < 0, codeword)
        bits, iterations = self._decoder.decode(llrs, partial(demap, config, received))
        bits = bits[: code.k_ldpc]
        wrong = _differences(bits, codeword)
        # Without an error the bits are a BCH codeword, which its decoder leaves alone.
        left = _differences(bch_decode(code, bits)[0], codeword) if wrong else 0
        return raw, wrong, left, iterations


def _differences(bits: NDArray[np.uint8 | np.bool_], codeword: Bits) -> int:
    return int(np.count_nonzero(bits.view(np.uint8) != codeword[: len(bits)]))


def simulate(config: LinkConfig, seed: int, cn_db: float, frames: range) -> Counts:
    """``[frame, column]``."""
    link = Link(config, seed)
    return np.array([link.count(frame, cn_db) for frame in frames], np.int32)
