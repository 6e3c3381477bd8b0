"""The keys, ports and tables of the ``t-demapper`` core. Model and RTL share only these."""

import math
from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import LLR_SIGN, flag, integer, key, or_auto, real
from goldcell.refmodel.base.streams import Codes, Field, Layout
from goldcell.refmodel.fec.viterbi.config import usual_llr_step
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.dvbt.port_mode import QAM_KEYS, PortMode
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.refmodel.standards.dvbt_mode import TConstellation

SCALE_BITS = 12
"""Fraction bits of a constellation's scale."""
SPACING_GUARD_BITS = 4
"""Kept below the half spacing, because a threshold is up to nine times that."""
HP_STEPS = {"1/2": 0.5, "2/3": 0.5, "3/4": 0.75}
"""The step of 5 bits for a hierarchical hp stream, by its rate. Many of its LLRs are small, as the
lp stream lies on it like noise. Higher rates need the range more than the resolution."""


def scale_code(qam: TConstellation) -> int:
    return round(qam.scale * 2**SCALE_BITS)


@dataclass(frozen=True, kw_only=True)
class TDemapperConfig(PortMode):
    """A soft demapper for DVB-T. ``docs/cores/t-demapper.md`` states what it computes."""

    csi: bool = key(True, flag(), "weight by the channel; false trusts all equalised cells alike")
    input_bits: int = key(12, integer(4, 16), "width of I and Q; the gain has one bit less")
    input_frac_bits: int | None = key(
        None, or_auto(integer(0, 14)), "fraction bits of I, Q and gain; auto spans -4 to 4"
    )
    gain_control: bool = key(True, flag(), "scale arrays that do not suit the port; not in RTL")
    weight_bits: int | None = key(
        None,
        or_auto(integer(LOG2_SNR.frac_bits, 8)),
        "fraction bits of a cell's weight and of its logarithm; auto is llr_bits + 1",
    )
    llr_frac_bits: int | None = key(
        None,
        or_auto(integer(-4, 8)),
        "an LLR's step is 2 ** -llr_frac_bits; auto is 1 at 4 and 5 bits, or less for hp",
    )
    llr_scale: float = key(1.0, real(1 / 16, 16), "factor on every LLR, applied with the noise")
    llr_sign: int = key(1, LLR_SIGN, "1: a positive LLR means bit 0; -1: it means bit 1")

    def validate(self) -> None:
        super().validate()
        if self.cell_format.frac_bits > self.input_bits - 2:
            raise InputError(
                f"input_frac_bits must be at most input_bits - 2 = {self.input_bits - 2}, "
                f"or the constellation's corners saturate; not {self.input_frac_bits}"
            )

    @property
    def hard(self) -> bool:
        return self.llr_bits == 1

    @property
    def is_calibrated(self) -> bool:
        """Whether raw values times ``llr_step`` claim to be the true LLRs."""
        return self.csi and not self.hard

    @property
    def cell_format(self) -> Format:
        given = self.input_frac_bits
        return Format(self.input_bits, True, self.input_bits - 3 if given is None else given)

    @property
    def gain_format(self) -> Format:
        return Format(self.input_bits - 1, False, self.cell_format.frac_bits)

    @property
    def step_keys(self) -> tuple[str, ...]:
        """The mode keys that the LLRs' step follows."""
        follows = self.llr_bits == 5 and self.llr_frac_bits is None and self.hierarchy != "none"
        return ("hierarchy", "priority", "rate") if follows else ()

    def step_of(self, codes: Codes) -> float:
        """The natural-log LLR of one raw step in a frame. A hard decision has none: 1."""
        if self.hard:
            return 1.0
        given = self.llr_frac_bits
        step = usual_llr_step(self.llr_bits) if given is None else 2.0**-given
        if self.step_keys:
            hierarchy, priority, rate = (self.chosen(name, codes) for name in self.step_keys)
            if hierarchy != "none" and priority == "hp":
                step = HP_STEPS.get(rate, step)
        return step / self.llr_scale

    @property
    def llr_step(self) -> float:
        """That of every frame, or the largest where ``tuser`` chooses it."""
        return max(map(self.step_of, self.all_codes(self.step_keys)))

    @property
    def log_bits(self) -> int:
        return self.weight_bits or min(max(self.llr_bits + 1, LOG2_SNR.frac_bits), 8)

    @property
    def logarithms(self) -> tuple[int, ...]:
        """log2 of a gain's mantissa, by the bits below its leading one."""
        one = 1 << self.log_bits
        return tuple(round(one * math.log2(1 + index / one)) for index in range(one))

    @property
    def mantissas(self) -> tuple[int, ...]:
        """2 to the power of a logarithm's fraction."""
        one = 1 << self.log_bits
        return tuple(round(one * 2 ** (index / one)) for index in range(one))

    def log_offset(self, qam: TConstellation, step: float) -> int:
        """log2 of the weight's constant factors, with the scales of the ports."""
        inputs = self.cell_format.step**2 if self.csi else 1
        return round(math.log2(4 * qam.scale * inputs / step) * 2**self.log_bits)

    @property
    def constellations(self) -> list[TConstellation | None]:
        """By the number that the ``modulation`` and ``hierarchy`` fields form together."""
        return [self.constellation_of(codes) for codes in self.all_codes(QAM_KEYS)]

    @property
    def input_layout(self) -> Layout:
        return Layout(
            data=(
                Field("i", self.cell_format, about="real part, the channel's phase removed"),
                Field("q", self.cell_format, about="imaginary part"),
                Field("gain", self.gain_format, about="magnitude of the cell's channel"),
            ),
            user=(Field("log2_snr", LOG2_SNR, about="log2(1 / noise_var)"), *self.mode_fields()),
        )

    @property
    def output_layout(self) -> Layout:
        return Layout((self.cell_llrs,), self.mode_fields())

    def derived(self) -> dict[str, Any]:
        known = [qam for qam in self.constellations if qam]
        return {
            "llr_step": self.llr_step,
            "weight_bits": self.log_bits,
            "scale": [scale_code(qam) for qam in known],
            "log_offset": [self.log_offset(qam, self.llr_step) for qam in known],
        }
