"""Default input for a MIMO demapper's vectors: cells through channels, then the corners."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Ints, Stream, first_frames
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.linear_code import precode
from goldcell.refmodel.mapping.mimo.metric_cell import MetricCellConfig
from goldcell.refmodel.mapping.mimo.model import ReceivedUses, port_stream
from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE, LOG2_SNR

DEFAULT_WORDS = 6000
_CODES_PER_DB = 1 / (10 * math.log10(2) * LOG2_SNR.step)


class _FrameMaker:
    def __init__(self, config: MimoDemapperConfig, seed: int, longest: int) -> None:
        self.config, self.plan, self.longest = config, config.plan, longest
        self.rng = np.random.default_rng(seed)

    def length(self) -> int:
        return int(self.rng.integers(self.longest // 4, self.longest + 1))

    def below_ceiling(self, codes: int) -> int:
        """Those codes that the port lacks are met an octave lower."""
        level = self.plan.noise.snr_ceiling - codes
        return max(level - CODES_PER_OCTAVE * (level > LOG2_SNR.max_raw), LOG2_SNR.min_raw)

    def level_between(self, low: int, high: int = LOG2_SNR.max_raw) -> int:
        return min(int(self.rng.integers(low, max(low, high) + 1)), LOG2_SNR.max_raw)

    def working_snr(self, code: int) -> int:
        """A level that reads this entry of the noise scale, and saturates few LLRs."""
        usual = (2 * self.config.bpcu - 10 + self.rng.uniform(-6, 6)) * _CODES_PER_DB
        octaves = max(round((self.plan.noise.snr_ceiling - code - usual) / CODES_PER_OCTAVE), 0)
        return self.below_ceiling(octaves * CODES_PER_OCTAVE + code)

    def rayleigh(self, uses: int) -> NDArray[Any]:
        return complex_noise(self.rng, (uses, 2, 2), 1)

    def singular(self, uses: int, spread: float) -> NDArray[Any]:
        """Of rank one, but for ``spread``; in some uses a path, an antenna or all is lost."""
        ends = self.rayleigh(uses)
        h = ends[:, 0, :, None] * ends[:, 1, None, :] + spread * self.rayleigh(uses)
        return h * (self.rng.random(h.shape) < 0.85)

    def whole(self, uses: int) -> NDArray[Any]:
        """Gains of 0, 1, j and their negatives, on which distances tie."""
        return self.rng.choice([0, 0, 1, 1, -1, 1j, -1j], (uses, 2, 2))

    def through(
        self, h: NDArray[Any], log2_snr: int, noise: float = 1, error: complex = 1
    ) -> Stream:
        """The cells are ``error`` times what ``h`` says."""
        noise_var = 2.0 ** (-log2_snr * LOG2_SNR.step)
        sent = precode(self.config, self.rng.integers(1 << self.config.bpcu, size=len(h)))
        y = error * (h * sent[:, None]).sum(axis=2) + noise * complex_noise(
            self.rng, (len(h), 2), noise_var
        )
        arrays = {"y": y, "h": h, "noise_var": np.array(noise_var), "lengths": np.array([len(h)])}
        return ReceivedUses(self.config, arrays).stream()

    def raw(self, log2_snr: int, extreme: bool) -> Stream:
        uses = self.length()

        def parts(format: Format, count: int) -> Ints:
            low, high = format.min_raw, format.max_raw
            if extreme:
                return self.rng.choice([low, low, low, low + 1, -1, 0, 1, high, high, high], count)
            return self.rng.integers(low, high + 1, count)

        y, h = parts(self.plan.y_format, 4 * uses), parts(self.plan.h_format, 8 * uses)
        # One frame of wider integers would widen the whole stream.
        return port_stream(
            y.astype(np.int16), h.astype(np.int16), np.array([uses]), np.array([log2_snr])
        )

    def frames(self) -> Iterator[Stream]:
        """Each kind of frame in turn, for ever."""
        strong = min(round(self.config.max_snr_db * _CODES_PER_DB), LOG2_SNR.max_raw)
        extremes = itertools.cycle([LOG2_SNR.max_raw, strong, LOG2_SNR.min_raw, strong - 1])
        span = self.plan.noise.snr_ceiling - LOG2_SNR.min_raw
        octaves = itertools.cycle(range(0, span, CODES_PER_OCTAVE))
        levels = map(self.working_snr, itertools.cycle(range(CODES_PER_OCTAVE)))
        while True:
            # Long enough for the phase to hop round and start again.
            yield self.through(self.rayleigh(self.length() + self.plan.hops), next(levels))
            yield self.raw(next(extremes), extreme=True)
            yield self.through(self.singular(self.length(), 0), next(levels))
            yield self.through(self.whole(self.length()), next(levels), noise=0)
            for uses in (1, 1, 2):
                yield self.through(self.rayleigh(uses), self.working_snr(0))
            yield self.raw(self.below_ceiling(next(octaves)), extreme=False)
            # Only on a poor channel do the top bits of the datapath reach an unsaturated LLR.
            for spread in (0, 0.03):
                level = self.level_between(strong - CODES_PER_OCTAVE, strong + CODES_PER_OCTAVE)
                yield self.through(1.5 * self.singular(self.length(), spread), level)
            yield self.through(0.1 * self.rayleigh(self.length()), self.level_between(strong))
            # Far from every candidate, so that the distances are shifted down.
            error = 2 ** self.rng.uniform(-1, 1.5) * np.exp(0.2j * self.rng.normal())
            for level in (self.working_snr(0), self.level_between(strong // 2)):
                yield self.through(self.rayleigh(self.length()), level, error=error)
            for _ in range(6):
                yield self.through(self.rayleigh(self.length()), next(levels))


def mimo_stimulus(config: MimoDemapperConfig, seed: int, words: int | None = None) -> Stream:
    words = words or DEFAULT_WORDS
    # Short frames meet more noise levels; long ones are quicker to make.
    longest = min(max(words // 90, 8), 8100)
    return first_frames(_FrameMaker(config, seed, longest).frames(), words)


def metric_stimulus(config: MetricCellConfig, seed: int, words: int | None = None) -> Stream:
    """Equal shares of even draws, small ones, the range's ends, and near ties."""
    words, rng, top = words or DEFAULT_WORDS, np.random.default_rng(seed), 1 << config.input_bits
    shape = words, 4
    kinds = [
        rng.integers(top, size=shape),
        rng.integers(top, size=shape) >> rng.integers(config.input_bits, size=shape),
        rng.choice([0, 1, top // 2 - 1, top // 2, top - 2, top - 1, top - 1], shape),
        rng.integers(top, size=(words, 1))
        ^ rng.integers(top, size=shape) >> rng.integers(config.input_bits + 1, size=(words, 1)),
    ]
    magnitudes = np.array(kinds)[np.arange(words) % len(kinds), np.arange(words)]
    ends = np.flatnonzero(rng.random(words - 1) < 0.1) + 1
    return Stream({"magnitudes": magnitudes}, np.diff([0, *ends, words]))
