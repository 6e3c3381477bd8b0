"""The BCH and LDPC codes of DVB-T2 (EN 302 755, section 6.1 and annexes A and B)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from goldcell.refmodel.config import one_of, parse_value
from goldcell.refmodel.standards.constellations import FRAME_BITS
from goldcell.refmodel.standards.tables import load_table

GROUP_BITS = 360


@dataclass(frozen=True)
class T2Code:
    """A BCH code and the LDPC code round it. ``rate`` is a name: short 1/2 is really 4/9."""

    frame: str
    rate: str

    def __post_init__(self) -> None:
        codes = load_table("t2_codes")["codes"]
        frame = parse_value("frame", one_of(*codes), self.frame)
        rate = parse_value(f"the rate of a {frame} frame", one_of(*codes[frame]), self.rate)
        object.__setattr__(self, "frame", frame)
        object.__setattr__(self, "rate", rate)

    @property
    def _entry(self) -> Any:
        return load_table("t2_codes")["codes"][self.frame][self.rate]

    @property
    def n_ldpc(self) -> int:
        return FRAME_BITS[self.frame]

    @property
    def k_ldpc(self) -> int:
        """Also the length of a BCH codeword."""
        return int(self._entry["k_ldpc"])

    @property
    def q(self) -> int:
        """Groups of 360 LDPC parity bits."""
        return (self.n_ldpc - self.k_ldpc) // GROUP_BITS

    @cached_property
    def ldpc_rows(self) -> tuple[tuple[int, ...], ...]:
        """Information bit ``360 g + m`` is in checks ``(x + m q) mod (n - k)``, x in row g.

        Check j also holds parity bits j and j - 1.
        """
        return tuple(tuple(row) for row in self._entry["ldpc_rows"])

    @property
    def bch_t(self) -> int:
        """Errors that the BCH code corrects."""
        return int(self._entry["bch_t"])

    @cached_property
    def bch_factors(self) -> tuple[int, ...]:
        """The generator's factors; bit i is the coefficient of x^i. The first defines the field."""
        polynomials = load_table("t2_codes")["bch_minimal_polynomials"][self.frame]
        return tuple(sum(1 << power for power in powers) for powers in polynomials[: self.bch_t])

    @cached_property
    def bch_parity_bits(self) -> int:
        return sum(factor.bit_length() - 1 for factor in self.bch_factors)

    @property
    def k_bch(self) -> int:
        return self.k_ldpc - self.bch_parity_bits
