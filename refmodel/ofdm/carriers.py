"""The carriers of a symbol that are neither pilots nor reserved (EN 302 755, section 9.2)."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.config import integer, parse_value
from goldcell.refmodel.ofdm.mode import OfdmMode, ofdm_table

Mask = NDArray[np.bool_]


def cell_carriers(mode: OfdmMode, symbol: int) -> NDArray[np.int32]:
    """In rising order, which is that of the cells from the frequency interleaver."""
    symbol = parse_value("symbol", integer(0, mode.symbols - 1), symbol)
    if symbol < mode.p2_symbols:
        taken = _taken_in_p2(mode)
    elif symbol == mode.symbols - 1 and mode.has_closing_symbol:
        taken = _taken_in_closing(mode)
    else:
        taken = _taken_in_data(mode, symbol)
    return np.flatnonzero(~taken).astype(np.int32)


def _p2_reserved(mode: OfdmMode) -> NDArray[np.int64]:
    return np.array(ofdm_table("reserved_tones")["p2"][mode.fft]) + mode.extra_carriers


def _taken_in_p2(mode: OfdmMode) -> Mask:
    count, extra, reserved = mode.carriers, mode.extra_carriers, _p2_reserved(mode)
    taken = np.zeros(count, bool)
    taken[:: 6 if mode.fft == "32k" and not mode.miso else 3] = True
    taken[:extra] = taken[count - extra :] = taken[reserved] = True
    if mode.miso:
        # More pilots, so that the cells left between pilots come in adjacent pairs.
        taken[[extra + 1, extra + 2, count - extra - 3, count - extra - 2]] = True
        taken[reserved[reserved % 3 == 1] + 1] = taken[reserved[reserved % 3 == 2] - 1] = True
    return taken


def _taken_in_closing(mode: OfdmMode) -> Mask:
    taken = np.zeros(mode.carriers, bool)
    taken[:: ofdm_table("scattered")[mode.pattern]["dx"]] = taken[-1] = True
    if [mode.fft, mode.pattern] in ofdm_table("frame_closing_extra_pilot"):
        taken[-2] = True
    if mode.papr == "tr":
        taken[_p2_reserved(mode)] = True
    return taken


def _taken_in_data(mode: OfdmMode, symbol: int) -> Mask:
    spacing, extra = ofdm_table("scattered")[mode.pattern], mode.extra_carriers
    dx, dy = spacing["dx"], spacing["dy"]
    taken = np.zeros(mode.carriers, bool)
    taken[(extra + dx * symbol) % (dx * dy) :: dx * dy] = True
    taken[[0, -1]] = taken[_continual_pilots(mode)] = True
    if mode.papr == "tr":
        shift = dx * ((symbol + extra // dx) % dy)
        taken[np.array(ofdm_table("reserved_tones")["data"][mode.fft]) + shift] = True
    return taken


def _continual_pilots(mode: OfdmMode) -> list[int]:
    rule = ofdm_table("continual")[mode.fft]
    groups = ofdm_table("continual_groups")[mode.pattern][: rule["groups"]]
    pilots = [k % (rule["modulus"] or mode.carriers) for group in groups for k in group]
    if mode.extended:
        pilots += ofdm_table("continual_extended")[mode.fft][mode.pattern]
    return pilots
