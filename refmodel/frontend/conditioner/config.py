"""The conditioner's keys and ports."""

import math
from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import CoreConfig, integer, key, or_auto, real
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.conditioner.plan import (
    BLOCK_BITS,
    MIXER_BITS,
    SLOTS,
    STEP_FRAC_BITS,
    Coefficients,
    filter_table,
)
from goldcell.refmodel.frontend.fft.config import sample_fields

CARRIER = Field(
    "carrier",
    Format(MIXER_BITS, True, MIXER_BITS),
    about="the offset to remove, in cycles per input sample",
)
CLOCK = Field(
    "clock",
    Format(18, True, STEP_FRAC_BITS),
    about="input samples to add to the step between outputs",
)
_RATIOS = 0.999, 4.001


@dataclass(frozen=True, kw_only=True)
class ConditionerConfig(CoreConfig):
    sample_rate: float | None = key(
        None, or_auto(real(1e6, 2e8)), "the ADC's, 1 to 4 times the signal's own; auto is that"
    )
    bandwidth: int = key(8, integer(5, 8), "channel width in MHz; the signal's rate is 8/7 of it")
    input_bits: int = key(12, integer(4, 16), "width of the ADC's I and Q")
    guard_bits: int = key(2, integer(0, 4), "fraction bits below the ADC's step")
    coefficient_bits: int = key(12, integer(8, 16), "width of the mixer's and the filter's tables")
    filter_span: int = key(24, integer(8, 48), "the filter's least length, in output samples")
    phase_bits: int = key(8, integer(4, 10), "an output's time is cut to 2 ** -phase_bits samples")
    output_bits: int = key(12, integer(8, 16), "width of an output's I and Q")

    def validate(self) -> None:
        if not _RATIOS[0] <= self.ratio <= _RATIOS[1]:
            raise InputError(
                f"sample_rate must be {self.signal_rate:,.0f} to {4 * self.signal_rate:,.0f} "
                f"with bandwidth={self.bandwidth}, not {self.adc_rate:,.0f}"
            )

    @property
    def signal_rate(self) -> float:
        return self.bandwidth * 8e6 / 7

    @property
    def adc_rate(self) -> float:
        return self.sample_rate or self.signal_rate

    @property
    def ratio(self) -> float:
        return self.adc_rate / self.signal_rate

    @property
    def step(self) -> int:
        """Input samples from one output to the next, without a clock offset."""
        return round(self.ratio * 2**STEP_FRAC_BITS)

    @property
    def octave(self) -> int:
        """Of the ratio. It keeps the tables' precision and the DC's time constant alike."""
        return int(math.log2(self.ratio / _RATIOS[0]))

    @property
    def lanes(self) -> int:
        """Taps that the filter multiplies in a clock."""
        return math.ceil(self.filter_span * self.ratio / SLOTS - 0.01)

    @property
    def taps(self) -> int:
        return SLOTS * self.lanes

    @property
    def table_phase_bits(self) -> int:
        return self.phase_bits - self.octave

    @property
    def mixer_frac_bits(self) -> int:
        return self.coefficient_bits - 2

    @property
    def filter_frac_bits(self) -> int:
        return self.coefficient_bits - 2 + self.octave

    @property
    def coefficients(self) -> Coefficients:
        return filter_table(self.ratio, self.taps, self.table_phase_bits, self.filter_frac_bits)

    @property
    def slowest_dc_shift(self) -> int:
        return BLOCK_BITS + self.octave

    @property
    def centred_format(self) -> Format:
        return Format(self.input_bits + self.guard_bits, True, self.guard_bits)

    @property
    def mixed_format(self) -> Format:
        """Also that of the filter's output."""
        return Format(self.input_bits + self.guard_bits + 1, True, self.guard_bits)

    @property
    def input_format(self) -> Format:
        return Format(self.input_bits)

    @property
    def output_format(self) -> Format:
        return Format(self.output_bits)

    @property
    def input_layout(self) -> Layout:
        return Layout(sample_fields(self.input_format), (CARRIER, CLOCK))

    @property
    def output_layout(self) -> Layout:
        return Layout(sample_fields(self.output_format))

    def derived(self) -> dict[str, Any]:
        return {"step": self.step, "taps": self.taps, "phases": 1 << self.table_phase_bits}
