"""The symbol and carrier of each PLP cell of a T2 frame.

Cells are numbered in the order in which they leave the time interleaver, from the start of the
frame. L1 cells, pilots and the zeros of a closing symbol take up their room but get no values.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Order32
from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.ofdm.carriers import cell_carriers, interleaved_positions
from goldcell.refmodel.ofdm.mode import OfdmMode

NO_CELL = -1


class Places(NamedTuple):
    """Two arrays of one shape. Symbol 0 is the first P2, and carrier 0 the lowest."""

    symbol: Order32
    carrier: Order32


class MisoPairs(NamedTuple):
    """Arrays ``[pair, 2]``. Transmitter 1 sends (a, b), and transmitter 2 (-conj b, conj a).

    ``cell`` numbers a and b from the first cell asked for; ``NO_CELL`` is any other cell.
    """

    places: Places
    cell: Order32


def data_places(mode: OfdmMode, cells: int | None = None, first: int = 0) -> Places:
    """The places of ``cells`` cells from number ``first`` on; by default, of all the rest."""
    parts = [
        (np.full(len(positions), symbol, np.int32), carriers[positions])
        for symbol, carriers, positions in _symbols(mode, cells, first)
    ]
    return Places(*map(np.concatenate, zip(*parts, strict=True)))


def miso_pairs(mode: OfdmMode, cells: int | None = None, first: int = 0) -> MisoPairs:
    """The Alamouti pairs that hold any of those cells. Pairs are neighbours on the air."""
    if not mode.miso:
        raise InputError("a SISO mode has no Alamouti pairs; set miso=true")
    parts, done = [], 0
    for symbol, carriers, positions in _symbols(mode, cells, first):
        numbers = np.full(len(carriers), NO_CELL, np.int32)
        numbers[positions] = done + np.arange(len(positions))
        done += len(positions)
        pairs = numbers.reshape(-1, 2)
        kept = (pairs != NO_CELL).any(axis=1)
        parts.append(
            (np.full_like(pairs[kept], symbol), carriers.reshape(-1, 2)[kept], pairs[kept])
        )
    symbols, carriers, numbers = map(np.concatenate, zip(*parts, strict=True))
    return MisoPairs(Places(symbols, carriers), numbers)


def _symbols(
    mode: OfdmMode, cells: int | None, first: int
) -> Iterator[tuple[int, Order32, NDArray[np.intp]]]:
    """Each symbol that holds wanted cells, its cell carriers, and their positions among those."""
    room = mode.data_cells
    first = parse_value("the first cell", integer(0, room - 1), first)
    cells = room - first if cells is None else parse_value("cells", integer(1, 2**31), cells)
    if first + cells > room:
        raise InputError(
            f"this T2 frame holds {room} data cells, not {first + cells}; "
            "use fewer FEC blocks or more data_symbols"
        )
    start = 0
    for symbol in range(mode.symbols):
        l1 = mode.l1_cells // mode.p2_symbols if symbol < mode.p2_symbols else 0
        stop = start + mode.usable_cells(symbol) - l1
        if stop > first:
            carriers = cell_carriers(mode, symbol)
            positions = interleaved_positions(mode, symbol, len(carriers))[l1 : l1 + stop - start]
            yield symbol, carriers, positions[max(first - start, 0) : first + cells - start]
        if stop >= first + cells:
            return
        start = stop
