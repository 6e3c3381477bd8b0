"""Default input for the eTFM cores' vectors: the corners of pairs, then the rotated demapper's."""

import numpy as np

from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.mapping.etfm.config import EtfmEncoderConfig
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.frames import Frame, frames_to_stream
from goldcell.refmodel.mapping.qam.pairs import exchange
from goldcell.refmodel.mapping.qam.stimulus import demapper_stimulus
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.standards.constellations import Constellation

# A lone cell and a pair each follow a lone cell and a pair, in the same frame and in the last.
_LENGTHS = (1, 1, 2, 2, 1, 3, 3, 4, 5, 8)
_SHARE = 8  # one word in so many is a corner of pairs
ENCODER_WORDS = 4000


def _ties(config: DemapperConfig, mode: int, cells: int, rng: np.random.Generator) -> Frame:
    """Points and midpoints of the noiseless grid, with equal gains and either cell erased."""
    qam, cell = config.constellations[mode], config.plan.cell_format
    assert isinstance(qam, Constellation)
    a, b = rng.integers(-len(qam.levels), len(qam.levels) + 1, (2, cells))
    points = (a + 1j * b) * qam.scale * np.exp(1j * qam.angle)
    exchange(points.real, points.imag)
    gain = rng.choice([0, 1, 1, 1, 0.5], cells) / cell.step
    parts = np.rint([points.real * gain, points.imag * gain, gain])
    i, q, gain = np.clip(parts, cell.min_raw, cell.max_raw).astype(np.int16)
    # Low enough to leave most LLRs unsaturated.
    log2_snr = round(rng.uniform(qam.bits - 2, qam.bits + 1) / LOG2_SNR.step)
    return Frame(i, q, gain, log2_snr, mode)


def etfm_stimulus(config: DemapperConfig, seed: int, words: int | None = None) -> Stream:
    shared, rng = demapper_stimulus(config, seed, words), np.random.default_rng([seed, 1])
    rounds = max(shared.words // (_SHARE * sum(_LENGTHS)), 1)
    modes = len(config.constellations)
    frames = [_ties(config, int(rng.integers(modes)), cells, rng) for cells in _LENGTHS * rounds]
    return Stream.concatenate([frames_to_stream(config, frames), shared])


def encoder_stimulus(config: EtfmEncoderConfig, seed: int, words: int | None = None) -> Stream:
    """Every two levels on each axis, then random frames of 1, 2, 3... cells."""
    qam, rng = config.constellation, np.random.default_rng(seed)
    # A word's even and odd bits are two levels, which become the two cells' real parts.
    of_i, of_q = np.arange(qam.size), rng.permutation(qam.size)
    pairs = np.stack([of_i & 0xAA | of_q >> 1 & 0x55, of_i << 1 & 0xAA | of_q & 0x55], axis=1)
    frames, total = [pairs.ravel()], pairs.size
    while total < (words or ENCODER_WORDS) or len(frames) <= 3:
        frames.append(rng.integers(qam.size, size=len(frames)))
        total += len(frames[-1])
    lengths = np.array([len(frame) for frame in frames])
    return Stream({"word": np.concatenate(frames).astype(np.uint8)}, lengths)
