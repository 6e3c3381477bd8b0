"""Default input for a demapper's vectors: cells through channels, then the corners."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Ints, Stream, enough
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.frames import Frame, ReceivedCells, frames_to_stream
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE, LOG2_SNR
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet

DEFAULT_WORDS = 6000
_DB_PER_CODE = 10 * math.log10(2) * LOG2_SNR.step
_CHANNELS = (("rayleigh", 0.0), ("rme", 0.15), ("awgn", 0.0), ("rme", 0.5))
_OUTERMOST = 1.2  # about the outer level of a constellation of unit power
_WIDEST_HALF_SPACING = 1.25  # in noise units
_ERROR_OCTAVES = 0, 3  # of those, up to where a distance saturates


def _half_spacing(qam: AnyConstellation) -> float:
    """That of a square QAM with as many points."""
    return math.sqrt(3 / (2 * (qam.size - 1)))


class _FrameMaker:
    def __init__(self, config: DemapperConfig, seed: int, longest: int) -> None:
        self.config, self.plan, self.seed, self.longest = config, config.plan, seed, longest
        self.rng = np.random.default_rng(seed)
        self.blocks = itertools.count()

    def length(self) -> int:
        return int(self.rng.integers(self.longest // 4, self.longest + 1))

    def short(self) -> int:
        return self.length() // 2

    def pick(self, values: list[int], count: int) -> Ints:
        return self.rng.choice(np.array(values, np.int16), count)

    def below_ceiling(self, codes: int) -> int:
        return max(self.plan.noise.snr_ceiling - codes, LOG2_SNR.min_raw)

    def any_snr(self) -> int:
        """Anywhere in the 36 dB below the ceiling."""
        return self.below_ceiling(int(self.rng.integers(6 * CODES_PER_OCTAVE + 1)))

    def through_channel(
        self, mode: int, channel: str, erasures: float, cells: int, cn_db: float | None = None
    ) -> Frame:
        qam, block = self.config.constellations[mode], next(self.blocks)
        trial = Trial.draw(qam, channel, erasures, range(block, block + 1), cells, self.seed)
        if cn_db is None:
            # From below rate 1/2's operating point on AWGN to above that of 5/6 with erasures.
            cn_db = 2.2 * qam.bits - 6 + self.rng.uniform(0, 12 + 2 * qam.bits)
        return next(iter(ReceivedCells(self.config, trial.received(cn_db))))

    def scattered(
        self, mode: int, log2_snr: int, gain: NDArray[np.float64], error: NDArray[np.float64]
    ) -> Frame:
        """Anywhere among the levels, and then ``error`` away. Both are log2 of noise units."""
        cell = self.plan.cell_format
        noise = 2 ** (-log2_snr / CODES_PER_OCTAVE) / cell.step
        gain = np.minimum(noise * 2**gain, self.plan.gain_format.max_raw)
        among = gain * self.rng.uniform(-_OUTERMOST, _OUTERMOST, error.shape)
        parts = among + self.rng.choice([-1, 1], error.shape) * noise * 2**error
        i, q = np.clip(np.rint(parts), cell.min_raw, cell.max_raw).astype(np.int16)
        return Frame(i, q, np.rint(gain).astype(np.int16), log2_snr, mode)

    def close_rivals(self, mode: int, code: int) -> Frame:
        """Levels so close that large distances leave the LLRs in range, and so show every bit.

        Its noise level reads this entry of the scale.
        """
        qam, cells = self.config.constellations[mode], 2 * self.longest // 3
        octaves = max((self.plan.noise.snr_ceiling - code) // CODES_PER_OCTAVE - 1, 1)
        log2_snr = self.below_ceiling(int(self.rng.integers(octaves)) * CODES_PER_OCTAVE + code)
        gain = self.rng.uniform(-2, math.log2(_WIDEST_HALF_SPACING / _half_spacing(qam)), cells)
        return self.scattered(mode, log2_snr, gain, self.rng.uniform(*_ERROR_OCTAVES, (2, cells)))

    def every_size(self, mode: int) -> Frame:
        """Near the ceiling, where values are largest. Gains at full scale meet faint ones."""
        log2_snr, cells = self.below_ceiling(int(self.rng.integers(8))), self.length()
        cell = self.plan.cell_format
        full = log2_snr / CODES_PER_OCTAVE + math.log2(cell.max_raw * cell.step)
        gain = np.where(
            self.rng.random(cells) < 0.3, full, -2 + (full + 2) * self.rng.random(cells)
        )
        error = -2 + (full + 2.5) * self.rng.random((2, cells))
        return self.scattered(mode, log2_snr, gain - self.rng.random(cells) ** 2, error)

    def above_ceiling(self, mode: int) -> Frame:
        """Quieter than the ceiling, and so faded that many LLRs stay in range."""
        ceiling, qam = self.plan.noise.snr_ceiling, self.config.constellations[mode]
        log2_snr = int(self.rng.integers(min(ceiling + 1, LOG2_SNR.max_raw), LOG2_SNR.max_raw + 1))
        cn_db = 3.0 * qam.bits
        frame = self.through_channel(mode, *_CHANNELS[1], self.short(), cn_db)
        fade = min(10 ** ((cn_db - log2_snr * _DB_PER_CODE) / 20), 1)
        i, q, gain = (np.rint(x * fade).astype(np.int16) for x in (frame.i, frame.q, frame.gain))
        return Frame(i, q, gain, log2_snr, mode)

    def misjudged(self, mode: int) -> Frame:
        """A good signal whose gains are wrong, so that its cells need every exponent."""
        cn_db = self.plan.noise.snr_ceiling * _DB_PER_CODE - self.rng.uniform(0, 15)
        frame = self.through_channel(mode, *_CHANNELS[1], self.short(), cn_db)
        gain = frame.gain * 2 ** self.rng.uniform(-2, 0.5, len(frame.gain))
        return replace(frame, gain=np.minimum(gain, self.plan.gain_format.max_raw).astype(np.int16))

    def full_scale(self, mode: int, log2_snr: int) -> Frame:
        low, high = self.plan.cell_format.min_raw, self.plan.cell_format.max_raw
        cells = self.short()
        i, q = (self.pick([low, low, low + 1, -1, 0, 1, high, high], cells) for _ in "iq")
        return Frame(i, q, self.pick([0, 1, high // 2, high, high], cells), log2_snr, mode)

    def uniform(self, mode: int, log2_snr: int) -> Frame:
        cell, cells = self.plan.cell_format, self.length()
        i, q = self.rng.integers(cell.min_raw, cell.max_raw + 1, (2, cells), np.int16)
        return Frame(i, q, self.rng.integers(0, cell.max_raw + 1, cells, np.int16), log2_snr, mode)

    def ties(self, mode: int) -> Frame:
        """Points and midpoints of the noiseless grid, on equal gains, zero gains and the axes."""
        qam, cells = self.config.constellations[mode], self.short()
        cell = self.plan.cell_format
        if isinstance(qam, PointSet):
            points = qam.points[self.rng.integers(qam.size, size=(2, cells))].mean(axis=0)
        else:
            a, b = self.rng.integers(-len(qam.levels), len(qam.levels) + 1, (2, cells))
            points = (a + 1j * b) * qam.scale * np.exp(1j * qam.angle)
        unit = round(1 / cell.step)
        gain = self.pick([0, unit, unit, unit, unit, unit // 2], cells)
        parts = points.real, np.roll(points.imag, int(qam.rotation))
        i, q = (np.clip(np.rint(x * gain), cell.min_raw, cell.max_raw) for x in parts)
        i[::7] = q[::5] = 0
        return Frame(i.astype(np.int16), q.astype(np.int16), gain, self.any_snr(), mode)

    def frames(self) -> Iterator[Frame]:
        """Each kind of frame in turn, for ever. The mode changes at nearly every frame."""
        modes = len(self.config.constellations)
        extremes = itertools.cycle(
            [LOG2_SNR.max_raw, self.plan.noise.snr_ceiling - 1, LOG2_SNR.min_raw]
        )
        codes = itertools.cycle(range(CODES_PER_OCTAVE))
        octaves = itertools.cycle(
            range(0, self.plan.noise.snr_ceiling - LOG2_SNR.min_raw, CODES_PER_OCTAVE)
        )
        for round_number in itertools.count():
            mode = (index % modes for index in itertools.count(-1 - round_number, -1)).__next__
            yield self.through_channel(mode(), *_CHANNELS[0], self.length())
            yield self.full_scale(mode(), next(extremes))
            yield self.through_channel(mode(), *_CHANNELS[1], self.short())
            yield self.ties(mode())
            yield self.misjudged(mode())
            yield self.above_ceiling(mode())
            # Frames of one and two cells wrap the Q delay onto themselves.
            for cells in (1, 1, 2):
                yield self.through_channel(mode(), *_CHANNELS[0], cells)
            for _ in range(2):
                yield self.uniform(mode(), self.below_ceiling(next(octaves)))
            for channel in _CHANNELS[2:]:
                yield self.through_channel(mode(), *channel, self.short())
                yield self.every_size(mode())
            for _ in range(2):
                yield self.uniform(mode(), self.any_snr())
            for code in itertools.islice(codes, 8):
                yield self.close_rivals(mode(), code)


def demapper_stimulus(config: DemapperConfig, seed: int, words: int | None = None) -> Stream:
    words = words or DEFAULT_WORDS
    # Short frames meet more noise levels and mode changes; long ones are quicker to make.
    # Eight rounds of them cover the noise scale.
    longest = min(max(words // 100, 8), 8100)
    frames = enough(_FrameMaker(config, seed, longest).frames(), words, lambda frame: len(frame.i))
    return frames_to_stream(config, frames)
