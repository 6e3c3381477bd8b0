"""The conditioner's arithmetic, written to be read. Each step takes a whole stream."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.conditioner import plan
from goldcell.refmodel.frontend.conditioner.config import ConditionerConfig
from goldcell.refmodel.frontend.conditioner.plan import BLOCK, BLOCK_BITS
from goldcell.refmodel.frontend.fft.plan import cosines_and_sines


class Steps(NamedTuple):
    """Samples are ``[part, n]``. The first three are at the input's rate."""

    dc: Longs
    centred: Longs
    mixed: Longs
    newest: Longs
    """For each output, the last input that it reads."""
    filtered: Longs
    gain: Longs
    output: Longs


def _half_up(values: Longs, bits: int) -> Longs:
    return (values + (1 << bits >> 1)) >> bits


def _saturated(values: Longs, format: Format) -> Longs:
    return np.clip(values, format.min_raw, format.max_raw)


def _dc_of(config: ConditionerConfig, samples: Longs) -> Longs:
    """Near the mean of all blocks so far at first, and then a leaky mean."""
    slowest, dropped = config.slowest_dc_shift, BLOCK_BITS - config.guard_bits
    dc, mean = np.zeros_like(samples), np.zeros(2, np.int64)
    finer = slowest - plan.DC_SLACK_BITS
    for number, start in enumerate(range(0, samples.shape[1], BLOCK), 1):
        total = samples[:, start : start + BLOCK].sum(axis=1) + (1 << dropped >> 1)
        mean += ((total << finer) - mean) >> min(number.bit_length() - 1, slowest)
        dc[:, start + 2 * BLOCK : start + 3 * BLOCK] = mean[:, None] >> (finer + dropped)
    return dc


def _mixed(config: ConditionerConfig, samples: Longs, carrier: Longs) -> Longs:
    steps, (i, q) = 1 << plan.CIRCLE_BITS, samples
    phases = (np.cumsum(carrier) - carrier) >> (plan.MIXER_BITS - plan.CIRCLE_BITS)
    cos, sin = np.array(cosines_and_sines(steps, steps, config.mixer_frac_bits))[phases % steps].T
    return _half_up(np.stack([i * cos + q * sin, q * cos - i * sin]), config.mixer_frac_bits)


def _resampled(config: ConditionerConfig, samples: Longs, clock: Longs) -> tuple[Longs, Longs]:
    """Nothing comes out until the filter is full."""
    times, time = [], (config.taps - 1) << plan.STEP_FRAC_BITS
    while (newest := time >> plan.STEP_FRAC_BITS) < len(clock):
        times.append(time)
        time += config.step + int(clock[newest])
    phases = np.array(times, np.int64) >> (plan.STEP_FRAC_BITS - config.table_phase_bits)
    newest_of, phases = np.divmod(phases, 1 << config.table_phase_bits)
    read = samples[:, newest_of[:, None] - np.arange(config.taps)]
    sums = (read * config.coefficients[phases]).sum(axis=2)
    return _saturated(_half_up(sums, config.filter_frac_bits), config.mixed_format), newest_of


def _levelled(config: ConditionerConfig, samples: Longs) -> tuple[Longs, Longs]:
    """The gain takes tiny steps, which OFDM bears, unless the level is far off."""
    shift = plan.gain_shift(config.centred_format.width, config.output_bits)
    out, gains, limit = np.zeros_like(samples), [plan.UNIT_GAIN] * 2, config.output_format.max_raw
    fast, was_loud, far_blocks = False, False, 0
    for number, start in enumerate(range(0, samples.shape[1], BLOCK)):
        block, unit = np.s_[:, start : start + BLOCK], 1 << plan.MANTISSA_BITS
        exponent, mantissa = divmod(gains[number], unit)
        scaled = _half_up(samples[block] * (unit + mantissa) << exponent, shift)
        out[block] = np.clip(scaled, -limit, limit)
        level = int(np.abs(out[block]).sum()) >> (config.output_bits - 1)
        is_loud = level >= plan.TARGET_LEVEL
        far_blocks = 0 if plan.NEAR_LEVELS[0] <= level < plan.NEAR_LEVELS[1] else far_blocks + 1
        fast = number == 0 or far_blocks >= plan.PATIENCE or (fast and is_loud == was_loud)
        step, was_loud = plan.FAST_STEP if fast else 1, is_loud
        moved = gains[-1] + (-step if is_loud else step)
        gains.append(moved if 0 <= moved < 1 << plan.GAIN_BITS else gains[-1])
    return out, np.repeat(gains, BLOCK)[: samples.shape[1]]


def plain_condition(config: ConditionerConfig, samples: Ints, carrier: Ints, clock: Ints) -> Steps:
    """``carrier`` and ``clock`` have a value for each sample."""
    given = samples.astype(np.int64)
    dc = _dc_of(config, given)
    centred = _saturated((given << config.guard_bits) - dc, config.centred_format)
    mixed = _mixed(config, centred, carrier.astype(np.int64))
    filtered, newest = _resampled(config, mixed, clock.astype(np.int64))
    output, gain = _levelled(config, filtered)
    return Steps(dc, centred, mixed, newest, filtered, gain, output)
