"""DVB-T's transmission parameter signalling (EN 300 744, section 4.6), both ways."""

from typing import Any, NamedTuple

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits
from goldcell.refmodel.ofdm.bit_fields import bits_of, pack, remainder, unpack, with_check
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.dvbt import FFT_SIZES, GUARDS, MODULATIONS, RATES
from goldcell.refmodel.standards.dvbt_mode import HIERARCHIES
from goldcell.refmodel.standards.dvbt_tps import BCH, FIELDS, SYNC, SYNC_BITS, TPS_BITS

FRAMES_PER_SUPERFRAME = 4
MODE_BITS = 39
"""The start of a frame's bits, which says all that is needed to decode it."""

_WITHOUT_CELL_ID, _WITH_CELL_ID, _WITH_DVB_H = 23, 31, 33
_CHOICES: dict[str, tuple[Any, ...]] = {
    "modulation": MODULATIONS,
    "hierarchy": HIERARCHIES,
    "rate": RATES,
    "lp_rate": RATES,
    "guard": GUARDS,
    "fft": FFT_SIZES,
}


class Tps(NamedTuple):
    keys: dict[str, Any]
    """Those of :class:`TSignal` that say how to decode."""
    frame: int
    cell_id_byte: int | None


def sync_word(frame: int) -> Bits:
    return bits_of(SYNC, SYNC_BITS) ^ np.uint8(frame % 2)


def tps_bits(signal: TSignal, frame: int) -> Bits:
    """s1 to s67 of a superframe's frame."""
    values = {name: choices.index(getattr(signal, name)) for name, choices in _CHOICES.items()}
    values["lp_rate"] *= signal.constellation.hierarchical
    values["length"] = _WITHOUT_CELL_ID if signal.cell_id is None else _WITH_CELL_ID
    values["cell_id"] = (signal.cell_id or 0) >> (0 if frame % 2 else 8) & 0xFF
    bits = pack(FIELDS, values | {"frame": frame})
    bits[:SYNC_BITS] = sync_word(frame)
    return with_check(bits, BCH)


def read_tps(bits: Bits) -> Tps | None:
    """From s1 on. Of a frame that is cut short, the sync word and the length stand for the BCH."""
    whole = len(bits) >= TPS_BITS
    if len(bits) < MODE_BITS or (whole and remainder(bits[:TPS_BITS].tolist(), BCH)):
        return None
    values = unpack(FIELDS, np.pad(bits[:TPS_BITS], (0, TPS_BITS)))
    if (bits[:SYNC_BITS] != sync_word(values["frame"])).any():
        return None
    if values["length"] not in (_WITHOUT_CELL_ID, _WITH_CELL_ID, _WITH_DVB_H):
        return None
    if values["in_depth"] and whole:
        raise InputError("the signal has DVB-H's in-depth interleaver, which goldcell lacks")
    values["lp_rate"] *= values["hierarchy"] > 0
    if any(values[name] >= len(choices) for name, choices in _CHOICES.items()):
        return None
    if values["hierarchy"] and not values["modulation"]:
        return None
    keys = {name: choices[values[name]] for name, choices in _CHOICES.items()}
    has_id = whole and values["length"] != _WITHOUT_CELL_ID
    return Tps(keys, values["frame"], values["cell_id"] if has_id else None)
