"""What each carrier of a symbol holds, and in what order (EN 302 755, sections 9.2 and 8.5)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Mask
from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.ofdm.mode import OfdmMode, ofdm_table

_NONE = np.zeros(0, np.int64)


class Roles(NamedTuple):
    pilots: Mask
    """P2, scattered, edge and frame-closing pilots."""
    continual: NDArray[np.int64]
    """Some of these may be among ``pilots`` too."""
    reserved: NDArray[np.int64]

    @property
    def cells(self) -> NDArray[np.int32]:
        """In rising order, which is that of the cells from the frequency interleaver."""
        taken = self.pilots.copy()
        taken[self.continual] = taken[self.reserved] = True
        return np.flatnonzero(~taken).astype(np.int32)


def cell_carriers(mode: OfdmMode, symbol: int) -> NDArray[np.int32]:
    """The carriers that are neither pilots nor reserved."""
    return carrier_roles(mode, symbol).cells


def carrier_roles(mode: OfdmMode, symbol: int) -> Roles:
    symbol = parse_value("symbol", integer(0, mode.symbols - 1), symbol)
    if symbol < mode.p2_symbols:
        return _in_p2(mode)
    if symbol == mode.symbols - 1 and mode.has_closing_symbol:
        return _in_closing(mode)
    return _in_data(mode, symbol)


def p2_pilot_step(mode: OfdmMode) -> int:
    return 6 if mode.fft == "32k" and not mode.miso else 3


def scattered_spacing(mode: OfdmMode) -> tuple[int, int]:
    """In carriers, and in symbols."""
    spacing = ofdm_table("scattered")[mode.pattern]
    return spacing["dx"], spacing["dy"]


def _p2_reserved(mode: OfdmMode) -> NDArray[np.int64]:
    return np.array(ofdm_table("reserved_tones")["p2"][mode.fft]) + mode.extra_carriers


def _in_p2(mode: OfdmMode) -> Roles:
    count, extra, reserved = mode.carriers, mode.extra_carriers, _p2_reserved(mode)
    pilots = np.zeros(count, bool)
    pilots[:: p2_pilot_step(mode)] = pilots[:extra] = pilots[count - extra :] = True
    if mode.miso:
        # More pilots, so that the cells left between pilots come in adjacent pairs.
        pilots[[extra + 1, extra + 2, count - extra - 3, count - extra - 2]] = True
        pilots[reserved[reserved % 3 == 1] + 1] = pilots[reserved[reserved % 3 == 2] - 1] = True
    pilots[reserved] = False
    return Roles(pilots, _NONE, reserved)


def _in_closing(mode: OfdmMode) -> Roles:
    pilots = np.zeros(mode.carriers, bool)
    pilots[:: scattered_spacing(mode)[0]] = pilots[-1] = True
    if [mode.fft, mode.pattern] in ofdm_table("frame_closing_extra_pilot"):
        pilots[-2] = True
    return Roles(pilots, _NONE, _p2_reserved(mode) if mode.papr == "tr" else _NONE)


def _in_data(mode: OfdmMode, symbol: int) -> Roles:
    (dx, dy), extra, reserved = scattered_spacing(mode), mode.extra_carriers, _NONE
    pilots = np.zeros(mode.carriers, bool)
    pilots[(extra + dx * symbol) % (dx * dy) :: dx * dy] = pilots[[0, -1]] = True
    if mode.papr == "tr":
        shift = dx * ((symbol + extra // dx) % dy)
        reserved = np.array(ofdm_table("reserved_tones")["data"][mode.fft]) + shift
    return Roles(pilots, continual_pilots(mode), reserved)


def continual_pilots(mode: OfdmMode) -> NDArray[np.int64]:
    rule = ofdm_table("continual")[mode.fft]
    groups = ofdm_table("continual_groups")[mode.pattern][: rule["groups"]]
    pilots = [k % (rule["modulus"] or mode.carriers) for group in groups for k in group]
    if mode.extended:
        pilots += ofdm_table("continual_extended")[mode.fft][mode.pattern]
    return np.unique(pilots)


def interleaved_positions(mode: OfdmMode, symbol: int, cells: int) -> NDArray[np.intp]:
    """Where each of a symbol's ``cells`` goes."""
    cells = parse_value("the cells of a symbol", integer(1, mode.carriers), cells)
    odd = symbol % 2 == 1
    wiring = "wires" if mode.fft == "32k" else "wires_odd" if odd else "wires_even"
    generator = ofdm_table("frequency_interleaver")[mode.fft]
    candidates = generated_addresses(tuple(generator["taps"]), tuple(generator[wiring]))
    addresses = candidates[candidates < cells]
    # Even symbols of 32k are written at the addresses. All others are read from them.
    if mode.fft == "32k" and not odd:
        return addresses
    positions = np.empty_like(addresses)
    positions[addresses] = np.arange(cells)
    return positions


@cache
def generated_addresses(taps: tuple[int, ...], wires: tuple[int, ...]) -> NDArray[np.intp]:
    """Every address, before those beyond the symbol are dropped. Other interleavers use it too."""
    feedback, width = sum(1 << tap for tap in taps), len(wires)
    registers = [0, 0, 1]
    while len(registers) < 2 << width:
        last = registers[-1]
        registers.append(last >> 1 | ((last & feedback).bit_count() & 1) << (width - 1))
    states = np.array(registers)
    addresses = (np.arange(len(states)) & 1) << width
    for bit, wire in enumerate(wires):
        addresses |= (states >> bit & 1) << wire
    return addresses
