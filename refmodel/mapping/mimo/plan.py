"""The constants and tables that follow from a MIMO demapper's keys. Model and RTL share these."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.mimo.metrics import Ranking
from goldcell.refmodel.mapping.scaling import (
    CODES_PER_OCTAVE,
    LOG2_SNR,
    MAX_SCALED_BITS,
    NoiseScale,
    cordic_gain,
    squares_of,
)

if TYPE_CHECKING:
    from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig

MAX_DISTANCE_BITS = 8
SPAN_BITS = 1
"""Bits below an input's step that a half span keeps. Without, its rounding outweighs the port's."""
TERM_BITS = 2
"""Bits below those that a product with a coefficient keeps."""
PROBE_BITS = 4
"""The probe that finds a use's exponent resolves the distances' range to so many bits."""
FULL_SCALE_OCTAVES = 1
"""At ``max_snr_db``, a use is scaled in full if ``y`` and ``2 h`` stay below 2 to this power."""


class Coefficients(NamedTuple):
    """A cell's half span reaches an antenna by ``direct h[rx, 0] + (cos + j sin) h[rx, 1]``."""

    direct: int
    cos: int
    sin: int


@dataclass(frozen=True)
class MimoPlan:
    y_format: Format
    h_format: Format
    llr_format: Format

    coefficients: tuple[tuple[Coefficients, ...], ...]
    """``[cell][hop]``."""
    coefficient_frac_bits: int

    noise: NoiseScale
    """Its ceiling is at or above the port's highest ``log2_snr``."""
    room: int
    """A use is scaled down by at least an octave for each bit that ``y`` or ``2 h`` has more."""
    cordic_shifts: range
    """None of them in the full search."""
    guard_bits: int
    distance_bits: int
    ranking: Ranking
    llr_shift: int
    """Bits dropped from a difference of squared distances."""

    @property
    def hops(self) -> int:
        return len(self.coefficients[0])

    @property
    def probe_drop(self) -> int:
        """Bits of a noise-scaled value that the probe leaves out."""
        return self.guard_bits + self.distance_bits - PROBE_BITS

    @property
    def longest_lift(self) -> int:
        """Shifted up this far, any difference but 0 saturates an LLR."""
        return self.llr_shift + self.llr_format.width - 1

    def span_limit(self, cell: int) -> int:
        """No part of a cell's half span exceeds this in magnitude, in its own steps."""
        weight = max(sum(map(abs, own)) for own in self.coefficients[cell])
        return (-self.h_format.min_raw * weight >> self.coefficient_frac_bits - SPAN_BITS) + 2

    @property
    def term_drop(self) -> int:
        return self.coefficient_frac_bits - SPAN_BITS - TERM_BITS

    def scaled_limit(self, cell: int | None) -> float:
        """A bound on a complex value of a cell's half span, or of ``y``, once it is scaled."""
        factor = self.noise.mantissas[0] * 2.0**-self.noise.scale_shift
        part = 2.0 ** (self.room + SPAN_BITS)
        if cell is not None:
            weight = max(abs(d) + math.hypot(cos, sin) for d, cos, sin in self.coefficients[cell])
            # A span's rounding is scaled with it, and 2 h has at least one bit.
            part = part * weight / 2 ** (self.coefficient_frac_bits + 1) + min(
                2.0 ** (self.room - 1), 1
            )
        return math.sqrt(2) * (part * factor + 1)

    @property
    def scaled_bits(self) -> int:
        return math.ceil(max(map(self.scaled_limit, (0, 1, None)))).bit_length() + 1

    def describe(self) -> dict[str, Any]:
        return {
            "coefficients": [[list(own) for own in cell] for cell in self.coefficients],
            "coefficient_frac_bits": self.coefficient_frac_bits,
            "snr_ceiling": self.noise.snr_ceiling,
            "mantissas": list(self.noise.mantissas),
            "scale_shift": self.noise.scale_shift,
            "room": self.room,
            "scaled_bits": self.scaled_bits,
            "guard_bits": self.guard_bits,
            "distance_bits": self.distance_bits,
            "probe_drop": self.probe_drop,
            "weights": list(self.ranking.constants[:4]),
            "square_drop": self.ranking.constants.square_drop,
            "llr_shift": self.llr_shift,
        }


