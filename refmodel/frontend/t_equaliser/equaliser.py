"""The equaliser, a symbol at a time."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.base.streams import Codes, Ints
from goldcell.refmodel.frontend.fft.kernel import tables_of, transform
from goldcell.refmodel.frontend.fft.plan import cosines_and_sines
from goldcell.refmodel.frontend.samples import Parts
from goldcell.refmodel.frontend.t_carriers import kernel
from goldcell.refmodel.frontend.t_carriers.config import SIGNALLED
from goldcell.refmodel.frontend.t_carriers.phases import PilotPhases, Steps, polar, size_of, wrapped
from goldcell.refmodel.frontend.t_carriers.plan import (
    ANGLE_BITS,
    DELAY_BITS,
    GROUP,
    PILOT_PERIOD,
    PILOT_SPACING,
    ROTATOR_FRAC_BITS,
    TICKS,
    carriers_of,
)
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.echoes import placement
from goldcell.refmodel.frontend.t_equaliser.plan import DELAY_SYMBOLS, LOG_FRAC_BITS, PROFILE_BINS
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.ofdm.symbols import reference_signs
from goldcell.refmodel.ofdm.t_frame import data_carriers
from goldcell.refmodel.standards.dvbt import FFT_SIZES

_CIRCLE = np.array(cosines_and_sines(TICKS, TICKS, ROTATOR_FRAC_BITS), np.int32)
_NO_ANGLES = np.zeros(plan.CORDIC_STAGES, np.int32)
_LOGARITHMS, _TAPER = np.array(plan.LOGARITHMS), np.array(plan.TAPER, np.int32)


class Cells(NamedTuple):
    """A frame of the output."""

    values: Parts
    """The rows are I, Q and the gain."""
    codes: Codes


class _Symbol(NamedTuple):
    carriers: Parts
    common: int
    origin: int


def logarithm(values: Ints) -> Ints:
    """log2 by the leading one and a table of the five bits below it. 0 counts as 1."""
    mantissas, exponents = np.frexp(np.maximum(values, 1))
    below = (mantissas * (2 << LOG_FRAC_BITS)).astype(np.intp) - (1 << LOG_FRAC_BITS)
    return np.asarray((exponents - 1 << LOG_FRAC_BITS) + _LOGARITHMS[below])


@cache
def _signs(fft: int) -> Ints:
    """As phases, ``[pilot phase, carrier]``: each scattered pilot's sign, and 0 elsewhere."""
    signs = (reference_signs(carriers_of(fft).count) < 0) * (TICKS // 2)
    phases = np.arange(len(signs)) % GROUP == PILOT_SPACING * np.arange(PILOT_PERIOD)[:, None]
    return np.asarray(signs * phases, np.int32)


class _Run:
    """Successive symbols of one signal."""

    def __init__(self, config: EqualiserConfig, steps: Steps, codes: Codes, see: Watch) -> None:
        self._config, self._steps, self._see = config, steps, see
        self._fft, self._guard, self._first_phase = (
            codes["fft"],
            codes["guard"],
            codes["pilot_phase"],
        )
        self.carriers = carriers_of(self._fft)
        self._phases = PilotPhases(steps, self._fft, config.input_format)
        self._cells = [data_carriers(FFT_SIZES[self._fft], n) for n in range(PILOT_PERIOD)]
        self._tps, self._tables = (
            np.array(self.carriers.tps),
            tables_of(config.profile_fft, PROFILE_BINS),
        )
        self._symbols: dict[int, _Symbol] = {}
        self.taken = self.done = self._common = self._misfit = 0
        self._centre = self._anchor = codes["anchor"]
        self._filter, self._level = len(plan.SPANS) - 1, config.first_level
        self._noise = np.zeros(self.carriers.count // GROUP, np.int64)
        self._profile = np.zeros(PROFILE_BINS, np.int64)
        self.mode: Codes | None = None
        self.advice: int | None = None

    def take(self, carriers: Parts, codes: Codes) -> None:
        turns = self._phases.turns(carriers, codes["origin"])
        if self.taken:
            ((_, angle),) = polar(self._steps, turns.low + turns.high + turns.outer)
            self._common = (self._common + angle) % (1 << ANGLE_BITS)
        common = self._common >> (ANGLE_BITS - DELAY_BITS)
        self._symbols[self.taken] = _Symbol(np.array(carriers, np.int32), common, codes["origin"])
        self._symbols.pop(self.taken - 2 * DELAY_SYMBOLS - 1, None)
        self.taken, self._anchor = self.taken + 1, codes["anchor"]
        if codes["locked"] and not self.mode:
            self.mode = {field.name: codes[field.name] for field in SIGNALLED}

    def _rotated(self, number: int, first: int, step: int) -> Parts:
        """Without the common phase and the pilots' signs, and with the filter's centre at 0."""
        carriers, common, origin = self._symbols[number]
        slope, signs = (
            origin - self._centre,
            _signs(self._fft)[(self._first_phase + number) % PILOT_PERIOD],
        )
        ramp = first, step, common - slope * self.carriers.middle, slope
        return np.asarray(self._steps.rotated(carriers, ramp, signs, _CIRCLE))

    def _pilots(self, number: int, phase: int) -> Parts:
        """A straight line in time through each pilot carrier. At a run's ends, the one pilot."""
        pilots = np.empty((2, self.carriers.pilots), np.int32)
        for age in range(PILOT_PERIOD):
            own, sources = (phase - age) % PILOT_PERIOD, [number - age, number - age + PILOT_PERIOD]
            known = [n for n in sources[: 2 if age else 1] if n in self._symbols]
            ends = [self._rotated(n, own * PILOT_SPACING, GROUP) for n in known]
            pilots[:, own::PILOT_PERIOD] = (PILOT_PERIOD - age) * ends[0] + age * ends[-1]
        return pilots

    def _discounts(self, number: int, misfits: Ints) -> Ints:
        """For each group of carriers, from the earlier symbols. Then this one's noise is added."""
        config, logs = self._config, logarithm(self._noise)
        discounts = logs - self._level + plan.DISCOUNT_BIAS >> LOG_FRAC_BITS
        scale = config.filters[self._filter].noise_scale
        sizes = np.abs(misfits).sum(axis=0) * scale >> plan.SCALE_FRAC_BITS
        sizes = np.minimum(sizes, (1 << config.noise_bits) - 1)
        if number:
            self._level = int(logs.sum()) * plan.MEAN_FACTOR >> plan.MEAN_SHIFTS[self._fft]
            leak = plan.NOISE_LEAK_BITS
            sizes = self._noise + (sizes - self._noise + (1 << leak >> 1) >> leak)
        self._noise = sizes
        return np.asarray(discounts.clip(0, plan.MOST_DISCOUNT) * (number > 1), np.int32)

    def _aligned(self, points: Parts, channel: Parts, discounts: Ints) -> Parts:
        """The cells without their channel's phase, and its size; all scaled by 0.82."""
        config, guard_bits = self._config, plan.CORDIC_GUARD_BITS
        wide = channel << (guard_bits - 2), points << guard_bits
        gains, _, cells = self._steps.cordic(*wide, _NO_ANGLES, 1)
        values = np.vstack([cells, gains], dtype=np.int32)
        shift = guard_bits + 1 + config.input_bits - config.output_bits
        if shift < 1:
            values, shift = values << 1 - shift, 1
        if discounts.any():
            values[:, :-1] >>= discounts.repeat(GROUP)
        return np.asarray(self._steps.rescaled(values, shift, config.output_bits))

    def _learn_echoes(self, number: int, pilots: Parts, log2_snr: int) -> None:
        config = self._config
        start = number % plan.SEGMENTS * plan.segment_step(self.carriers.pilots)
        tapered = pilots[::-1, start : start + PROFILE_BINS] * _TAPER >> plan.TAPER_FRAC_BITS
        echoes, exponent = transform(self._tables, np.ascontiguousarray(tapered, np.int32))
        sizes = size_of(echoes).astype(np.int64) << exponent >> plan.PROFILE_SHIFT
        self._profile += np.minimum(sizes, (1 << config.echo_bits) - 1)
        if (number + 1) % plan.ROUND:
            return
        limit = plan.misfit_limit(len(self.carriers.tps), config.output_format.frac_bits)
        misfit = 2 * int(logarithm(np.array(self._misfit))) + min(log2_snr, plan.MOST_TRUSTED_SNR)
        anchor = wrapped(self._anchor - self._centre, DELAY_BITS)
        misfits = self.advice is not None and misfit > limit
        if found := placement(self._profile, anchor, self._guard, misfits):
            self.advice, self._filter = (self._centre + found.window) % TICKS, found.filter
            self._centre = (self._centre + found.centre) % TICKS
        self._profile[:], self._misfit = 0, 0

    def equalise(self, continues: bool) -> Cells | None:
        """The oldest symbol that is not done. It leaves only once TPS has given the mode."""
        config, number = self._config, self.done
        phase, format = (self._first_phase + number) % PILOT_PERIOD, config.channel_format
        scattered = slice(phase * PILOT_SPACING, self.carriers.count - 1, GROUP)
        pilots, points = self._pilots(number, phase), self._rotated(number, 0, 1)
        rows = config.filters[self._filter].rows
        channel = self._steps.interpolated(pilots, rows, PILOT_SPACING, config.filter_frac_bits)
        channel = self._steps.rescaled(channel, 0, format.width)
        log2_snr = min(config.snr_offset(self._filter) - 2 * self._level, LOG2_SNR.max_raw)
        # The channel has two more fraction bits, so three times a pilot is that without its boost.
        discounts = self._discounts(number, 3 * points[:, scattered] - channel[:, scattered])
        values = self._aligned(points, channel, discounts)
        self._misfit += int(np.abs(values[1, self._tps]).sum())
        self._see(pilots=pilots, points=points, channel=channel, discounts=discounts)
        self._see(centre=self._centre, filter=self._filter)
        self._learn_echoes(number, pilots, log2_snr)
        self.done += 1
        if not self.mode:
            return None
        codes = {"log2_snr": log2_snr, "fft": self._fft, "first_symbol": phase % 2, **self.mode}
        cells = values.take(self._cells[phase], axis=1)
        return Cells(cells, codes | {"continues": int(continues)})


class Equaliser:
    def __init__(
        self, config: EqualiserConfig, steps: Steps = kernel, see: Watch = unwatched
    ) -> None:
        self._parts, self._see = (config, steps), see
        self._run: _Run | None = None

    @property
    def advice(self) -> int | None:
        """The delay that should lie in the middle of the guard, once it is known."""
        return self._run.advice if self._run else None

    def feed(self, carriers: Parts, codes: Codes) -> Iterator[Cells | None]:
        """Each symbol that this frame completes. A frame of a wrong length ends the run."""
        run = self._run = self._run or _Run(*self._parts, codes, self._see)
        if carriers.shape[1] == run.carriers.count:
            run.take(carriers, codes)
            if run.taken > DELAY_SYMBOLS:
                yield run.equalise(continues=True)
            return
        self._run = None
        if run.mode and run.done:
            for left in reversed(range(DELAY_SYMBOLS)):
                yield run.equalise(continues=left > 0)
