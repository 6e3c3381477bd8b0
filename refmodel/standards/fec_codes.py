"""The BCH and LDPC codes of DVB-T2 (EN 302 755, section 6.1), NGH, S2, S2X and ATSC 3.0."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from goldcell.refmodel.base.config import Kind, one_of, parse_value
from goldcell.refmodel.standards.constellations import FRAME_BITS
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.tables import load_table

GROUP_BITS = 360

T2, NGH, S2 = "dvb-t2", "dvb-ngh", "dvb-s2"
S2X, ATSC3, NR, WIFI, CCSDS = "dvb-s2x", "atsc3", "nr", "wifi", "ccsds"
_TABLES = {
    T2: ["t2_codes"],
    NGH: ["ngh_codes"],
    S2: ["s2_codes"],
    S2X: ["s2_codes", "s2x_codes"],
    ATSC3: ["atsc3_codes"],
}
FEC_STANDARDS = tuple(_TABLES)
"""Those that have a :class:`FecCode`."""
_NICKNAMES = {"t2": T2, "t2-lite": T2, "dvb-t2-lite": T2, "ngh": NGH, "s2": S2, "t": DVB_T}
_NICKNAMES |= {"s2x": S2X, "atsc": ATSC3, "atsc3.0": ATSC3, "5g": NR, "5g-nr": NR, "802.11n": WIFI}


def standard_of(*standards: str) -> Kind:
    """One of these standards, by its name or a nickname."""
    names = {name: name for name in standards}
    names |= {nickname: name for nickname, name in _NICKNAMES.items() if name in standards}
    return Kind(one_of(*standards).allowed, lambda text: names[one_of(*names).parse(text)])


STANDARD = standard_of(T2, NGH, S2)
_FEC_STANDARD = standard_of(*FEC_STANDARDS)


@cache
def _entries(standard: str) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for table in _TABLES[standard]:
        for frame, rates in load_table(table)["codes"].items():
            entries.setdefault(frame, {}).update(rates)
    return entries


def rates_of(standard: str) -> dict[str, tuple[str, ...]]:
    """A standard's rates for each of its frame sizes."""
    return {frame: tuple(rates) for frame, rates in _entries(standard).items()}


@dataclass(frozen=True)
class FecCode:
    """A BCH code and the LDPC code round it. ``rate`` is a name: short 1/2 is really 4/9."""

    frame: str
    rate: str
    standard: str = T2

    def __post_init__(self) -> None:
        standard = parse_value("standard", _FEC_STANDARD, self.standard)
        rates, where = rates_of(standard), "" if standard == T2 else f" in {standard}"
        frame = parse_value(f"frame{where}", one_of(*rates), self.frame)
        rate = parse_value(f"the rate of a {frame} frame{where}", one_of(*rates[frame]), self.rate)
        for name, value in (("standard", standard), ("frame", frame), ("rate", rate)):
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        return f"{self.standard} {self.frame} {self.rate}"

    @cached_property
    def _entry(self) -> Any:
        entry = _entries(self.standard)[self.frame][self.rate]
        for link, standard in (("same_as_t2", T2), ("same_as_ngh", NGH)):
            if link in entry:
                return _entries(standard)[self.frame][entry[link]]
        return entry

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

    @property
    def staircase_groups(self) -> int:
        """The first of these, which accumulate: all but in ATSC's codes of type A."""
        return int(self._entry.get("m1", self.n_ldpc - self.k_ldpc)) // GROUP_BITS

    @cached_property
    def ldpc_rows(self) -> tuple[tuple[int, ...], ...]:
        """Information bit ``360 g + m`` is in checks ``(x + m q) mod (n - k)``, x in row g.

        Check j also holds parity bits j and j - 1. In a code of type A, this rule holds apart for
        the staircase's checks and for the rest, each of which holds only its own parity bit.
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
