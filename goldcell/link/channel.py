"""From the cells that are sent to what a demapper is given, in any standard.

Each block gets a channel of its own, at its own places in the OFDM frame. Its error rate is then
that of the whole chain, and blocks are independent even in slow fading, as the statistics need.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from goldcell.link.keys import Reception
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.channel.cells import (
    Received,
    complex_noise,
    fading_gains,
    frame_rng,
    noise_var_of,
)
from goldcell.refmodel.channel.multipath import Multipath, MultipathChannel
from goldcell.refmodel.interleave.t2_cell.interleaver import sent_order
from goldcell.refmodel.ofdm.diversity import alamouti_decode, alamouti_encode, combine_antennas
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.placement import Places, data_places, miso_pairs
from goldcell.refmodel.ofdm.signals import Framing

FRAMES_PER_PLACE = 16
DATA, FADING, NOISE, ESTIMATE, NEIGHBOURS = range(5)


@dataclass(frozen=True)
class Fade:
    gains: Cells
    """``[antenna, transmitter, slot]``. With MISO, slots 2n and 2n + 1 are an Alamouti pair."""
    slots: NDArray[np.intp] | None = None
    """With MISO, the slot of each of the block's cells. The others belong to other blocks."""
    interference: float = 0.0


Fading = Callable[[np.random.Generator, int], Fade]
"""Draws the channel of the frame with this number."""


def memoryless(reception: Reception, miso: bool, cells: int) -> Fading:
    def draw(rng: np.random.Generator, frame: int) -> Fade:
        shape = reception.antennas, 1 + miso, cells
        gains = fading_gains(rng, shape, str(reception.channel), reception.erasures or 0.0)
        # The interleavers give each cell a pair of its own, over which the channel holds still.
        return Fade(np.repeat(gains, 2, axis=-1), 2 * np.arange(cells)) if miso else Fade(gains)

    return draw


@lru_cache(maxsize=2)
def selective(
    rays: Multipath, ofdm: OfdmMode, framing: Framing, cells: int, antennas: int
) -> Fading:
    order = sent_order(framing, cells)
    if ofdm.miso:
        pairs = miso_pairs(ofdm, order.size)
        used, slot_of = np.flatnonzero(pairs.cell.ravel() >= 0), np.empty(order.size, np.int32)
        slot_of[pairs.cell.ravel()[used]] = used
    places = pairs.places if ofdm.miso else data_places(ofdm, order.size)

    @lru_cache(maxsize=2)
    def channel_of(block: int) -> tuple[MultipathChannel, NDArray[np.intp] | None]:
        rows, slots = order[block], None
        if ofdm.miso:
            pair, side = np.divmod(slot_of[rows], 2)
            rows, pair = np.unique(pair, return_inverse=True)
            slots = 2 * pair + side
        own = Places(places.symbol[rows].ravel(), places.carrier[rows].ravel())
        return MultipathChannel(rays, ofdm, own, antennas), slots

    def draw(rng: np.random.Generator, frame: int) -> Fade:
        if rays.channel == "tu6":
            # A new place costs milliseconds, and random rays make all places alike.
            block = frame // FRAMES_PER_PLACE % len(order)
        else:
            block = int(rng.spawn(1)[0].integers(len(order)))
        channel, slots = channel_of(block)
        return Fade(channel.gains(rng), slots, channel.interference)

    return draw


@lru_cache(maxsize=2)
def static(rays: Multipath, ofdm: OfdmMode, framing: Framing, cells: int) -> Fading:
    """One link that never changes, so a whole T2 frame's gains are worked out once."""
    order = sent_order(framing, cells)
    channel = MultipathChannel(rays, ofdm, data_places(ofdm, order.size))
    gains, interference = channel.gains(np.random.default_rng(0))[..., order], channel.interference
    gains.flags.writeable = False
    return lambda rng, frame: Fade(gains[:, :, rng.integers(len(order))], None, interference)


class Channel:
    """Frame n has the same data, fades and unit noise at every C/N."""

    def __init__(
        self, reception: Reception, fading: Fading | None, points: NDArray[np.complex128], seed: int
    ) -> None:
        self._reception, self._fading, self._points, self._seed = reception, fading, points, seed

    def _rng(self, frame: int, purpose: int) -> np.random.Generator:
        return frame_rng(self._seed, frame, purpose)

    def payload(self, frame: int, count: int) -> NDArray[np.uint8]:
        """Random bytes, which is what a scrambler makes of any payload."""
        return np.frombuffer(self._rng(frame, DATA).bytes(count), np.uint8)

    def carry(self, cells: Cells, words: NDArray[np.uint8], frame: int, cn_db: float) -> Received:
        return self._reception.believed(Received(*self._transmit(cells, frame, cn_db), words))

    def _transmit(self, cells: Cells, frame: int, cn_db: float) -> tuple[Cells, Cells, float]:
        assert self._fading
        fade = self._fading(self._rng(frame, FADING), frame)
        h, noise_var = fade.gains, noise_var_of(cn_db) + fade.interference
        if fade.slots is None:
            y = h[:, 0] * cells
        else:
            points = self._points.astype(np.complex64)
            pairs = points[self._rng(frame, NEIGHBOURS).integers(len(points), size=h.shape[-1])]
            pairs[fade.slots] = cells
            h = h * np.float32(math.sqrt(0.5))  # the two transmitters share the power
            y = (h * alamouti_encode(pairs)).sum(axis=1)
        y += complex_noise(self._rng(frame, NOISE), y.shape, noise_var)
        h = self._reception.estimated(h, noise_var, partial(self._rng, frame, ESTIMATE))
        if fade.slots is None:
            return *combine_antennas(y, h[:, 0]), noise_var / len(h)
        y, gains = alamouti_decode(y, h)
        return y[fade.slots], gains[fade.slots], noise_var / len(h)
