"""Default input for the eTFM demapper's vectors: the corners of pairs, then the rotated one's."""

import numpy as np

from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.frames import Frame, frames_to_stream
from goldcell.refmodel.mapping.qam.pairs import exchange
from goldcell.refmodel.mapping.qam.stimulus import demapper_stimulus
from goldcell.refmodel.mapping.scaling import LOG2_SNR

# A lone cell and a pair each follow a lone cell and a pair, in the same frame and in the last.
_LENGTHS = (1, 1, 2, 2, 1, 3, 3, 4, 5, 8)
_SHARE = 8  # one word in so many is a corner of pairs


def _ties(config: DemapperConfig, mode: int, cells: int, rng: np.random.Generator) -> Frame:
    """Points and midpoints of the noiseless grid, with equal gains and either cell erased."""
    qam, cell = config.constellations[mode], config.plan.cell_format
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
