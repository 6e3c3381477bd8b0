"""The scales that every demapper has: of its inputs by the noise, and of its squares and LLRs."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.config import LLR_SIGN, CoreConfig, integer, key, one_of, or_auto, real
from goldcell.refmodel.fixed.format import ROUNDINGS, Format, Overflow, Rounding

LOG2_SNR = Format(10, True, 5)
CODES_PER_OCTAVE = 2 << LOG2_SNR.frac_bits  # of amplitude
CODES_PER_DOUBLING = 1 << LOG2_SNR.frac_bits  # of power, and so of an LLR
MANTISSA_BITS = 9
MAX_SCALED_BITS = 22


def cordic_gain(shifts: range) -> float:
    return math.prod(math.sqrt(1 + 4.0**-shift) for shift in shifts)


@dataclass(frozen=True)
class NoiseScale:
    snr_ceiling: int
    """The largest raw ``log2_snr`` that scales the inputs. The rest shifts the LLRs."""
    mantissas: tuple[int, ...]
    scale_shift: int
    """At the ceiling, an input is scaled by ``mantissas[0] / 2**scale_shift``."""

    @staticmethod
    def of(max_snr_db: float, bits_gained: int, gain: float) -> "NoiseScale":
        """Scales by ``gain * 2**bits_gained / sqrt(noise_var)``."""
        ceiling = min(round(max_snr_db / 10 * math.log2(10) / LOG2_SNR.step), LOG2_SNR.max_raw)
        top = 2 ** (ceiling / CODES_PER_OCTAVE + bits_gained) * gain
        shift = math.floor(math.log2(((1 << MANTISSA_BITS) - 1) / top))
        codes = range(CODES_PER_OCTAVE)
        mantissas = (round(top * 2 ** (shift - code / CODES_PER_OCTAVE)) for code in codes)
        return NoiseScale(ceiling, tuple(mantissas), shift)

    def excess(self, log2_snr: int) -> int:
        """How often the noise must double to come under the ceiling."""
        return max(-((self.snr_ceiling - log2_snr) // CODES_PER_DOUBLING), 0)

    def factor(self, log2_snr: int) -> tuple[int, int]:
        """The mantissa and the shift of a frame's inputs, once its excess is taken off."""
        below = self.snr_ceiling - log2_snr + CODES_PER_DOUBLING * self.excess(log2_snr)
        octaves, code = divmod(below, CODES_PER_OCTAVE)
        return self.mantissas[code], self.scale_shift + octaves

    def scaled(self, limit: int) -> int:
        """A bound after scaling, from one before it."""
        return math.ceil(limit * self.mantissas[0] * 2.0**-self.scale_shift)

    def checked_bits(self, limit: int) -> int:
        """The width after scaling."""
        bits = self.scaled(limit).bit_length() + 1
        if bits > MAX_SCALED_BITS:
            raise InputError(
                f"noise-scaled inputs would need {bits} bits, of at most {MAX_SCALED_BITS}; "
                "lower max_snr_db, guard_bits or distance_frac_bits, or raise input_frac_bits"
            )
        return bits

    def describe(self, limit: int) -> dict[str, Any]:
        return {
            "snr_ceiling": self.snr_ceiling,
            "mantissas": list(self.mantissas),
            "scale_shift": self.scale_shift,
            "scaled_bits": self.checked_bits(limit),
        }


@dataclass(frozen=True, kw_only=True)
class LlrKeys(CoreConfig):
    """From distances to LLRs: the last keys of the QAM demapper and of the MIMO one."""

    square_frac_bits: int | None = key(
        None, or_auto(integer(0, 14)), "fraction bits of a squared distance; auto is the LLR's + 2"
    )

    llr_bits: int = key(6, integer(2, 12), "width of an LLR")
    llr_frac_bits: int | None = key(
        None, or_auto(integer(-4, 8)), "fraction bits of an LLR; auto reaches 8, or 16 from 7 bits"
    )
    llr_scale: float = key(1.0, real(1 / 16, 16), "factor on every LLR, applied with the noise")
    llr_sign: int = key(1, LLR_SIGN, "1: a positive LLR means bit 0; -1: it means bit 1")
    llr_rounding: Rounding = key("half-even", one_of(*ROUNDINGS), "rounding of an LLR")
    llr_overflow: Overflow = key(
        "symmetric", one_of("symmetric", "saturate"), "symmetric leaves out the most negative LLR"
    )

    plan: ClassVar[Any]

    @property
    def llr_step(self) -> float:
        """The natural-log LLR that one raw step stands for."""
        return float(self.plan.llr_format.step / self.llr_scale)


class Squares(NamedTuple):
    llr_format: Format
    square_drop: int
    """Bits dropped from the square of a distance in half steps."""
    llr_shift: int
    """Bits dropped from a difference of squared distances."""


def squares_of(config: LlrKeys, distance_bits: int | None, distance_frac_bits: int) -> Squares:
    square, llr = config.square_frac_bits, config.llr_frac_bits
    finest = 2 * distance_frac_bits + 2
    if llr is None:
        llr = min(config.llr_bits - (5 if config.llr_bits > 6 else 4), finest)
    if square is None:
        square = min(max(llr + 2, 0), finest)
    if square > finest:
        raise InputError(
            f"square_frac_bits must be at most 2 * distance_frac_bits + 2 = {finest}, not {square}"
        )
    if llr > square:
        raise InputError(f"llr_frac_bits must be at most square_frac_bits = {square}, not {llr}")
    if distance_bits is not None and distance_bits <= distance_frac_bits:
        raise InputError(
            f"distance_bits must exceed distance_frac_bits = {distance_frac_bits}, "
            f"or the noise alone saturates a distance; not {distance_bits}"
        )
    return Squares(Format(config.llr_bits, True, llr), finest - square, square - llr)


def rounding_terms(rounding: str, shift: int) -> tuple[int, int, int]:
    """What to add before dropping ``shift`` bits: always, if negative, and if the rest is odd."""
    half = (1 << shift) >> 1
    terms = {
        "toward-zero": (0, 2 * half - 1, 0),
        "half-up": (half, 0, 0),
        "half-even": (half - 1, 0, 1),
    }
    return terms.get(rounding, (0, 0, 0)) if half else (0, 0, 0)
