"""The synchroniser's keys and ports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, CoreConfig, integer, key, one_of
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.conditioner.config import ConditionerConfig
from goldcell.refmodel.frontend.fft.config import FftConfig, sample_fields
from goldcell.refmodel.frontend.t_carriers.config import (
    CARRIER_BITS,
    SYMBOL_FIELDS,
    carrier_format,
)
from goldcell.refmodel.frontend.t_carriers.plan import carriers_of
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.standards.dvbt_mode import PRIORITIES

CARRIER_OFFSET = Field(
    "carrier_offset",
    Format(plan.CARRIER_BITS, True, plan.CARRIER_FRAC_BITS),
    about="as a share of the signal's own rate",
)
CLOCK_OFFSET = Field(
    "clock_offset",
    Format(plan.CLOCK_BITS, True, plan.CLOCK_FRAC_BITS),
    about="the share by which the ADC is too fast",
)
INVERTED = Field("inverted", Format(1, False), about="1 if the input's spectrum is mirrored")
CAUSE = Field(
    "cause",
    Format(3, False),
    about="of a run's end: 0 the input's end, 1 no pilots, 2 pilots lost, 3 no TPS, 4 other TPS",
)
_SHARED = (
    *("sample_rate", "bandwidth", "input_bits"),
    *("guard_bits", "coefficient_bits", "filter_span", "phase_bits"),
)


def conditioner_key(name: str) -> Any:
    info = ConditionerConfig.key_info()[name]
    return key(getattr(ConditionerConfig, name), info.kind, info.about)


def priority_key() -> Any:
    return key("hp", one_of(*PRIORITIES), "the stream of a hierarchical signal that is decoded")


@dataclass(frozen=True, kw_only=True)
class SynchroniserConfig(CoreConfig):
    sample_rate: float | None = conditioner_key("sample_rate")
    bandwidth: int = conditioner_key("bandwidth")
    input_bits: int = conditioner_key("input_bits")
    priority: str = priority_key()
    guard_bits: int = conditioner_key("guard_bits")
    coefficient_bits: int = conditioner_key("coefficient_bits")
    filter_span: int = conditioner_key("filter_span")
    phase_bits: int = conditioner_key("phase_bits")
    sample_bits: int = key(12, integer(8, 16), "width of the FFT's input")
    fft_bits: int = key(14, integer(10, 18), "width of the FFT's RAM and twiddles")
    carrier_bits: int = key(9, CARRIER_BITS, "width of a carrier's I and Q, which span -4 to 4")

    def validate(self) -> None:
        if self.fft_bits < self.sample_bits:
            raise InputError(f"fft_bits={self.fft_bits} cannot hold sample_bits={self.sample_bits}")
        self.conditioner.validate()

    @cached_property
    def conditioner(self) -> ConditionerConfig:
        shared = {name: getattr(self, name) for name in _SHARED}
        return ConditionerConfig(**shared, output_bits=self.sample_bits)

    @cached_property
    def fft(self) -> FftConfig:
        """A frame of 8K takes 7.5 clocks a sample, which leaves the loops their time."""
        widths = {"input_bits": self.sample_bits, "data_bits": self.fft_bits}
        return FftConfig.from_keys({"size": ANY, "max_size": carriers_of(1).size, **widths})

    @property
    def carrier_format(self) -> Format:
        return carrier_format(self.carrier_bits)

    def carrier_shift(self, fft: int) -> int:
        """From a bin times 2 ** exponent to a carrier. The gain control leaves a cell at 1.05."""
        return self.fft_bits + 2 + fft - self.carrier_format.frac_bits

    @property
    def ratio_code(self) -> int:
        return round(self.conditioner.ratio * 2**plan.RATIO_FRAC_BITS)

    @property
    def inverse_ratio_code(self) -> int:
        return round(2**plan.INVERSE_RATIO_FRAC_BITS / self.conditioner.ratio)

    @property
    def input_layout(self) -> Layout:
        return Layout(self.conditioner.input_layout.data)

    @property
    def output_layout(self) -> Layout:
        user = (*SYMBOL_FIELDS, INVERTED, CARRIER_OFFSET, CLOCK_OFFSET, CAUSE)
        return Layout(sample_fields(self.carrier_format), user)

    def derived(self) -> dict[str, Any]:
        return self.conditioner.derived()
