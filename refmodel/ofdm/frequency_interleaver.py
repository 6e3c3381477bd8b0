"""The frequency interleaver (EN 302 755, section 8.5)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.ofdm.mode import OfdmMode, ofdm_table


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
