"""The mode keys of DVB-T's inner receiver cores, each fixed or carried on ``tuser``."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, CoreConfig, integer, key, one_of
from goldcell.refmodel.base.streams import Codes, Field
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.dvbt import FFT_SIZES, MODULATIONS, RATE, RATES
from goldcell.refmodel.standards.dvbt_mode import HIERARCHIES, PRIORITIES, TConstellation

CHOICES: dict[str, tuple[Any, ...]] = {
    "modulation": MODULATIONS,
    "hierarchy": HIERARCHIES,
    "fft": FFT_SIZES,
    "first_symbol": ("even", "odd"),
    "priority": PRIORITIES,
    "rate": RATES,
}
"""In the order of ``tuser``. A value's code is its place."""
MODE_KEYS = tuple(CHOICES)
QAM_KEYS = ("modulation", "hierarchy")
_FIELDS = (
    Field("modulation", Format(2, False), about="0 QPSK, 1 16-QAM, 2 64-QAM"),
    Field("hierarchy", Format(2, False), about="0 none; 1, 2, 3 are alpha 1, 2, 4"),
    Field("fft", Format(1, False), about="0 2K, 1 8K"),
    Field("first_symbol", Format(1, False), about="1 if the frame begins with an odd symbol"),
    Field("priority", Format(1, False), about="0 hp, 1 lp; ignored without hierarchy"),
    RATE,
)
MODE_FIELDS = {field.name: field for field in _FIELDS}


def mode_key(name: str, default: str, about: str) -> Any:
    return key(default, one_of(*CHOICES[name], ANY), f"{about}; any takes it from tuser")


@dataclass(frozen=True, kw_only=True)
class PortMode(CoreConfig):
    """Every stage has all of these keys, so that stages with the same values fit together."""

    modulation: str = mode_key("modulation", "64qam", "constellation")
    hierarchy: str | int = mode_key("hierarchy", "none", "alpha, if the signal has two streams")
    fft: str = mode_key("fft", "8k", "FFT size, for the symbol de-interleaver")
    first_symbol: str = mode_key("first_symbol", "even", "parity of a frame's first OFDM symbol")
    priority: str = mode_key("priority", "hp", "the stream that the bit de-interleaver gives")
    rate: str = mode_key("rate", "2/3", "that stream's code rate, for the Viterbi decoder")
    llr_bits: int = key(5, integer(1, 8), "width of an LLR; 1 is a hard decision, -1 or 0")

    def validate(self) -> None:
        TConstellation(self.modulation, self.hierarchy)
        if self.priority == "lp" and self.hierarchy == "none":
            raise InputError("priority=lp needs hierarchy=1, 2, 4 or any")

    def mode_fields(self, names: Sequence[str] = MODE_KEYS) -> tuple[Field, ...]:
        """Those of ``names`` that travel on ``tuser``."""
        return tuple(f for f in _FIELDS if f.name in names and getattr(self, f.name) == ANY)

    def all_codes(self, names: Sequence[str]) -> list[Codes]:
        """Every value that those fields can take, in the order of the number that they form."""
        fields = self.mode_fields(names)[::-1]
        values = itertools.product(*(range(field.format.max_raw + 1) for field in fields))
        return [{f.name: code for f, code in zip(fields, row, strict=True)} for row in values]

    def chosen(self, name: str, codes: Codes) -> Any:
        """A key's value in one frame, or None if its code has no meaning."""
        if getattr(self, name) != ANY:
            return getattr(self, name)
        return dict(enumerate(CHOICES[name])).get(codes[name])

    def constellation_of(self, codes: Codes) -> TConstellation | None:
        """None for an unknown mode: modulation 3, or hierarchical QPSK."""
        modulation, hierarchy = self.chosen("modulation", codes), self.chosen("hierarchy", codes)
        if modulation is None or (modulation == "qpsk" and hierarchy != "none"):
            return None
        return TConstellation(modulation, hierarchy)

    @property
    def lanes(self) -> int:
        """LLRs in the word of a cell."""
        return TConstellation(MODULATIONS[-1] if self.modulation == ANY else self.modulation).bits

    @property
    def llr_format(self) -> Format:
        return Format(self.llr_bits)

    @property
    def cell_llrs(self) -> Field:
        about = "y0 in lane 0; lanes that the frame's modulation lacks are spare"
        return Field("llr", self.llr_format, self.lanes, about)
