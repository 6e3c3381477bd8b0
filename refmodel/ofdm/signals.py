"""The keys of a DVB-T transmission, and those of a DVB-T2 one that a link has too."""

from dataclasses import dataclass

from goldcell.errors import InputError
from goldcell.refmodel.base.config import (
    Config,
    flag,
    integer,
    key,
    one_of,
    or_auto,
    parse_value,
    real,
)
from goldcell.refmodel.ofdm.mode import BANDWIDTH, OfdmMode
from goldcell.refmodel.standards.dvbt import DVB_T, GUARDS
from goldcell.refmodel.standards.dvbt_mode import TMode
from goldcell.refmodel.standards.fec_codes import T2, standard_of
from goldcell.refmodel.standards.t2_modes import BASE_RATES, LITE_RATES, T2Mode

STANDARD = standard_of(T2, DVB_T)

_LENGTH = or_auto(integer(1, 10**9))
_ID = integer(0, 0xFFFF)
NEWEST = "1.3.1"


@dataclass(frozen=True, kw_only=True)
class Signalling(Config):
    """Keys of a transmitter's config that change no error rate."""

    version: str = key("1.3.1", one_of("1.1.1", "1.2.1", "1.3.1"), "the standard's version")
    input_mode: str = key("normal", one_of("normal", "high-efficiency"), "mode adaptation")
    frames: int = key(1, integer(1, 10**9), "T2 frames that a transmitter sends")


@dataclass(frozen=True, kw_only=True)
class Framing(Config):
    fec_blocks: int | None = key(
        None,
        or_auto(integer(1, 1023)),
        "FEC blocks in an interleaving frame; auto fills the T2 frame",
    )
    ti_blocks: int | None = key(
        None,
        or_auto(integer(0, 255)),
        "TI blocks in an interleaving frame; 0 is none, auto the fewest",
    )


def resolve_framing(framing: Framing, mode: T2Mode, ofdm: OfdmMode) -> Framing:
    return fitted_framing(framing, mode.cells_per_block, ofdm.data_cells, mode.max_fec_blocks)


def fitted_framing(
    framing: Framing, block_cells: int, cells: int, most_in_ti_block: int
) -> Framing:
    room = min(cells // block_cells, 1023)
    if framing.fec_blocks is None and framing.ti_blocks:
        room = min(room, framing.ti_blocks * most_in_ti_block)
    blocks = framing.fec_blocks or max(room, 1)
    if blocks > room:
        raise InputError(
            f"this T2 frame holds {room} FEC blocks of {block_cells} cells, not {blocks}; "
            "lower fec_blocks or raise data_symbols"
        )
    fewest = -(-blocks // most_in_ti_block)
    ti_blocks = fewest if framing.ti_blocks is None else framing.ti_blocks
    if ti_blocks and not fewest <= ti_blocks <= blocks:
        raise InputError(
            f"ti_blocks must be 0, or from {fewest} to {min(blocks, 255)} "
            f"for {blocks} FEC blocks, not {ti_blocks}"
        )
    return Framing(fec_blocks=blocks, ti_blocks=ti_blocks)


def profile_of(mode: T2Mode) -> str:
    return "lite" if mode.rate in LITE_RATES else "base"


def breaks_lite(mode: T2Mode) -> bool:
    return mode.modulation == "256qam" and mode.rotation


def check_profile(mode: T2Mode, profile: str) -> None:
    rates: tuple[str, ...] = BASE_RATES
    if profile == "lite":
        parse_value("frame with profile=lite", one_of("short"), mode.frame)
        rates = LITE_RATES + BASE_RATES[: 2 if mode.modulation == "256qam" else 4]
        if breaks_lite(mode):
            raise InputError("profile=lite has 256qam only with rotation=false")
    parse_value(f"the rate of {mode.modulation} with profile={profile}", one_of(*rates), mode.rate)


@dataclass(frozen=True, kw_only=True)
class TSignal(TMode):
    standard: str = key(DVB_T, standard_of(DVB_T), "the standard")
    guard: str = key("1/32", one_of(*GUARDS), "guard interval, as a share of the useful symbol")
    bandwidth: str = key("8", BANDWIDTH, "channel width in MHz")
    cell_id: int | None = key(None, or_auto(_ID), "the cell's identifier in TPS; auto sends none")
    symbols: int | None = key(None, _LENGTH, "OFDM symbols to send; auto is all of the stream")
    primed: bool | None = key(
        None,
        or_auto(flag()),
        "the outer interleaver starts with null packets, not zeros; auto is true in 8-bit formats",
    )


@dataclass(frozen=True, kw_only=True)
class T2Service(Signalling):
    """The defaults of the identifiers are GNU Radio's."""

    standard: str = key(T2, standard_of(T2), "the standard")
    frames: int | None = key(None, _LENGTH, "T2 frames to send; auto is all of the stream")  # type: ignore[assignment]
    l1_scrambled: bool = key(False, flag(), "scramble L1-post, as version 1.3.1 may")
    cell_id: int | None = key(None, or_auto(_ID), "the cell's identifier; auto is 0")
    network_id: int = key(0x3085, _ID, "the network's identifier")
    t2_system_id: int = key(0x8001, _ID, "the system's identifier")
    frequency: int = key(729_833_333, integer(0, 2**32 - 1), "the frequency that L1 names, in Hz")
    tr_clip: float = key(2.7, real(1, 10), "the level to which tone reservation lowers peaks")
    tr_iterations: int = key(9, integer(0, 100), "the most peaks that it lowers in a symbol")

    def validate(self) -> None:
        if self.l1_scrambled and self.version != NEWEST:
            raise InputError(f"l1_scrambled needs version={NEWEST}, not {self.version}")
