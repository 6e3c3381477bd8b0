"""The OFDM modes of DVB-T2 (EN 302 755, sections 8.3 and 9), for a frame with one PLP."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    Config,
    Kind,
    flag,
    hertz,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
    real,
)
from goldcell.refmodel.standards.tables import load_table

FFT_SIZES = ("1k", "2k", "4k", "8k", "16k", "32k")
GUARDS = ("1/128", "1/32", "1/16", "19/256", "1/8", "19/128", "1/4")
PILOT_PATTERNS = tuple(f"pp{number}" for number in range(1, 9))
BANDWIDTHS = ("1.7", "5", "6", "7", "8", "10")
"""Those of the standard, in MHz."""

_USUAL_GUARD = "1/32"
P1_SAMPLES = 2048
_MAX_FRAME_SECONDS = Fraction(1, 4)
PRE_CELLS = 1840
# One PLP's 350 bits of L1-post, coded and punctured, before they are rounded up to fill symbols.
_L1_POST_BITS = 1500
_L1_BITS_PER_CELL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}
_NOT_IN_LITE = (("16k", "1/32", "pp4"), ("16k", "1/16", "pp2"))


def _parse_bandwidth(value: object) -> str:
    number = hertz(0.1, 175e6).parse(value)
    is_bare = not str(value).strip()[-1].isalpha()
    megahertz = number if is_bare and number < 1e3 else number / 1e6
    return f"{real(0.1, 175).parse(megahertz):.9g}"


BANDWIDTH = Kind("0.1 to 175, or with a unit as in 333k", _parse_bandwidth, (str, float))


def sample_seconds(bandwidth: str) -> Fraction:
    """The elementary period, which DVB-T shares. All widths but 1.7 MHz follow one rule."""
    period = ofdm_table("elementary_period_us").get(bandwidth)
    return (Fraction(*period) if period else Fraction(7, 8) / Fraction(bandwidth)) / 10**6


def ofdm_table(name: str) -> Any:
    return load_table("t2_ofdm")[name]


@dataclass(frozen=True, kw_only=True)
class OfdmMode(Config):
    """The shape of a T2 frame. Symbols count from the first P2, and carriers from the lowest."""

    fft: str = key("8k", one_of(*FFT_SIZES), "FFT size")
    guard: str = key(
        _USUAL_GUARD, one_of(*GUARDS), "guard interval, as a share of the useful symbol"
    )
    pilot_pattern: str | None = key(
        None, or_auto(one_of(*PILOT_PATTERNS)), "scattered pilots; auto is the lowest allowed"
    )
    extended: bool = key(False, flag(), "extended carrier mode, from 8k up")
    miso: bool = key(False, flag(), "Alamouti coding over two transmitters")
    papr: str = key("off", one_of("off", "tr"), "tr reserves carriers for peak reduction")
    bandwidth: str = key("8", BANDWIDTH, "channel width in MHz")
    data_symbols: int | None = key(
        None,
        or_auto(integer(1, 4095)),
        "symbols after P2: from 7, or in 32k an odd number from 3; auto fills 250 ms",
    )
    l1_modulation: str = key("64qam", one_of(*_L1_BITS_PER_CELL), "sets the room that L1 takes")
    profile: str = key("base", one_of("base", "lite"), "T2-Base or T2-Lite")

    def validate(self) -> None:
        if self.profile == "lite":
            parse_value("the fft of T2-Lite", one_of(*FFT_SIZES[1:-1]), self.fft)
        if self.extended and not self._sizes["k_ext"]:
            raise InputError(f"extended carriers need fft 8k, 16k or 32k, not {self.fft}")
        name = f"{self.fft} {'MISO' if self.miso else 'SISO'}"
        name += " in T2-Lite" if self.profile == "lite" else ""
        guards = one_of(*self._patterns)
        if self.guard == _USUAL_GUARD and self.guard not in self._patterns:
            raise InputError(
                f"the guard of {name} must be {guards.allowed}, "
                f"not the default {self.guard}; set guard too"
            )
        parse_value(f"the guard of {name}", guards, self.guard)
        name += f" with guard {self.guard}"
        allowed = one_of(*self._patterns[self.guard])
        parse_value(f"the pilot_pattern of {name}", allowed, self.pattern)
        is_standard = self.bandwidth in BANDWIDTHS
        counts = self._data_symbol_counts(self.bandwidth if is_standard else BANDWIDTHS[-1])
        if self.data_symbols is not None and self.data_symbols not in counts:
            kind = "an odd number " if counts.step == 2 else ""
            raise InputError(
                f"data_symbols of {name} at {self.bandwidth} MHz must be {kind}"
                f"from {counts[0]} to {counts[-1]}, not {self.data_symbols}"
            )

    @property
    def pattern(self) -> str:
        """The pilot pattern in use."""
        return self.pilot_pattern or self._patterns[self.guard][0]

    @property
    def transmitters(self) -> int:
        return 2 if self.miso else 1

    @property
    def fft_size(self) -> int:
        return int(self._sizes["n_fft"])

    @property
    def extra_carriers(self) -> int:
        """The carriers that extended mode adds on each side."""
        return int(self._sizes["k_ext"]) if self.extended else 0

    @property
    def carriers(self) -> int:
        return int(self._sizes["k_total"]) + 2 * self.extra_carriers

    @property
    def p2_symbols(self) -> int:
        return int(self._sizes["n_p2"])

    @property
    def symbols(self) -> int:
        """P2 and data symbols in a T2 frame."""
        # Outside the standard's range of widths, 250 ms would be too few symbols or too many.
        usual = min(max(self.bandwidth, BANDWIDTHS[0], key=float), BANDWIDTHS[-1], key=float)
        return self.p2_symbols + (self.data_symbols or self._data_symbol_counts(usual)[-1])

    @property
    def has_closing_symbol(self) -> bool:
        left_out = not self.miso and [self.guard, self.pattern] in ofdm_table(
            "no_frame_closing_siso"
        )
        return self._cells["n_fc"] > 0 and not left_out

    @property
    def useful_seconds(self) -> float:
        return float(self.fft_size * self._sample_seconds)

    @property
    def guard_seconds(self) -> float:
        return self.useful_seconds * Fraction(self.guard)

    @property
    def symbol_seconds(self) -> float:
        return self.useful_seconds + self.guard_seconds

    @property
    def frame_seconds(self) -> float:
        """With P1."""
        return P1_SAMPLES * self._sample_seconds + self.symbols * self.symbol_seconds

    @property
    def carrier_spacing_hz(self) -> float:
        return 1 / self.useful_seconds

    @property
    def l1_cells(self) -> int:
        """The cells of L1-pre and L1-post, which the P2 symbols share equally."""
        step = max(2, self.p2_symbols)
        steps = math.ceil(_L1_POST_BITS / (step * _L1_BITS_PER_CELL[self.l1_modulation]))
        return PRE_CELLS + steps * step

    def usable_cells(self, symbol: int) -> int:
        """The cells of a symbol that carry L1 or PLP data."""
        if symbol < self.p2_symbols:
            return int(self._sizes["c_p2_miso" if self.miso else "c_p2_siso"])
        closing = symbol == self.symbols - 1 and self.has_closing_symbol
        reserved = self._sizes["n_tr"] if self.papr == "tr" else 0
        return int(self._cells["c_fc" if closing else "c_data"] - reserved)

    @property
    def data_cells(self) -> int:
        """The PLP cells that one T2 frame holds."""
        p2, last = self.p2_symbols, self.symbols - 1
        cells = p2 * self.usable_cells(0) + (last - p2) * self.usable_cells(p2)
        return cells + self.usable_cells(last) - self.l1_cells

    @property
    def _sizes(self) -> Any:
        return ofdm_table("fft")[self.fft]

    @property
    def _cells(self) -> Any:
        return ofdm_table("cells")[self.fft]["extended" if self.extended else "normal"][
            self.pattern
        ]

    @property
    def _sample_seconds(self) -> Fraction:
        return sample_seconds(self.bandwidth)

    @property
    def _patterns(self) -> dict[str, list[str]]:
        """The pilot patterns that each guard allows."""
        by_guard = ofdm_table("allowed_patterns")["miso" if self.miso else "siso"][self.fft]
        if self.profile == "base":
            return dict(by_guard)
        return {
            guard: [p for p in patterns if p != "pp8" and (self.fft, guard, p) not in _NOT_IN_LITE]
            for guard, patterns in by_guard.items()
        }

    def _data_symbol_counts(self, bandwidth: str) -> range:
        samples = _MAX_FRAME_SECONDS / sample_seconds(bandwidth) - P1_SAMPLES
        most = samples // (self.fft_size * (1 + Fraction(self.guard))) - self.p2_symbols
        # The 32k frequency interleaver works on pairs of symbols, and there is one P2.
        return range(3, most + 1, 2) if self.fft == "32k" else range(7, most + 1)


@dataclass(frozen=True)
class PlainGrid:
    """What a multipath channel needs to know of an OFDM signal, of any standard."""

    symbols: int
    carriers: int
    useful_seconds: float
    guard_seconds: float
    transmitters: int = 1

    @property
    def carrier_spacing_hz(self) -> float:
        return 1 / self.useful_seconds

    @property
    def symbol_seconds(self) -> float:
        return self.useful_seconds + self.guard_seconds


Grid = OfdmMode | PlainGrid
