"""The coding and modulation modes of DVB-T2 and T2-Lite, and their interleavers' tables."""

from dataclasses import dataclass
from functools import cached_property

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, flag, key, one_of, parse_value
from goldcell.refmodel.standards.constellations import FRAME_BITS, MODULATIONS, Constellation
from goldcell.refmodel.standards.fec_codes import NGH, FecCode, rates_of
from goldcell.refmodel.standards.tables import load_table

BASE_RATES = ("1/2", "3/5", "2/3", "3/4", "4/5", "5/6")
LITE_RATES = ("1/3", "2/5")
# The short code of rate 1/4 carries L1 signalling only.
RATES = {"normal": BASE_RATES, "short": LITE_RATES + BASE_RATES}

TI_COLUMNS_PER_BLOCK = 5
MAX_TI_CELLS = 2**19 + 2**15


@dataclass(frozen=True, kw_only=True)
class T2Mode(Config):
    """How a PLP is coded and mapped."""

    frame: str = key("normal", one_of(*FRAME_BITS), "FEC frame: 64800 or 16200 bits")
    rate: str = key("2/3", one_of(*RATES["short"]), "code rate; 1/3 and 2/5 need short frames")
    modulation: str = key("256qam", one_of(*MODULATIONS), "constellation")
    rotation: bool = key(True, flag(), "rotate the constellation and delay Q by one cell")

    def validate(self) -> None:
        parse_value(f"the rate of a {self.frame} frame", one_of(*RATES[self.frame]), self.rate)

    @cached_property
    def code(self) -> FecCode:
        return FecCode(self.frame, self.rate)

    @property
    def constellation(self) -> Constellation:
        return Constellation(self.modulation, self.rotation)

    @property
    def cells_per_block(self) -> int:
        return self.constellation.cells_per_block(self.frame)

    @property
    def max_fec_blocks(self) -> int:
        """The most FEC blocks that one TI block holds."""
        return MAX_TI_CELLS // self.cells_per_block

    @property
    def interleaves_parity(self) -> bool:
        return self.modulation != "qpsk" or self.rate in LITE_RATES

    @property
    def column_twist(self) -> tuple[int, ...]:
        """The row at which each column starts. QPSK has no twist, which is to say one column."""
        twists = load_table("t2_interleavers")["column_twist"][self.frame]
        return tuple(twists.get(self.modulation, [0]))

    @property
    def demux(self) -> tuple[int, ...]:
        """Input bit d of each group goes to position ``demux[d]``."""
        by_rate = load_table("t2_interleavers")["demux"][self.frame][self.modulation]
        return tuple(by_rate.get(self.rate, by_rate["default"]))


@dataclass(frozen=True, kw_only=True)
class NghLikeMode(T2Mode):
    """An NGH code behind T2's interleavers and mapper, as NGH's own are not known here."""

    frame: str = key("short", one_of("short"), "FEC frame: 16200 bits")
    rate: str = key("10/15", one_of(*rates_of(NGH)["short"]), "code rate")

    def validate(self) -> None:
        pass

    @cached_property
    def code(self) -> FecCode:
        return FecCode(self.frame, self.rate, NGH)


def cell_interleaver_taps(cells_per_block: int) -> tuple[int, ...]:
    """The feedback taps of the cell interleaver's address generator."""
    sizes = sorted(
        {Constellation(name, False).cells_per_block(f) for name in MODULATIONS for f in FRAME_BITS}
    )
    if cells_per_block not in sizes:
        allowed = ", ".join(map(str, sizes))
        raise InputError(f"the cells in a FEC block number one of {allowed}, not {cells_per_block}")
    address_bits = int(cells_per_block - 1).bit_length()
    return tuple(load_table("t2_interleavers")["cell_interleaver_taps"][str(address_bits)])
