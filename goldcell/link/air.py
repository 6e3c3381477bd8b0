"""From the cells that are sent to what a demapper is given, in any standard."""

import math

import numpy as np
from numpy.typing import NDArray

from goldcell.link.keys import Reception
from goldcell.link.paths import Paths
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.channel.cells import Received, complex_noise, frame_rng, noise_var_of
from goldcell.refmodel.ofdm.diversity import alamouti_decode, alamouti_encode, combine_antennas

DATA, FADING, NOISE, ESTIMATE, NEIGHBOURS = range(5)


class Air:
    """Frame n has the same data, fades and unit noise at every C/N."""

    def __init__(
        self, reception: Reception, paths: Paths | None, points: NDArray[np.complex128], seed: int
    ) -> None:
        self._reception, self._paths, self._points, self._seed = reception, paths, points, seed

    def _rng(self, frame: int, purpose: int) -> np.random.Generator:
        return frame_rng(self._seed, frame, purpose)

    def payload(self, frame: int, count: int) -> NDArray[np.uint8]:
        """Random bytes, which is what a scrambler makes of any payload."""
        return np.frombuffer(self._rng(frame, DATA).bytes(count), np.uint8)

    def carry(self, cells: Cells, words: NDArray[np.uint8], frame: int, cn_db: float) -> Received:
        reception = self._reception
        y, h, noise_var = self._transmit(cells, frame, cn_db)
        if reception.estimate_bias != 1:
            h = h * np.complex64(reception.estimate_bias)
        if reception.gain_error_db:
            gain = np.float32(10 ** (reception.gain_error_db / 20))
            y, h = y * gain, h * gain
        noise_var *= 10 ** ((reception.gain_error_db + reception.noise_error_db) / 10)
        return Received(y, h, noise_var, words)

    def _transmit(self, cells: Cells, frame: int, cn_db: float) -> tuple[Cells, Cells, float]:
        assert self._paths
        fade = self._paths.draw(self._rng(frame, FADING), frame)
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
        if not isinstance(error_db := self._reception.estimate_error_db, str):
            error_var = noise_var * 10 ** (error_db / 10)
            h = h + complex_noise(self._rng(frame, ESTIMATE), h.shape, error_var)
        if fade.slots is None:
            return *combine_antennas(y, h[:, 0]), noise_var / len(h)
        y, gains = alamouti_decode(y, h)
        return y[fade.slots], gains[fade.slots], noise_var / len(h)
