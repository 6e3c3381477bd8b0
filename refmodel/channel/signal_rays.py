"""The multipath channels on samples: each ray a fractional delay, with a gain that may move."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from goldcell.refmodel.base.arrays import Cells, Complexes, Reals
from goldcell.refmodel.channel.config import Multipath
from goldcell.refmodel.channel.rays import StaticRays, delay_profile, rays_of
from goldcell.refmodel.channel.resampling import windowed_sinc
from goldcell.refmodel.ofdm.mode import PlainGrid
from goldcell.refmodel.ofdm.symbols import Shape

LATENCY = 16
"""Samples by which the filters of the fractional delays look ahead."""

_TONES = 64
_KNOT_CYCLES = 0.01  # of the fastest tone, between exact values of a moving gain


@dataclass(frozen=True)
class SignalRays:
    """Ray r's gain at sample n is the sum over t of ``weights[r, t] exp(2j pi shifts[r, t] n)``."""

    delays: Reals
    weights: Complexes
    shifts: Reals

    @staticmethod
    def direct() -> "SignalRays":
        return SignalRays(np.zeros(1), np.ones((1, 1), complex), np.zeros((1, 1)))

    def gains(self, samples: NDArray[np.floating], mean_over: int = 0) -> Complexes:
        """``[ray, sample]``; or their means over so many samples around those."""
        weights = self.weights * np.sinc(self.shifts * mean_over)
        phasors = np.exp(2j * np.pi * self.shifts[:, :, None] * samples)
        return np.einsum("rt,rtn->rn", weights, phasors)

    def response(self, shape: Shape, first_window: float, symbols: int, lead: float) -> Cells:
        """``[symbol, carrier]`` as an FFT sees it, ``lead`` samples before a useful part begins."""
        delays, middle = self.delays + lead, first_window + shape.size / 2
        outside = np.maximum(delays - shape.guard, 0) + np.maximum(-delays, 0)
        gains = self.gains(middle + shape.length * np.arange(symbols), shape.size).T
        gains *= np.maximum(1 - outside / shape.size, 0)
        phasors = np.exp(-2j * np.pi * np.outer(delays, shape.offsets) / shape.size)
        return gains.astype(np.complex64) @ phasors.astype(np.complex64)


def draw_rays(
    config: Multipath,
    shape: Shape,
    rate: float,
    rng: np.random.Generator,
    tabled: bool,
    echo_samples: float | None = None,
) -> SignalRays:
    """One link at ``rate`` samples a second. A static one that is not ``tabled`` has new phases.

    ``echo_samples`` is the delay of ``channel=echo``, in place of the config's share of the guard.
    """
    if config.channel == "tu6":
        delays, powers = delay_profile("tu6")
        # Evenly spaced directions, turned at random, give Jakes's spectrum in each long run.
        angles = np.pi * (np.arange(_TONES) + rng.random((len(delays), 1))) / _TONES
        weights = np.sqrt(powers / powers.sum() / _TONES)[:, None]
        weights = weights * np.exp(2j * np.pi * rng.random(angles.shape))
        return SignalRays(delays * rate, weights, config.doppler_hz / rate * np.cos(angles))
    grid = PlainGrid(1, shape.carriers, shape.size / rate, shape.guard / rate)
    if config.channel == "echo":
        echo = config.echo_delay * shape.guard if echo_samples is None else echo_samples
        delays = np.array([0, echo / rate])
        weights = np.array([1, 10 ** (config.echo_level_db / 20)], complex)
        if config.echo_shift_hz:
            weights *= np.exp(2j * np.pi * rng.random(2)) / np.linalg.norm(weights)
            shifts = np.array([0, config.echo_shift_hz])
            return SignalRays(delays * rate, weights[:, None], shifts[:, None] / rate)
        rays = StaticRays(grid, delays, weights, 0)
    else:
        found = rays_of(config, grid, np.zeros(1, int))
        assert isinstance(found, StaticRays)
        rays = found
    weights = (rays.tabled if tabled else rays.draw(rng)).T
    return SignalRays(rays.delays * rate, weights, np.zeros(weights.shape))


class RayFilter:
    """A stream through one link. What comes out is ``LATENCY`` samples late."""

    def __init__(self, rays: SignalRays) -> None:
        self._rays, self._moves = rays, bool(rays.shifts.any())
        self._knot = math.ceil(_KNOT_CYCLES / max(np.abs(rays.shifts).max(), 1e-5))
        self.memory = math.ceil(rays.delays.max()) + 2 * LATENCY
        times = np.arange(self.memory + 1) - LATENCY - rays.delays[:, None]
        taps = windowed_sinc(times, 0.5, 2 * LATENCY)
        self._size = max(1 << (4 * self.memory).bit_length(), 4096)
        responses = fft.fft(taps if self._moves else rays.weights.T @ taps, self._size)
        self._responses = responses.astype(np.complex64)
        self._history, self._done = np.zeros(self.memory, np.complex64), 0

    def _moving_gains(self, count: int) -> Cells:
        knots = self._done - LATENCY + self._knot * np.arange(count // self._knot + 2.0)
        return self._rays.gains(knots).astype(np.complex64)

    def feed(self, samples: Cells) -> Cells:
        count, hop = len(samples), self._size - self.memory
        padded = np.concatenate([self._history, samples, np.zeros(hop, np.complex64)])
        spectra = fft.fft(np.lib.stride_tricks.sliding_window_view(padded, self._size)[::hop])
        knots = self._moving_gains(count) if self._moves else None
        out, ramp = (
            np.zeros(count, np.complex64),
            np.arange(self._knot, dtype=np.float32) / self._knot,
        )
        for ray, response in enumerate(self._responses):
            part = fft.ifft(spectra * response, overwrite_x=True)[:, self.memory :].ravel()[:count]
            if knots is not None:
                part *= (knots[ray, :-1, None] + np.diff(knots[ray])[:, None] * ramp).ravel()[
                    :count
                ]
            out += part
        self._history, self._done = padded[count : count + self.memory].copy(), self._done + count
        return out
