"""Follow a DVB-T signal, a superframe at a time, down to its data cells."""

from collections.abc import Generator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.frontend.blocks import Block, Capture, Reading
from goldcell.refmodel.frontend.demodulator import Symbols, demodulate, normalised, symbols_present
from goldcell.refmodel.frontend.t_acquisition import Found, run_length, tps_changes
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.t_frame import (
    PILOT_PHASES,
    PILOT_SHIFT,
    SUPERFRAME_SYMBOLS,
    data_cells_of,
    grid_of,
)
from goldcell.refmodel.ofdm.tps import read_tps, sync_word
from goldcell.refmodel.standards.dvbt import SYMBOLS_PER_FRAME

_MARGIN = 8  # symbols on each side whose pilots help, a whole number of pilot patterns
_WRONG_SYNC_BITS = 5
_MOVED_SYMBOLS = 8  # in a row, whose pilots must agree on a slip


def _symbols_before_slip(carriers: Cells) -> int | None:
    """The symbols before the scattered pilots move, as when whole symbols are lost or repeated."""
    products = carriers[PILOT_PHASES:] * carriers[:-PILOT_PHASES].conj()
    combs = [
        products[:, PILOT_SHIFT * n :: PILOT_SHIFT * PILOT_PHASES] for n in range(PILOT_PHASES)
    ]
    still, rows = np.abs([comb.sum(axis=1) for comb in combs]), np.arange(len(products))
    is_clear = still.max(axis=0) > 2 * still[rows % PILOT_PHASES, rows]
    runs = sliding_window_view(
        (still.argmax(axis=0) - rows) % PILOT_PHASES * is_clear, _MOVED_SYMBOLS
    )
    moved = np.flatnonzero((runs[:, 0] > 0) & (np.ptp(runs, axis=1) == 0))
    return int(moved[0]) if len(moved) else None


def _confirmed(signal: TSignal, symbols: Symbols, rows: range, cell_id: dict[int, int]) -> int:
    """The first row after a slip or in another mode, as TPS and the pilots tell, or the end."""
    bits = tps_changes(symbols.carriers, signal.fft)
    for start in range(_MARGIN, rows.stop - SYMBOLS_PER_FRAME + 1, SYMBOLS_PER_FRAME):
        own = slice(start + 1, start + SYMBOLS_PER_FRAME)
        if start < rows.start or not symbols.trust[start : own.stop].all():
            continue
        frame, tps = (start - _MARGIN) // SYMBOLS_PER_FRAME, read_tps(bits[own])
        if tps is None:
            ahead = min(own.stop + _MARGIN, rows.stop)
            if (kept := _symbols_before_slip(symbols.carriers[start:ahead])) is not None:
                return start + kept
            if np.sum(bits[own][: len(sync_word(0))] != sync_word(frame)) >= _WRONG_SYNC_BITS:
                return start
        elif tps.frame != frame or any(getattr(signal, k) != v for k, v in tps.keys.items()):
            return start
        elif tps.cell_id_byte is not None:
            cell_id[frame % 2] = tps.cell_id_byte
    return rows.stop


def follow_t(capture: Capture, found: Found) -> Generator[Block, None, float]:
    """Returns the place from which to search again, once the signal is lost."""
    signal, recording, log = found.signal, capture.recording, capture.log
    size = SUPERFRAME_SYMBOLS
    grid = grid_of(signal.fft, signal.guard, size + 2 * _MARGIN)
    shape, cell_id, follows = grid.shape, dict[int, int](), False
    first = _MARGIN + found.number % size
    lock, earliest = found.lock.later(-first * shape.length), first
    while (present := symbols_present(recording, lock, shape, grid.symbols)) > first:
        symbols = demodulate(
            recording, lock, grid, capture.estimator, slice(earliest, present), log
        )
        with log.timing("signalling"):
            detected = first + run_length(symbols.trust[first:present] > 0)
            stop = _confirmed(signal, symbols, range(first, detected), cell_id)
        if first < stop < detected:
            symbols = demodulate(
                recording, lock, grid, capture.estimator, slice(earliest, stop), log
            )
        rows = slice(first, min(stop, _MARGIN + size))
        if stop > first:
            with log.timing("de-interleaving"):
                carriers, (response,) = normalised(symbols)
                y, h = (data_cells_of(signal.fft, x[rows], first) for x in (carriers, response))
            keys = {k: v for k, v in signal.to_keys().items() if k not in ("symbols", "primed")}
            keys["cell_id"] = cell_id[0] << 8 | cell_id[1] if len(cell_id) == 2 else None
            times = lock.place / capture.rate, size * shape.length * capture.step / capture.rate
            readings = {0: Reading.of(capture, symbols, range(first, rows.stop))}
            position = first - _MARGIN
            yield Block(signal, keys, y, h, symbols.noise_var, position, follows, *times, readings)
        if stop < _MARGIN + size:
            # Never the place where this began, or the search would come back to it for ever.
            return lock.later((max(stop, first + 1 - follows) - 0.5) * shape.length).place
        lock = symbols.lock.later(size * shape.length)
        first, earliest, follows = _MARGIN, max(earliest - size, 0), True
        recording.release(lock.later(-shape.length).place)
    return lock.later(first * shape.length).place
