"""Keeps DVB-T's odd and even symbols in turn. ``docs/cores/t-backend.md`` states the rules.

Each symbol is de-interleaved as if it had the other parity. If it then passes the inner code's
checks, a symbol has gone missing, and a blank one takes its place.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Codes, Stream, StreamResult, frames_of
from goldcell.refmodel.interleave.t_inner.config import BLOCK_CELLS, BitDeinterleaverConfig
from goldcell.refmodel.interleave.t_inner.interleaver import block_order, symbol_positions
from goldcell.refmodel.interleave.t_inner.model import CellLlrs, cell_llrs, check_added_cells
from goldcell.refmodel.interleave.t_parity.config import (
    CONTINUES,
    UNCHECKED_CELLS,
    SymbolParityConfig,
    check_of,
)
from goldcell.refmodel.interleave.t_parity.kernel import STATE, blanks_before
from goldcell.refmodel.standards.dvbt import RATES
from goldcell.refmodel.standards.dvbt_mode import TConstellation, data_cells

CAUTIONS = {
    "slips": "symbols were out of turn, as after a lost one or with a wrong first_symbol; "
    "packets are missing there",
    "cut_symbols": "a frame that continues ends within a symbol, which was filled up with zeros",
}


@cache
def _orders(fft: str, qam: TConstellation, priority: str, lanes: int) -> NDArray[np.uint32]:
    """For an even and an odd symbol, the places of the checked LLRs as they were sent."""
    cell, lane = np.divmod(block_order(qam, priority), qam.bits)
    cells = np.array([symbol_positions(fft, odd)[:-UNCHECKED_CELLS] for odd in (False, True)])
    places = cells.reshape(2, -1, BLOCK_CELLS)[..., cell] * lanes + lane
    return np.ascontiguousarray(places.reshape(2, -1), np.uint32)


class ParityKeeper:
    """One stream, in pieces that may be cut anywhere."""

    def __init__(self, config: SymbolParityConfig, codes: Codes) -> None:
        fft, raw = config.chosen("fft", codes), np.arange(256).astype(np.int8).astype(int)
        stream = BitDeinterleaverConfig.from_keys(config.shared_keys).stream_of(codes)
        check = check_of(config.chosen("rate", codes) or RATES[0])
        readings = ((raw < 0) ^ (config.llr_sign < 0)) + 2 * (np.abs(raw) >= config.sure_llr)
        masks = (np.uint64(sum(1 << n for n in x)) for x in (check.taps, check.twins))
        orders = _orders(fft, *stream, config.lanes)
        self._rules = orders, readings.astype(np.uint8), check.period, *masks
        self._state, self._held = np.zeros(1, STATE), np.zeros((0, config.lanes), np.int8)
        self._state["odd"] = config.chosen("first_symbol", codes) == "odd"
        self.size, self.slips = data_cells(fft), 0

    def feed(self, cells: CellLlrs, ends: bool = False) -> CellLlrs:
        """Gives whole symbols, or with ``ends`` all that is left."""
        cells = np.concatenate([self._held, cells]) if len(self._held) else cells
        lanes, rest = cells.shape[1], len(cells) % self.size
        whole, self._held = cells[: len(cells) - rest], cells[len(cells) - rest :].copy()
        if ends and rest:
            whole, self._held = np.pad(cells, [(0, self.size - rest), (0, 0)]), self._held[:0]
        symbols = whole.reshape(-1, self.size * lanes)
        raw = np.rint(symbols).clip(-127, 127) if symbols.dtype.kind == "f" else symbols
        checked = np.require(raw, np.int8, ["C", "W"]).view(np.uint8)
        blanks = np.flatnonzero(blanks_before(self._state, checked, *self._rules))
        self.slips += len(blanks)
        given = np.insert(symbols, blanks, 0, axis=0) if len(blanks) else symbols
        return given.reshape(-1, lanes)[: len(cells) + len(blanks) * self.size]

    def flush(self) -> CellLlrs:
        return self.feed(self._held[:0], ends=True)


def keep_parity(config: SymbolParityConfig, stream: Stream) -> StreamResult:
    """Frames that continue each other leave as one, in the mode of the first."""
    cells = cell_llrs(stream)
    ends = np.append(stream.user[CONTINUES.name][:-1] == 0, True)
    firsts = np.append(True, ends[:-1])
    keepers: list[ParityKeeper] = []
    pieces: list[CellLlrs] = []
    cuts = added = 0
    for (words, codes), first, end in zip(
        frames_of(stream.lengths, stream.user), firsts, ends, strict=True
    ):
        keepers += [ParityKeeper(config, codes)] if first else []
        missing = 0 if end else (words.start - words.stop) % keepers[-1].size
        cuts, added = cuts + bool(missing), added + missing
        check_added_cells(added)
        frame = np.pad(cells[words], [(0, missing), (0, 0)]) if missing else cells[words]
        pieces.append(keepers[-1].feed(frame, end))
    lengths = np.add.reduceat([len(piece) for piece in pieces], np.flatnonzero(firsts))
    user = {field.name: stream.user[field.name][firsts] for field in config.output_layout.user}
    counts = {"slips": sum(keeper.slips for keeper in keepers), "cut_symbols": cuts}
    return StreamResult(Stream({"llr": np.concatenate(pieces)}, lengths, user), counts)
