"""The 2x2 channels, as ``h[..., rx, tx]``. A random one's four links have a mean power of 1."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.channel.config import MimoChannel
from goldcell.refmodel.channel.rays import FadingRays, delay_phasors, delay_profile, weighted_sums
from goldcell.refmodel.ofdm.mode import Grid
from goldcell.refmodel.ofdm.placement import Places


def _mixing(config: MimoChannel) -> Cells:
    """From four independent links to the correlated, cross-polar ones: Kronecker's model."""
    sum_, difference = np.sqrt([1 + config.correlation, 1 - config.correlation])
    root = (sum_ * np.ones((2, 2)) + difference * np.array([[1, -1], [-1, 1]])) / 2
    ratio = 10 ** ((config.xpd_db or 0) / 10)
    powers = np.array([ratio, 1, 1, ratio]) * 2 / (1 + ratio)
    return np.asarray(np.sqrt(powers)[:, None] * np.kron(root, root), np.complex64)


def _mixed(mixing: Cells, links: Cells) -> Cells:
    """``links[4, n]`` as ``h[n, rx, tx]``."""
    return weighted_sums(mixing, np.ascontiguousarray(links)).T.reshape(-1, 2, 2)


def fixed_matrices(config: MimoChannel) -> NDArray[np.complex128] | None:
    """``[matrix, rx, tx]`` of ``awgn`` or a snapshot. None for a random channel."""
    if config.channel == "awgn":
        return np.eye(2, dtype=np.complex128)[None]
    return config.snapshot.matrices if config.channel == "snapshot" and config.snapshot else None


def memoryless_gains(config: MimoChannel, rng: np.random.Generator, count: int) -> Cells:
    """``count`` matrices of a channel without rays. A snapshot's share them evenly."""
    config = config.resolved()
    if (matrices := fixed_matrices(config)) is None:
        # Matrix by matrix, so that a shorter draw is the start of a longer one.
        return _mixed(_mixing(config), complex_noise(rng, (count, 4), 1.0).T)
    shares = (np.arange(count) + rng.random()) / count
    return matrices[(shares * len(matrices)).astype(int) % len(matrices)].astype(np.complex64)


class MimoMultipath:
    """``tu6``, ``mobile`` or ``sfn`` at a row of places. Make it once per run.

    ``interference`` is the power that Doppler spreads between cells; add it to the noise variance.
    """

    def __init__(self, config: MimoChannel, mode: Grid, places: Places) -> None:
        config = config.resolved()
        delays, powers = delay_profile("tu6" if config.channel == "tu6" else config.site)
        if config.channel == "sfn":
            delays = np.concatenate([delays, delays + config.sfn_delay * mode.guard_seconds])
            powers = np.concatenate([powers, powers * 10 ** (-config.sfn_imbalance_db / 10)])
        symbols, self._rows = np.unique(places.symbol, return_inverse=True)
        times = symbols.astype(np.float64) * mode.symbol_seconds
        self._rays = FadingRays(delays, powers, config.doppler_hz or 0.0, mode, times)
        phasors = delay_phasors(mode, delays, places.carrier)
        self._phasors = np.ascontiguousarray(phasors.T, np.complex64)
        self._mixing = _mixing(config)
        self.interference = self._rays.interference

    def gains(self, rng: np.random.Generator) -> Cells:
        """One frame's ``[place, rx, tx]``."""
        weights = np.array([self._rays.draw(rng) for _ in range(4)], np.complex64)
        links = np.einsum("lpr,pr->lp", weights.take(self._rows, axis=1), self._phasors)
        return _mixed(self._mixing, links)
