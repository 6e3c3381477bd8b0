"""Every carrier of DVB-T's symbols: pilots, TPS and data (EN 300 744, sections 4.4 to 4.6)."""

import math
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Order
from goldcell.refmodel.base.config import one_of, parse_value
from goldcell.refmodel.base.gather import compacted
from goldcell.refmodel.ofdm.pilot_grid import PilotGrid, Pilots
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.symbols import Shape, reference_signs
from goldcell.refmodel.ofdm.tps import FRAMES_PER_SUPERFRAME, tps_bits
from goldcell.refmodel.standards.dvbt import FFT_SIZES, SYMBOLS_PER_FRAME, dvbt_table

SUPERFRAME_SYMBOLS = FRAMES_PER_SUPERFRAME * SYMBOLS_PER_FRAME

_BOOST = 4 / 3
PILOT_PHASES = 4
PILOT_SHIFT = 3


def data_carriers(fft: str, symbol: int) -> Order:
    """The carrier of each data cell of a frame's symbol. Carrier 0 is the lowest."""
    phases = _data_carriers(parse_value("fft", one_of(*FFT_SIZES), fft))
    return np.asarray(phases[symbol % PILOT_PHASES])


def shape_of(fft: str, guard: str) -> Shape:
    sizes = dvbt_table("modes")[fft]
    gain = 1 / math.sqrt(27 * sizes["data_cells"])
    return Shape(sizes["n_fft"], int(sizes["n_fft"] * Fraction(guard)), sizes["k_total"], gain)


def tps_carriers(fft: str) -> NDArray[np.int64]:
    return np.array(dvbt_table("modes")[fft]["tps_carriers"])


def continual_pilots(fft: str) -> NDArray[np.int64]:
    return np.array(dvbt_table("modes")[fft]["continual_pilots"])


@cache
def _data_carriers(fft: str) -> Order:
    """``[phase, cell]``: those that neither a pilot nor TPS takes."""
    carriers = np.nonzero(_pilots(fft).values == 0)[1].reshape(PILOT_PHASES, -1)
    carriers.flags.writeable = False
    return carriers


@cache
def _pilots(fft: str) -> Pilots:
    """Of four symbols. The TPS carriers have their values of a frame's first symbol."""
    count = dvbt_table("modes")[fft]["k_total"]
    regular = np.zeros((PILOT_PHASES, count), bool)
    for phase, row in enumerate(regular):
        row[PILOT_SHIFT * phase :: PILOT_SHIFT * PILOT_PHASES] = row[[0, -1]] = True
    values = regular * np.float32(_BOOST)
    values[:, continual_pilots(fft)], values[:, tps_carriers(fft)] = _BOOST, 1
    return Pilots(values * reference_signs(count), regular, None)


@lru_cache(maxsize=4)
def grid_of(fft: str, guard: str, symbols: int) -> PilotGrid:
    """For symbols of which the first is at a multiple of four in its frame."""
    phases = np.arange(symbols) % PILOT_PHASES
    pilots = Pilots(_pilots(fft).values[phases], _pilots(fft).regular[phases], None)
    watched = continual_pilots(fft), tps_carriers(fft)
    return PilotGrid(shape_of(fft, guard), pilots, PILOT_SHIFT, *watched, probes_signed=False)


@lru_cache(maxsize=4)
def _tps_signs(signal: TSignal) -> NDArray[np.float32]:
    frames = [np.append(0, tps_bits(signal, frame)) for frame in range(FRAMES_PER_SUPERFRAME)]
    return (1 - 2 * np.bitwise_xor.accumulate(frames, axis=1)).astype(np.float32).ravel()


def with_pilots(signal: TSignal, cells: Cells, first: int) -> Cells:
    """``[symbol, carrier]``, from symbol ``first`` of a superframe on."""
    numbers = first + np.arange(len(cells))
    carriers = _pilots(signal.fft).values.astype(np.complex64)[numbers % PILOT_PHASES]
    carriers[:, tps_carriers(signal.fft)] *= _tps_signs(signal)[numbers % SUPERFRAME_SYMBOLS, None]
    for row, number, data in zip(carriers, numbers.tolist(), cells, strict=True):
        row[_data_carriers(signal.fft)[number % PILOT_PHASES]] = data
    return carriers


def data_cells_of(fft: str, carriers: Cells, first: int) -> Cells:
    """They take the place of ``carriers``."""
    return compacted(carriers, _data_carriers(fft).astype(np.uint32), first % PILOT_PHASES)
