"""The echo profile, from the response on evenly spaced carriers.

Such carriers give a delay only up to a multiple of some period. Pilots between them decide.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from goldcell.refmodel.base.arrays import Cells, Longs, Reals
from goldcell.refmodel.ofdm.symbols import Shape

_KAISER_BETA = 10.0
_SIDE_LOBES = 3e-7  # of that taper, with a margin
_LONE_PATH, _SPREAD_PATHS, _SPREAD_BINS = 6.0, 2.2, 17
_SPUR, _FAINT_SPUR, _SPUR_ROUNDS = 25.0, 1e-4, 5
_MOST_CUTS = 6
_AS_MAIN_PATH = 0.002
_PRIOR = 12.0  # what it costs, in noise powers, to put the whole channel one period off
_TOLERATED = 0.02  # interference over noise that does not move the FFT window


@dataclass(frozen=True)
class Profile:
    """Paths, in rising order. One within 0 to ``guard`` samples of the FFT window is harmless."""

    shape: Shape
    bins: Longs
    powers: Reals
    """Their sum is 1."""
    bins_per_symbol: int
    """The bins in the length of a useful symbol."""

    @property
    def delays(self) -> Reals:
        return self.bins.astype(np.float64) * (self.shape.size / self.bins_per_symbol)

    def span(self, noise_ratio: float) -> float:
        """In samples, of the paths that matter."""
        return float(
            np.ptp(self.delays[self.powers >= min(_TOLERATED * noise_ratio, self.powers.max())])
        )

    def correlation(self) -> NDArray[np.complex128]:
        """Between carriers, by their distance. A negative index is a negative distance."""
        return fft.fft(
            np.bincount(self.bins % self.bins_per_symbol, self.powers, self.bins_per_symbol)
        )

    def interference(self, shifts: Reals) -> Reals:
        """Over the signal, with the window later by each of so many samples."""
        delays = self.delays
        power, moment = (np.append(0, np.cumsum(x)) for x in (self.powers, self.powers * delays))
        ends = shifts + self.shape.guard
        early, late = np.searchsorted(delays, shifts), np.searchsorted(delays, ends)
        before = shifts * power[early] - moment[early]
        after = moment[-1] - moment[late] - ends * (1 - power[late])
        return 2 * (before + after) / self.shape.size

    def best_shift(self, noise_ratio: float) -> tuple[float, float]:
        """The middle of the best places for the window, and the interference that it saves."""
        shifts = np.linspace(self.delays[0] - self.shape.guard, self.delays[-1], 2049)
        costs = self.interference(shifts)
        good = shifts[costs <= costs.min() + _TOLERATED * noise_ratio]
        return (good[0] + good[-1]) / 2, float(self.interference(np.zeros(1))[0] - costs.min())


class Probes(NamedTuple):
    """In a few symbols: the response on the first lattice, and what pilots off it say."""

    columns: Cells
    carriers: NDArray[np.int64]
    responses: Cells
    weights: Reals
    """Each response's power over its noise; 0 where there is none."""
    signed: bool
    """False if each symbol's responses may all be negated, as those of TPS may."""


def _taper(places: Reals, columns: int) -> Reals:
    inside = np.maximum(1 - (2 * (places + 1) / (columns + 1) - 1) ** 2, 0)
    return special.i0(_KAISER_BETA * np.sqrt(inside)) / special.i0(_KAISER_BETA)


@lru_cache(maxsize=4)
def _column_taper(columns: int) -> NDArray[np.float32]:
    return _taper(np.arange(float(columns)), columns).astype(np.float32)


def _impulse_responses(rows: Cells, size: int) -> Cells:
    return fft.ifft(rows * _column_taper(rows.shape[1]), size)


