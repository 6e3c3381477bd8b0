"""Each mode's bit interleaver as one order: EN 302 307, section 5.3.3, and A/322, section 6.2."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Order, as_bits, as_blocks
from goldcell.refmodel.base.config import one_of, parse_value
from goldcell.refmodel.standards.constellations import FRAME_BITS
from goldcell.refmodel.standards.fec_codes import ATSC3, GROUP_BITS, S2, S2X
from goldcell.refmodel.standards.tables import load_table

Mode = tuple[str, str, str]
"""Frame, rate and modulation."""

_SLOT_CELLS = 90


@dataclass(frozen=True, eq=False)
class BitInterleaver:
    length: int
    """Bits in a codeword."""
    sources: Order
    """``[cell, bit]``: each one's place in the codeword, which a padding 0 and 1 follow."""

    @property
    def cells(self) -> int:
        return len(self.sources)

    @property
    def bits(self) -> int:
        return int(self.sources.shape[1])

    def interleave(self, codewords: ArrayLike) -> NDArray[Any]:
        """Bits from ``[..., length]`` to ``[..., cell, bit]``, a label's top bit first."""
        values = as_blocks("a codeword", codewords, self.length)
        padding = np.broadcast_to(np.array([0, 1], values.dtype), (*values.shape[:-1], 2))
        return np.concatenate([values, padding], axis=-1).take(self.sources, axis=-1)

    def labels(self, codewords: ArrayLike) -> NDArray[np.uint16]:
        """``[..., cell]``."""
        bits = self.interleave(as_bits("a codeword", codewords))
        labels: NDArray[np.uint16] = bits @ (1 << np.arange(self.bits, dtype=np.uint16)[::-1])
        return labels

    def deinterleave(self, llr: ArrayLike) -> NDArray[Any]:
        """Bits or LLRs from ``[..., cell, bit]`` to ``[..., length]``, without the padding."""
        values = as_blocks("llr", llr)
        if values.shape[-2:] != self.sources.shape:
            raise InputError(
                f"llr must have shape (..., {self.cells}, {self.bits}), not {values.shape}"
            )
        ordered = np.empty((*values.shape[:-2], self.length + 2), values.dtype)
        ordered[..., self.sources] = values
        return np.ascontiguousarray(ordered[..., : self.length])


@cache
def _s2_columns(standard: str) -> dict[Mode, list[int] | None]:
    """DVB-S2X includes DVB-S2."""
    tables = load_table("s2_interleavers")["columns"]
    return {
        (frame, rate, modulation): columns
        for part in dict.fromkeys((S2, standard))
        for frame, modulations in tables[part].items()
        for modulation, rates in modulations.items()
        for rate, columns in rates.items()
    }


@cache
def modes_of(standard: str) -> tuple[Mode, ...]:
    """An APSK is named by its rings, as in ``4+12apsk``."""
    if standard != ATSC3:
        return tuple(_s2_columns(standard))
    frames = load_table("atsc3_interleavers")["interleavers"]
    return tuple((f, rate, name) for f in frames for rate in frames[f] for name in frames[f][rate])


def size_name(modulation: str) -> str:
    """``16apsk`` for ``4+12apsk``. No frame and rate have two APSKs of one size."""
    if not modulation.endswith("apsk"):
        return modulation
    rings = modulation.removesuffix("apsk").removesuffix("rb").split("+")
    return f"{sum(map(int, rings))}apsk"


def modulations_of(modes: tuple[Mode, ...]) -> dict[str, str]:
    """Each name that these modes' modulations have, and the table's name for it."""
    return {
        name: mode[2] for spell in (size_name, str) for mode in modes for name in [spell(mode[2])]
    }


def _known_mode(standard: str, frame: str, rate: str, modulation: str) -> Mode:
    frame = parse_value("frame", one_of(*FRAME_BITS), frame)
    modes = [mode for mode in modes_of(standard) if mode[0] == frame]
    rates = dict.fromkeys(mode[1] for mode in modes)
    rate = parse_value(f"the rate of a {frame} frame in {standard}", one_of(*rates), rate)
    names = modulations_of(tuple(mode for mode in modes if mode[1] == rate))
    where = f"modulation in {standard} with a {frame} frame at rate {rate}"
    return frame, rate, names[parse_value(where, one_of(*names), modulation)]


def _s2_sources(length: int, columns: list[int] | None) -> Order:
    """Written by columns and read by rows. 128APSK alone needs padding, to a row and to a slot."""
    order = np.arange(length)
    if columns is None:
        return order.reshape(-1, 2)
    order = np.pad(order, (0, -length % len(columns)), constant_values=length)
    rows = order.reshape(len(columns), -1)[columns].T
    spare = -len(rows) % _SLOT_CELLS if length % len(columns) else 0
    return np.pad(rows, ((0, spare), (0, 0)), constant_values=length + 1)


def _atsc3_sources(frame: str, rate: str, modulation: str) -> Order:
    """The parity, group-wise and block interleavers."""
    table, length = load_table("atsc3_interleavers"), FRAME_BITS[frame]
    entry = table["interleavers"][frame][rate][modulation]
    bits = 2 if modulation == "qpsk" else int(modulation.removesuffix("qam")).bit_length() - 1
    order = np.arange(length)
    if rate in table["parity_interleaved"][frame]:
        parity = order[int(length * Fraction(rate)) :]
        parity[:] = parity.reshape(GROUP_BITS, -1).T.flatten()
    order = order.reshape(-1, GROUP_BITS)[entry["groups"]].ravel()
    first, rest = np.split(order, [length - length % (GROUP_BITS * bits)])
    if entry["block"] == "A":
        return np.concatenate([first.reshape(bits, -1).T, rest.reshape(bits, -1).T])
    blocks = first.reshape(-1, bits, GROUP_BITS).swapaxes(1, 2)
    return np.concatenate([blocks.reshape(-1, bits), rest.reshape(-1, bits)])


@lru_cache(maxsize=16)
def bit_interleaver(standard: str, frame: str, rate: str, modulation: str) -> BitInterleaver:
    standard = parse_value("standard", one_of(S2, S2X, ATSC3), standard)
    mode = _known_mode(standard, frame, rate, modulation)
    length = FRAME_BITS[mode[0]]
    if standard == ATSC3:
        sources = _atsc3_sources(*mode)
    else:
        sources = _s2_sources(length, _s2_columns(standard)[mode])
    sources = np.ascontiguousarray(sources)
    sources.flags.writeable = False
    return BitInterleaver(length, sources)
