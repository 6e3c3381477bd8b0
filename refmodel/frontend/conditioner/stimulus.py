"""Seeded samples for the conditioner.

Noise on a DC sweeps the gain to both its ends, with a burst, silence and clipping on the way.
Frames of one sample to thousands have offsets from none to the ports' limits.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.base.streams import Field, Stream, first_frames
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.frontend.conditioner.config import CARRIER, CLOCK, ConditionerConfig
from goldcell.refmodel.frontend.conditioner.kernel import Conditioner
from goldcell.refmodel.frontend.conditioner.plan import BLOCK, MANTISSA_BITS, UNIT_GAIN
from goldcell.refmodel.frontend.samples import port_data, recorded_parts

_AT_TARGET, _BURSTS = "at target", "bursts"
# Blocks of output, the noise's level in dBFS, and the DC in full scales. A DC is slow to be
# forgotten, so the second one cancels the first, and the gain can reach its top in the silence.
_STRETCHES: tuple[tuple[int, float | str, complex], ...] = (
    *((1, -35, 0.01 - 0.02j), (1, -3, -0.01 + 0.02j), (8, -16, 0), (6, 0, 0), (50, _AT_TARGET, 0)),
    *((12, -29, 0), (130, -200, 0), (6, _BURSTS, 0), (30, -66, 0), (60, -40, 0), (70, 30, 0)),
    *((40, _AT_TARGET, -0.01j), (30, -15, -0.9 + 0.9j), (30, -15, 0.9 - 0.9j), (40, -30, 0.01)),
)
_BURST = 32
_LENGTHS = (500, 1, 1, 2, 700, 3, 5, 1500, 40, 2500)


def _control(field: Field, rng: np.random.Generator) -> int:
    low, high = field.format.min_raw, field.format.max_raw
    return int(rng.choice([low, high, 0, *rng.integers(low, high, 7)]))


def _level_db(level: float | str, gain: int, count: int, rng: np.random.Generator) -> Reals:
    """Only near the target does a small error in the measured level change the gain's step."""
    if level == _AT_TARGET:
        exponent, mantissa = divmod(gain - UNIT_GAIN, 1 << MANTISSA_BITS)
        return np.full(count, -15 - 20 * np.log10(2**exponent * (1 + mantissa / 2**MANTISSA_BITS)))
    if level == _BURSTS:
        return rng.uniform(-90, 0, count // _BURST + 1).repeat(_BURST)[:count]
    return np.full(count, level)


def _frames(config: ConditionerConfig, rng: np.random.Generator, endless: bool) -> Iterator[Stream]:
    lengths, model = itertools.cycle(_LENGTHS), Conditioner(config)
    for blocks, level, dc in itertools.cycle(_STRETCHES) if endless else _STRETCHES:
        left = round(blocks * BLOCK * config.ratio)
        while length := min(next(lengths), left):
            sizes = 10 ** (_level_db(level, model.gain, length, rng) / 20) * config.ratio**0.5
            samples = complex_noise(rng, length, 1.0) * sizes + dc
            parts, _ = recorded_parts(samples, config.input_format)
            controls = {field.name: _control(field, rng) for field in (CARRIER, CLOCK)}
            model.feed(parts, **controls)
            left -= length
            user = {name: np.array([value]) for name, value in controls.items()}
            yield Stream(port_data(parts), np.array([length]), user)


def conditioner_stimulus(config: ConditionerConfig, seed: int, words: int | None) -> Stream:
    """The first frame fills the filter, so that even the shortest stimulus has an answer."""
    return first_frames(_frames(config, np.random.default_rng(seed), words is not None), words)