def _coefficients(config: "MimoDemapperConfig", cell: int, bits: int) -> tuple[Coefficients, ...]:
    qam = config.streams[cell]
    direct, hopped = config.matrix[:, cell] * qam.scale * len(qam.levels) * 2**bits
    return tuple(
        Coefficients(round(direct), round(rotated.real), round(rotated.imag))
        for rotated in hopped * config.hops
    )


def _distance_bits(config: "MimoDemapperConfig", llr: Format) -> int:
    """A saturated distance's square is at least twice the largest LLR, and 16 times the noise."""
    reach = max(llr.width - llr.frac_bits, 4 + math.log2(config.llr_scale), 1)
    return min(max(config.distance_frac_bits + math.ceil(reach / 2), 3), MAX_DISTANCE_BITS)


@lru_cache(maxsize=256)
def plan_of(config: "MimoDemapperConfig") -> MimoPlan:
    """Raises InputError if the keys do not go together."""
    frac_bits = config.input_bits - 4 if config.input_frac_bits is None else config.input_frac_bits
    if frac_bits > config.input_bits - 3:
        raise InputError(
            f"input_frac_bits must be at most input_bits - 3 = {config.input_bits - 3}, "
            f"or a channel of unit gain saturates; not {frac_bits}"
        )
    squares = squares_of(config, config.distance_bits, config.distance_frac_bits)
    sliced = config.chosen_search == "sliced"
    shifts = range(config.cordic_stages if sliced else 0)
    # With 16 candidates a second guard bit costs little, and makes the two searches as precise.
    guard_bits = config.guard_bits or (2 if sliced or config.bpcu == 4 else 1)
    distance_bits = config.distance_bits or _distance_bits(config, squares.llr_format)
    bits_gained = config.distance_frac_bits + guard_bits - frac_bits - SPAN_BITS
    gain = math.sqrt(config.llr_scale) / cordic_gain(shifts) ** 2
    coefficient_bits = min(config.input_bits - 3, 12)
    # The fast model's keys have 31 bits, and end in a squared distance or a candidate's order.
    rank_bits = 31 - (2 * distance_bits + 4 - squares.square_drop if sliced else config.bpcu)
    half_steps = range(1, 2 << distance_bits, 2)
    noise = NoiseScale.of(config.max_snr_db, bits_gained, gain)
    above = -((noise.snr_ceiling - LOG2_SNR.max_raw) // CODES_PER_OCTAVE)
    plan = MimoPlan(
        y_format=Format(config.input_bits, True, frac_bits),
        h_format=Format(config.input_bits - 1, True, frac_bits),
        llr_format=squares.llr_format,
        coefficients=tuple(_coefficients(config, cell, coefficient_bits) for cell in range(2)),
        coefficient_frac_bits=coefficient_bits,
        noise=replace(
            noise,
            snr_ceiling=noise.snr_ceiling + above * CODES_PER_OCTAVE,
            scale_shift=noise.scale_shift - above,
        ),
        room=frac_bits + FULL_SCALE_OCTAVES - above,
        cordic_shifts=shifts,
        guard_bits=guard_bits,
        distance_bits=distance_bits,
        ranking=config.ranking_of(half_steps, squares.square_drop, rank_bits),
        llr_shift=squares.llr_shift,
    )
    if plan.scaled_bits > MAX_SCALED_BITS:
        raise InputError(
            f"noise-scaled inputs would need {plan.scaled_bits} bits, of at most "
            f"{MAX_SCALED_BITS}; lower max_snr_db, guard_bits or distance_frac_bits"
        )
    if not plan.ranking.is_exact and plan.ranking.largest_rank >> rank_bits:
        raise InputError(
            f"these weights give a rank of more than {rank_bits} bits; lower them, "
            "or distance_bits or square_frac_bits"
        )
    return plan