def _without_spurs(responses: Cells, columns: int) -> Reals:
    """The power in each bin. A spur would raise all of them unevenly, and so pass for echoes.

    What the clear paths do not explain is noise, but for the few columns that a spur hits.
    """
    taper, middle = _column_taper(columns), slice(columns // 4, -columns // 4, 3)
    spectrum = np.sum(np.abs(responses) ** 2, axis=0)
    for _ in range(_SPUR_ROUNDS):
        clear = spectrum > _LONE_PATH * np.median(spectrum[::3])
        clear = np.convolve(np.pad(clear, 2, "wrap"), np.ones(5), "valid") > 0
        left = fft.fft(responses * ~clear, overwrite_x=True)
        powers = np.sum(np.abs(left[:, :columns]) ** 2, axis=0)
        usual = np.median(powers[middle] / taper[middle] ** 2)
        least = max(_SPUR * usual, _FAINT_SPUR * spectrum.sum(), 0.03 * powers.max())
        if clear.mean() > 0.5 or not (hit := powers > least).any():
            break
        left[:, columns:] = 0
        left[:, :columns] *= hit / np.float32(1 - clear.mean())
        responses = responses - fft.ifft(left, overwrite_x=True)
        spectrum = np.sum(np.abs(responses) ** 2, axis=0)
    return spectrum


def delay_spectrum(rows: Sequence[Cells]) -> Reals:
    """The power in each bin of one period, over the rows of each lattice."""
    size = 1 << (rows[0].shape[1] - 1).bit_length()
    spectrum = np.zeros(size)
    for part in rows:
        kept = np.sum(_column_taper(part.shape[1]) ** 2)
        spectrum += _without_spurs(_impulse_responses(part, size), part.shape[1]) * size / kept
    return spectrum


def noise_of(spectrum: Reals, rows: int) -> float:
    """The noise in all bins together, from the lowest of them."""
    share = 0.3
    return float(np.quantile(spectrum, share) * rows / special.gammaincinv(rows, share)) * len(
        spectrum
    )


def _paths(spectrum: Reals, noise: float) -> tuple[Longs, Reals]:
    floor = max(noise / len(spectrum), np.quantile(spectrum, 0.1), _SIDE_LOBES * spectrum.max())
    around = np.pad(np.minimum(spectrum, _LONE_PATH * floor), _SPREAD_BINS // 2, "wrap")
    spread = np.convolve(around, np.full(_SPREAD_BINS, 1 / _SPREAD_BINS), "valid")
    found = (spectrum > _LONE_PATH * floor) | (
        (spread > _SPREAD_PATHS * floor) & (spectrum > floor)
    )
    if not found.any():
        return np.arange(len(spectrum)), np.full(len(spectrum), 1 / len(spectrum))
    powers = spectrum[found] - floor
    return np.flatnonzero(found), powers / powers.sum()


def _cuts(bins: Longs, size: int) -> list[int]:
    """The first bins of the groups of paths that stand furthest apart."""
    gaps = np.diff(bins, prepend=bins[-1] - size)
    return [int(bins[index]) for index in np.argsort(-gaps)[:_MOST_CUTS] if gaps[index] > 1]


def _unwrappings(bins: Longs, size: int, centre: float) -> list[Longs]:
    """For each way to lay the paths out in one period, the periods to add to each."""
    ways: dict[bytes, Longs] = {}
    for cut in [round(centre - size / 2) % size, *_cuts(bins, size)]:
        nearest = int(np.floor((centre - cut) / size))
        for periods in (nearest, nearest - 1, nearest + 1):
            way = periods + (bins < cut)
            ways.setdefault(way.tobytes(), way)
    return list(ways.values())


def _misfits(probes: Probes, bins: Longs, ways: list[Longs], size: int, spacing: int) -> Reals:
    places = probes.carriers / spacing
    paths = _impulse_responses(probes.columns, size)[:, bins]
    phasors = np.exp(-2j * np.pi * np.outer(bins / size, places))
    seen = probes.responses * _taper(places, probes.columns.shape[1])
    misfits = np.zeros(len(ways))
    for index, way in enumerate(ways):
        expected = sum(
            paths[:, way == periods]
            @ phasors[way == periods]
            * np.exp(-2j * np.pi * periods * places)
            for periods in np.unique(way)
        )
        agreement = np.sum(probes.weights * (seen * np.conj(expected)).real, axis=1)
        agreement = agreement if probes.signed else np.abs(agreement)
        misfits[index] = np.sum(probes.weights * np.abs(expected) ** 2) - 2 * agreement.sum()
    return misfits


def find_profile(
    shape: Shape, spacing: int, spectrum: Reals, noise: float, probes: Probes, rank: int
) -> Profile:
    """The likeliest profile, or with ``rank`` the next likeliest."""
    size, (bins, powers) = len(spectrum), _paths(spectrum, noise)
    centre = shape.guard / 2 * size * spacing / shape.size
    ways = _unwrappings(bins, size, centre)
    # An echo counts like the main path, as MISO's probes are blind to one that the sites cancel.
    weights = np.minimum(powers, _AS_MAIN_PATH) / np.minimum(powers, _AS_MAIN_PATH).sum()
    places = (bins + np.array(ways) * size) / size
    spreads = np.abs(places - (places @ weights)[:, None]) @ weights
    costs = _PRIOR * (np.abs(places - centre / size) @ weights + spreads)
    if probes.weights.any():
        costs += _misfits(probes, bins, ways, size, spacing)
    way = ways[np.argsort(costs)[min(rank, len(ways) - 1)]]
    unwrapped = bins + size * way
    order = np.argsort(unwrapped)
    return Profile(shape, unwrapped[order], powers[order], size * spacing)
