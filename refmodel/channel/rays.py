"""Each multipath profile as rays: a delay, and a complex weight in each OFDM symbol."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Complexes, Reals
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.channel.config import Multipath
from goldcell.refmodel.ofdm.mode import Grid
from goldcell.refmodel.standards.tables import load_table
from goldcell.runtime.jit import cached_njit


@cached_njit(nogil=True)
def weighted_sums(weights: Cells, rows: Cells) -> Cells:
    """``weights @ rows``"""
    sums = np.zeros((len(weights), rows.shape[1]), np.complex64)
    for i in range(len(weights)):
        total = sums[i]
        for j in range(len(rows)):
            weight, row = weights[i, j], rows[j]
            for column in range(len(row)):
                total[column] += weight * row[column]
    return sums


class Rays(Protocol):
    """``interference`` is the power that leaks between cells, over the power that stays."""

    delays: Reals
    interference: float

    def draw(self, rng: np.random.Generator) -> Complexes:
        """One link's ``weights[symbol, ray]`` for a frame. A single row serves all symbols."""


def rays_of(config: Multipath, mode: Grid, symbols: NDArray[np.integer]) -> Rays:
    times = symbols * mode.symbol_seconds
    if config.channel == "tu6":
        return FadingRays(*delay_profile("tu6"), config.doppler_hz, mode, times)
    if config.channel == "echo":
        delays, amplitudes, interference = _echo(config, mode)
        if config.echo_shift_hz:
            return _ShiftedEcho(delays, amplitudes, interference, config.echo_shift_hz * times)
        return StaticRays(mode, delays, amplitudes.astype(complex), interference)
    profiles = load_table("channel_profiles")
    amplitudes, delays_us, lags = np.array(profiles["echoes"]).T
    weights = amplitudes * np.exp(-1j * lags)
    if config.channel == "f1":
        direct = math.sqrt(10 ** (profiles["f1_rice_factor_db"] / 10) * np.sum(amplitudes**2))
        delays_us, weights = np.append(0, delays_us), np.append(direct, weights)
    return StaticRays(mode, delays_us * 1e-6, weights, 0.0)


def delay_profile(name: str) -> tuple[Reals, Reals]:
    """A fading profile's delays in seconds, and its powers."""
    profile = load_table("channel_profiles")[name]
    return np.array(profile["delay_us"]) * 1e-6, 10 ** (np.array(profile["power_db"]) / 10)


def delay_phasors(mode: Grid, delays: Reals, carriers: NDArray[np.integer]) -> Complexes:
    """``[ray, carrier]``: the response of each bare delay. The middle carrier is at 0 Hz."""
    frequencies = (carriers - (mode.carriers - 1) / 2) * mode.carrier_spacing_hz
    return np.exp(-2j * np.pi * np.outer(delays, frequencies))


class StaticRays:
    """Rays that stand still. Each response is scaled to unit mean power over the carriers."""

    def __init__(self, mode: Grid, delays: Reals, weights: Complexes, interference: float) -> None:
        self.delays, self.interference = delays, interference
        phasors = delay_phasors(mode, delays, np.arange(mode.carriers))
        self._overlaps = np.einsum("rk,sk->rs", phasors, phasors.conj()) / mode.carriers
        self.tabled = self._scaled(weights)

    def draw(self, rng: np.random.Generator) -> Complexes:
        """The same rays somewhere else, which is to say with other phases."""
        return self._scaled(self.tabled[0] * np.exp(2j * np.pi * rng.random(len(self.delays))))

    def _scaled(self, weights: Complexes) -> Complexes:
        power = np.einsum("r,rs,s", weights, self._overlaps, weights.conj()).real
        return weights[None] / np.sqrt(power)


def _echo(config: Multipath, mode: Grid) -> tuple[Reals, Reals, float]:
    """Delays, amplitudes and interference, with the FFT window set by the first path."""
    delay, level = config.echo_delay * mode.guard_seconds, 10 ** (config.echo_level_db / 20)
    overlap = np.clip(1 - (delay - mode.guard_seconds) / mode.useful_seconds, 0, 1)
    kept = level * overlap * np.sinc(config.echo_shift_hz * overlap * mode.useful_seconds)
    power = 1 + kept**2
    amplitudes = np.array([1, kept]) / np.sqrt(power)
    return np.array([0, delay]), amplitudes, float((level**2 - kept**2) / power)


class _ShiftedEcho:
    """The echo's phase turns through the frame, from a random start."""

    def __init__(
        self, delays: Reals, amplitudes: Reals, interference: float, cycles: Reals
    ) -> None:
        self.delays, self.interference = delays, interference
        self._amplitudes, self._cycles = amplitudes, cycles

    def draw(self, rng: np.random.Generator) -> Complexes:
        echo = np.exp(2j * np.pi * (self._cycles + rng.random()))
        return np.stack([np.ones_like(echo), echo], axis=1) * self._amplitudes


class FadingRays:
    """Rayleigh rays with the Jakes spectrum, each a sum of tones with Gaussian weights.

    Tones at the Chebyshev nodes make the autocorrelation a quadrature of J0's integral, which is
    exact once there are enough for the time that the symbols span.
    """

    def __init__(
        self, delays: Reals, powers: Reals, doppler_hz: float, mode: Grid, times: Reals
    ) -> None:
        self.delays, self._amplitudes = delays, np.sqrt(powers / powers.sum())

        radians = 2 * math.pi * doppler_hz * (np.ptp(times) + mode.useful_seconds)
        count = math.ceil(radians / 2 + 4 * radians ** (1 / 3)) + 1
        shifts = doppler_hz * np.cos(np.pi * (np.arange(count) + 0.5) / count)
        # A carrier keeps a tone's mean over the FFT window. The rest falls on its neighbours.
        kept = np.sinc(shifts * mode.useful_seconds)
        self.interference = float(1 / np.mean(kept**2) - 1)
        tones = kept[:, None] * np.exp(2j * np.pi * np.outer(shifts, times))
        self._tones = (tones / np.sqrt(np.sum(kept**2))).astype(np.complex64)

    def draw(self, rng: np.random.Generator) -> Complexes:
        gaussians = complex_noise(rng, (len(self.delays), len(self._tones)), 1.0)
        return weighted_sums(gaussians, self._tones).T * self._amplitudes
