"""The equaliser's keys and ports."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from goldcell.refmodel.base.config import CoreConfig, integer, key
from goldcell.refmodel.base.streams import Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.fft.config import FftConfig, sample_fields
from goldcell.refmodel.frontend.t_carriers.config import (
    CARRIER_BITS,
    SIGNALLED,
    SYMBOL_FIELDS,
    carrier_format,
)
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.interleave.t_parity.config import CONTINUES
from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.port_mode import MODE_FIELDS


@dataclass(frozen=True, kw_only=True)
class EqualiserConfig(CoreConfig):
    input_bits: int = key(9, CARRIER_BITS, "width of a carrier's I and Q, which span -4 to 4")
    coefficient_bits: int = key(11, integer(8, 14), "width of the Wiener filters' taps")
    output_bits: int = key(12, integer(6, 16), "width of a cell's I and Q, as the demapper's port")

    @property
    def input_format(self) -> Format:
        return carrier_format(self.input_bits)

    @cached_property
    def channel_format(self) -> Format:
        """Also that of a pilot after the interpolation in time."""
        return Format(self.input_bits + 3, True, self.input_format.frac_bits + 2)

    @property
    def output_format(self) -> Format:
        return carrier_format(self.output_bits)

    @property
    def filter_frac_bits(self) -> int:
        return self.coefficient_bits - 2

    @property
    def filters(self) -> tuple[plan.Filter, ...]:
        return plan.filter_bank(self.filter_frac_bits)

    @property
    def noise_bits(self) -> int:
        return self.input_bits + plan.NOISE_FRAC_BITS

    @property
    def echo_bits(self) -> int:
        """Of what one symbol adds to a bin of the profile."""
        return self.input_bits + 5

    @property
    def first_level(self) -> int:
        """The noise's logarithm until it is measured: 18 dB below a cell."""
        return (self.input_format.frac_bits + plan.NOISE_FRAC_BITS - 3) << plan.LOG_FRAC_BITS

    def snr_offset(self, filter: int) -> int:
        steps = 2 * self.input_format.frac_bits << plan.LOG_FRAC_BITS
        return self.filters[filter].snr_offset + steps

    @cached_property
    def profile_fft(self) -> FftConfig:
        bits = self.channel_format.width
        return FftConfig(size=plan.PROFILE_BINS, inverse=True, input_bits=bits, data_bits=bits + 2)

    @property
    def input_layout(self) -> Layout:
        return Layout(sample_fields(self.input_format), SYMBOL_FIELDS)

    @property
    def output_layout(self) -> Layout:
        cells = TDemapperConfig(input_bits=self.output_bits).input_layout
        modes = *SIGNALLED, MODE_FIELDS["fft"], MODE_FIELDS["first_symbol"]
        return Layout(cells.data, (*cells.user, *modes, CONTINUES))

    def derived(self) -> dict[str, Any]:
        return {"taps": plan.TAPS, "spans": list(plan.SPANS)}
