"""The keys and ports of DVB-T2's bit de-interleaver."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from goldcell.refmodel.base.config import ANY, CoreConfig, integer, key, one_of, or_auto
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.constellations import FRAME_BITS, MODULATIONS
from goldcell.refmodel.standards.t2_modes import RATES, T2Mode

MODULATION = Field("modulation", Format(2, False), about="0 QPSK, 1 16-QAM, 2 64-QAM, 3 256-QAM")
FRAME_KIND = one_of(*FRAME_BITS, ANY)
RATE_KIND = one_of(*RATES["short"], ANY)
MODULATION_KIND = one_of(*MODULATIONS, ANY)


@dataclass(frozen=True, kw_only=True)
class T2BitDeinterleaverConfig(CoreConfig):
    frame: str = key("normal", FRAME_KIND, "64800 or 16200 bits; any takes it from tuser")
    rate: str = key("2/3", RATE_KIND, "code rate; any takes it from tuser")
    modulation: str = key("256qam", MODULATION_KIND, "constellation; any takes it from tuser")
    llr_bits: int = key(6, integer(2, 12), "width of an LLR")
    llr_frac_bits: int | None = key(
        None, or_auto(integer(-4, 8)), "its fraction bits, which change no bit here"
    )

    def validate(self) -> None:
        _ = self.decoder

    @cached_property
    def decoder(self) -> LdpcConfig:
        """One that takes this core's output."""
        return LdpcConfig(
            frame=self.frame,
            rate=self.rate,
            llr_bits=self.llr_bits,
            llr_frac_bits=self.llr_frac_bits,
        )

    @cached_property
    def modes(self) -> tuple[T2Mode, ...]:
        return tuple(
            T2Mode(frame=code.frame, rate=code.rate, modulation=modulation)
            for code in self.decoder.codes
            for modulation in MODULATIONS
            if code.rate in RATES[code.frame] and self.modulation in (modulation, ANY)
        )

    def fields_of(self, mode: T2Mode) -> dict[str, int]:
        """The input's ``tuser`` in a mode."""
        own = {MODULATION.name: MODULATIONS.index(mode.modulation)}
        return (own if self.modulation == ANY else {}) | self.decoder.mode_of(mode.code)

    def mode_of(self, fields: Mapping[str, int]) -> T2Mode | None:
        """None for an unknown mode."""
        return next((mode for mode in self.modes if self.fields_of(mode) == fields), None)

    @property
    def lanes(self) -> int:
        return max(mode.constellation.bits for mode in self.modes)

    @property
    def buffer_llrs(self) -> int:
        return max(mode.code.n_ldpc for mode in self.modes)

    @property
    def input_layout(self) -> Layout:
        about = "y0 in lane 0; lanes that the frame's modulation lacks are ignored"
        llr = Field("llr", self.decoder.llr_format, self.lanes, about)
        return Layout((llr,), (*[MODULATION] * (self.modulation == ANY), *self.decoder.mode_fields))

    @property
    def output_layout(self) -> Layout:
        return self.decoder.input_layout

    def derived(self) -> dict[str, Any]:
        return {"modes": len(self.modes), "buffer_llrs": self.buffer_llrs}
