"""The conditioner, made fast, on a stream that comes in pieces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Longs
from goldcell.refmodel.frontend.conditioner.config import CLOCK, ConditionerConfig
from goldcell.refmodel.frontend.conditioner.plan import (
    BLOCK,
    BLOCK_BITS,
    CIRCLE_BITS,
    DC_SLACK_BITS,
    FAST_STEP,
    GAIN_BITS,
    MANTISSA_BITS,
    MIXER_BITS,
    NEAR_LEVELS,
    PATIENCE,
    STEP_FRAC_BITS,
    TARGET_LEVEL,
    UNIT_GAIN,
    gain_shift,
)
from goldcell.refmodel.frontend.fft.plan import cosines_and_sines
from goldcell.refmodel.frontend.samples import Parts
from goldcell.runtime.jit import cached_njit

_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("inputs", "phase", "time", "outputs", "level")),
        *((name, np.int64) for name in ("gain", "next_gain", "fast", "was_loud", "far_blocks")),
        *((name, np.int64, 2) for name in ("total", "mean", "dc")),
    ]
)


class _Tables(NamedTuple):
    circle: NDArray[np.int32]
    coefficients: NDArray[np.floating]
    """Oldest sample first. Sums are exact in their type, whose SIMD is the fastest."""
    guard_bits: int
    centred_bits: int
    slowest_dc_shift: int
    mixer_frac_bits: int
    filter_frac_bits: int
    phase_bits: int
    gain_shift: int
    output_bits: int


@cached_njit(nogil=True)
def _centre(tables: _Tables, state: np.void, samples: Parts) -> Parts:
    count, done, centred = samples.shape[1], 0, np.empty(samples.shape, np.int32)
    top, dropped = (1 << (tables.centred_bits - 1)) - 1, BLOCK_BITS - tables.guard_bits
    slowest, finer = tables.slowest_dc_shift, tables.slowest_dc_shift - DC_SLACK_BITS
    while done < count:
        end = min(done + BLOCK - state["inputs"] % BLOCK, count)
        state["inputs"] += end - done
        for part in range(2):
            given, out, dc = samples[part, done:end], centred[part, done:end], state["dc"][part]
            for n in range(len(given)):
                out[n] = min(max((given[n] << tables.guard_bits) - dc, ~top), top)
            state["total"][part] += given.sum()
            if state["inputs"] % BLOCK == 0:
                shift, mean = 0, state["mean"][part]
                while shift < slowest and state["inputs"] >> (BLOCK_BITS + shift + 1):
                    shift += 1
                total = state["total"][part] + (1 << dropped >> 1)
                state["dc"][part], state["total"][part] = mean >> (finer + dropped), 0
                state["mean"][part] += ((total << finer) - mean) >> shift
        done = end
    return centred


@cached_njit(nogil=True)
def _mix(
    tables: _Tables, phase: int, carrier: int, samples: Parts, out: NDArray[np.floating]
) -> None:
    bits, half = tables.mixer_frac_bits, 1 << (tables.mixer_frac_bits - 1)
    for n in range(samples.shape[1]):
        step = np.uint64(
            (phase + n * carrier) >> (MIXER_BITS - CIRCLE_BITS) & (1 << CIRCLE_BITS) - 1
        )
        cos, sin, i, q = (
            tables.circle[step, 0],
            tables.circle[step, 1],
            samples[0, n],
            samples[1, n],
        )
        out[0, n], out[1, n] = (
            (i * cos + q * sin + half) >> bits,
            (q * cos - i * sin + half) >> bits,
        )


@cached_njit(nogil=True, fastmath=True)
def _filter(
    tables: _Tables, time: int, step: int, samples: NDArray[np.floating], out: Parts
) -> None:
    taps, bits, top = (
        tables.coefficients.shape[1],
        tables.filter_frac_bits,
        (1 << tables.centred_bits) - 1,
    )
    for n in range(out.shape[1]):
        now = time + n * step
        first = np.uint64(now >> STEP_FRAC_BITS)
        phase = np.uint64((now & (1 << STEP_FRAC_BITS) - 1) >> (STEP_FRAC_BITS - tables.phase_bits))
        i, q = 0.0, 0.0
        for tap in range(np.uint64(taps)):
            i += samples[0, first + tap] * tables.coefficients[phase, tap]
            q += samples[1, first + tap] * tables.coefficients[phase, tap]
        out[0, n] = min(max((int(i) + (1 << bits >> 1)) >> bits, ~top), top)
        out[1, n] = min(max((int(q) + (1 << bits >> 1)) >> bits, ~top), top)


@cached_njit(nogil=True)
def _move_gain(state: np.void, level: int) -> None:
    is_loud = level >= TARGET_LEVEL
    state["far_blocks"] = 0 if NEAR_LEVELS[0] <= level < NEAR_LEVELS[1] else state["far_blocks"] + 1
    starts = state["outputs"] == BLOCK or state["far_blocks"] >= PATIENCE
    state["fast"] = starts or (state["fast"] != 0 and is_loud == state["was_loud"])
    step = FAST_STEP if state["fast"] else 1
    moved = state["next_gain"] + (-step if is_loud else step)
    state["gain"], state["was_loud"], state["level"] = state["next_gain"], is_loud, 0
    if 0 <= moved < 1 << GAIN_BITS:
        state["next_gain"] = moved


@cached_njit(nogil=True)
def _level(tables: _Tables, state: np.void, samples: Parts) -> None:
    count, done, shift = samples.shape[1], 0, tables.gain_shift
    top, unit = (1 << (tables.output_bits - 1)) - 1, 1 << MANTISSA_BITS
    while done < count:
        end = min(done + BLOCK - state["outputs"] % BLOCK, count)
        factor, level = (unit + state["gain"] % unit) << (state["gain"] >> MANTISSA_BITS), 0
        for part in range(2):
            own = samples[part, done:end]
            for n in range(len(own)):
                value = min(max((own[n] * factor + (1 << shift >> 1)) >> shift, -top), top)
                own[n], level = value, level + abs(value)
        state["level"] += level
        state["outputs"] += end - done
        if state["outputs"] % BLOCK == 0:
            _move_gain(state, state["level"] >> (tables.output_bits - 1))
        done = end


@cached_njit(nogil=True)
def _condition(
    tables: _Tables,
    states: Longs,
    history: NDArray[np.floating],
    samples: Parts,
    carrier: int,
    step: int,
) -> Parts:
    """``time`` is the next output's, from the first of these samples."""
    state, count, kept = states[0], samples.shape[1], history.shape[1]
    mixed = np.empty((2, kept + count), history.dtype)
    mixed[:, :kept] = history
    _mix(tables, state["phase"], carrier, _centre(tables, state, samples), mixed[:, kept:])
    history[:] = mixed[:, count:]
    state["phase"] = (state["phase"] + count * carrier) % (1 << MIXER_BITS)
    outputs = max(-((state["time"] - (count << STEP_FRAC_BITS)) // step), 0)
    out = np.empty((2, outputs), np.int32)
    _filter(tables, state["time"], step, mixed, out)
    state["time"] += outputs * step - (count << STEP_FRAC_BITS)
    _level(tables, state, out)
    return out


class Conditioner:
    """From a reset on. Its output does not depend on where the input is cut."""

    def __init__(self, config: ConditionerConfig) -> None:
        steps, bits = 1 << CIRCLE_BITS, config.centred_format.width
        self._tables = _Tables(
            np.array(cosines_and_sines(steps, steps, config.mixer_frac_bits), np.int32),
            np.array(config.coefficients[:, ::-1], np.float64, order="C"),
            config.guard_bits,
            bits,
            config.slowest_dc_shift,
            config.mixer_frac_bits,
            config.filter_frac_bits,
            config.table_phase_bits,
            gain_shift(bits, config.output_bits),
            config.output_bits,
        )
        self._step, self._history = config.step, np.zeros((2, config.taps - 1))
        self._state = np.zeros(1, _STATE)
        self._state["gain"] = self._state["next_gain"] = UNIT_GAIN
        self._state["time"] = (config.taps - 1) << STEP_FRAC_BITS

    @property
    def gain(self) -> int:
        """The gain's word."""
        return int(self._state["gain"][0])

    def feed(self, samples: Parts, carrier: int, clock: int) -> Parts:
        assert CLOCK.format.min_raw <= clock <= CLOCK.format.max_raw
        given = np.ascontiguousarray(samples)
        out: Parts = _condition(
            self._tables, self._state, self._history, given, carrier, self._step + clock
        )
        return out
