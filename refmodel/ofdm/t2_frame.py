"""Every carrier of a T2 frame: the pilots' values, and the places of L1 and of the data."""

import math
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Order32
from goldcell.refmodel.ofdm.bit_fields import hex_bits, signalling_table
from goldcell.refmodel.ofdm.carriers import (
    Roles,
    carrier_roles,
    continual_pilots,
    interleaved_positions,
    p2_pilot_step,
    scattered_spacing,
)
from goldcell.refmodel.ofdm.diversity import alamouti_encode
from goldcell.refmodel.ofdm.mode import PRE_CELLS, OfdmMode, ofdm_table
from goldcell.refmodel.ofdm.pilot_grid import PilotGrid, Pilots
from goldcell.refmodel.ofdm.symbols import Shape, reference_signs
from goldcell.refmodel.standards.prbs import bb_sequence

_PROBES = 48
_P2_WATCHED = 96


class Parts(NamedTuple):
    """Positions among a frame's cells, before the frequency interleaver."""

    pre: Order32
    post: Order32
    data: Order32
    """PLP cells, and then dummy cells."""


def shape_of(mode: OfdmMode) -> Shape:
    guard = int(mode.fft_size * Fraction(mode.guard))
    return Shape(mode.fft_size, guard, mode.carriers, 5 / math.sqrt(27 * mode.carriers))


@cache
def pn_signs() -> NDArray[np.float32]:
    """One for each symbol of the longest frame."""
    return 1 - 2 * hex_bits(signalling_table("pn")).astype(np.float32)


def _spread(carriers: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Some of them, at uneven distances, so that no echo is in step with all."""
    return np.sort(np.random.default_rng(0).permutation(carriers)[:count])


class T2Layout:
    """A frame's first ``symbols`` symbols."""

    def __init__(self, mode: OfdmMode, symbols: int) -> None:
        self.mode, self.shape, self.symbols = mode, shape_of(mode), symbols
        self._dx, dy = scattered_spacing(mode)
        last, self._p2 = mode.symbols - 1, mode.p2_symbols
        # Data symbols repeat after dy, which is even, as the interleaver and the edge pilots need.
        self._like = [
            n if n == last else n % 2 if n < self._p2 else self._p2 + (n - self._p2) % dy
            for n in range(symbols)
        ]
        self._roles = {n: carrier_roles(mode, n) for n in set(self._like)}

        cells = {n: roles.cells for n, roles in self._roles.items()}
        moved = {n: interleaved_positions(mode, n, len(cells[n])) for n in cells}
        starts = np.cumsum([0, *(len(cells[n]) for n in self._like)])
        self.places: Order32 = np.concatenate(
            [cells[n] + row * mode.carriers for row, n in enumerate(self._like)], dtype=np.int32
        )
        """Of each cell from the frequency interleaver, in the flat ``[symbol, carrier]``."""
        self.interleaved: Order32 = np.concatenate(
            [moved[n] + starts[row] for row, n in enumerate(self._like)], dtype=np.int32
        )
        """Where the frequency interleaver puts each of the frame's cells."""
        self._usable = int(starts[-2]) + mode.usable_cells(symbols - 1)

    def roles(self, symbol: int) -> Roles:
        return self._roles[self._like[symbol]]

    def parts(self, post_cells: int) -> Parts:
        """Raises ValueError if P2 cannot hold that much of L1."""
        size, p2 = self.mode.usable_cells(0), self._p2
        if post_cells % p2 or PRE_CELLS + post_cells > p2 * size:
            raise ValueError(f"{p2} P2 symbols do not share {post_cells} cells")
        in_p2 = np.arange(p2 * size, dtype=np.int32).reshape(p2, size)
        pre, post, rest = np.hsplit(in_p2, [PRE_CELLS // p2, (PRE_CELLS + post_cells) // p2])
        later = np.arange(p2 * size, self._usable, dtype=np.int32)
        return Parts(pre.T.ravel(), post.T.ravel(), np.concatenate([rest.ravel(), later]))

    def _pilots_of(self, symbol: int) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """The amplitudes, and which of them MISO's second transmitter negates."""
        mode, roles, carriers = self.mode, self._roles[symbol], np.arange(self.mode.carriers)
        amplitudes = np.zeros(mode.carriers, np.float32)
        if symbol < self._p2:
            amplitudes[roles.pilots] = signalling_table("p2_amplitude")[str(p2_pilot_step(mode))]
            return amplitudes, carriers % 6 == 3
        amplitudes[roles.continual] = signalling_table("continual_amplitude")[mode.fft]
        amplitudes[roles.pilots] = signalling_table("scattered_amplitude")[mode.pattern]
        negated = carriers % (2 * self._dx) == self._dx
        negated[[0, -1]] = symbol % 2
        return amplitudes, negated

    @cached_property
    def pilots(self) -> Pilots:
        mode, kinds = self.mode, {n: self._pilots_of(n) for n in self._roles}
        # A frequency has the same sign with normal and with extended carriers.
        first = ofdm_table("fft")[mode.fft]["k_ext"] - mode.extra_carriers
        values = np.array([kinds[n][0] for n in self._like])
        values *= reference_signs(first + mode.carriers)[first:]
        values *= pn_signs()[: self.symbols, None]
        regular = np.array([self._roles[n].pilots for n in self._like])
        negated = np.array([kinds[n][1] for n in self._like]) if mode.miso else None
        return Pilots(values, regular, negated)

    @cached_property
    def grid(self) -> PilotGrid:
        mode, step = self.mode, p2_pilot_step(self.mode)
        in_p2 = np.arange(0, mode.carriers, step)
        if self.symbols == self._p2:
            return PilotGrid(self.shape, self.pilots, step, _spread(in_p2, _P2_WATCHED))
        continual, spacing = continual_pilots(mode), self._dx * mode.transmitters
        between = np.arange(0, mode.carriers, step * mode.transmitters)
        probes = [_spread(found[found % spacing > 0], _PROBES) for found in (continual, between)]
        needs_p2 = mode.miso or self.shape.guard * spacing > self.shape.size
        head = layout_of(mode, self._p2).grid if needs_p2 else None
        return PilotGrid(self.shape, self.pilots, self._dx, continual, np.union1d(*probes), head)

    def build(self, pre: Cells, post: Cells, data: Cells) -> dict[str, Cells]:
        """The stages from the frame builder to the carriers of each transmitter."""
        parts, frame = self.parts(len(post)), np.zeros(len(self.places), np.complex64)
        frame[parts.pre], frame[parts.post], frame[parts.data[: len(data)]] = pre, post, data
        frame[parts.data[len(data) :]] = 1 - 2.0 * bb_sequence(len(parts.data) - len(data))
        sent = np.empty_like(frame)
        sent[self.interleaved] = frame
        stages = {"frame": frame[None], "freq_interleaved": sent[None]}
        values, _, negated = self.pilots
        stages["carriers"] = self._among(values, sent)
        if negated is not None:
            stages["miso_tx2"] = alamouti_encode(sent)[1:]
            second = np.where(negated, -values, values)
            stages["carriers_tx2"] = self._among(second, stages["miso_tx2"][0])
        return stages

    def _among(self, pilots: NDArray[np.float32], cells: Cells) -> Cells:
        carriers = pilots.astype(np.complex64)
        carriers.reshape(-1)[self.places] = cells
        return carriers


@lru_cache(maxsize=3)
def layout_of(mode: OfdmMode, symbols: int) -> T2Layout:
    return T2Layout(mode, symbols)
