"""Find the carriers that narrow interference hits, and keep their pilots out of the estimate."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from goldcell.refmodel.base.arrays import Cells, Mask, Reals, Singles
from goldcell.refmodel.frontend.estimation.wiener import FrequencyModes, TimeFiltered
from goldcell.refmodel.ofdm.diversity import power_of
from goldcell.refmodel.ofdm.pilot_grid import Lattice, PilotGrid
from goldcell.runtime.jit import cached_njit

HARMLESS = 5e-4
"""Noise over the channel's power that no mode feels, so that it is not worth a weight."""

_ERRATIC = 8.0
_HIT = 4.0  # Doppler's interference follows the channel's power, and varies by nearly as much
_CHANCE = 1e-7  # that noise alone marks a carrier
_ROUNDS = 4
_ENOUGH_SYMBOLS = 40
_SLOW_SYMBOLS = 5  # over which the channel's power hardly changes
_SKIRT = 0.12 / np.maximum(np.arange(-64, 65) ** 2, 0.12)  # a tone's power in the bins around it


def steady(responses: NDArray[np.inexact], present: Mask) -> Mask:
    """The carriers whose ``responses[symbol, carrier]`` do not change far more than the rest."""
    step = max(len(responses) // _ENOUGH_SYMBOLS, 1)
    both = present[1::step] & present[:-1:step]
    later, earlier, pairs = responses[1::step] * both, responses[:-1:step] * both, both.sum(axis=0)
    if not (known := pairs >= 3).any():
        return ~known
    changes = np.sum(np.abs(later - earlier) ** 2, axis=0) / np.maximum(pairs, 1)
    # In a fading channel a strong carrier changes more, but not for its size.
    shares = changes * pairs / (np.sum(np.abs(later) ** 2, axis=0) + 1e-30)
    return (changes <= _ERRATIC * np.median(changes[known])) | (
        shares <= 2 * np.median(shares[known])
    )


@lru_cache(maxsize=8)
def _chance_limits(most: int) -> Reals:
    counts = np.maximum(np.arange(most + 1), 1)
    return special.gammainccinv(counts, _CHANCE) / counts


def _by_chance(counts: NDArray[np.number]) -> Reals:
    """The most that the mean of so many powers of unit noise comes to."""
    return _chance_limits(int(counts.max()))[counts.astype(np.intp)]


class ColumnNoise(NamedTuple):
    """How far the pilots of each column of a lattice lie from the estimate."""

    misfits: Reals
    limits: Reals
    """Above these a column is hit."""
    weights: Reals
    """Of each symbol."""
    counts: Reals
    """Of each column's pilots."""

    @staticmethod
    def of(
        lattice: Lattice, left: Singles, weights: Reals, noise_var: float, power: float
    ) -> "ColumnNoise":
        """``left`` is the power of each pilot's misfit."""
        counts = np.maximum((lattice.powers > 0) @ (weights > 0).astype(float), 1)[lattice.kind_of]
        sums = np.bincount(lattice.column_of, left * weights[lattice.symbols], len(counts))
        usual = max(float(np.median(sums / counts)), noise_var)
        limits = np.maximum(usual * np.maximum(_by_chance(counts), _HIT), HARMLESS * power)
        return ColumnNoise(sums / counts, limits, weights, counts)

    @property
    def hit(self) -> Mask:
        return self.misfits > self.limits


def mended(
    received: Cells, filtered: TimeFiltered, frequency: FrequencyModes, noise: ColumnNoise
) -> tuple[Cells, Reals]:
    """The columns, with what the others predict in those that are hit; and each one's misfit.

    Every estimator can then take them as they are. A hit column spoils the fit of its neighbours,
    so the weights are found in rounds.
    """
    lattice, time, windows = filtered.lattice, filtered.time, frequency.windows
    columns, misfits = received.copy(), np.zeros(len(noise.misfits))
    shapes, mode_powers = frequency.shapes, np.mean(time.shapes**2, axis=0)[:, None]
    for window in np.unique(
        np.searchsorted(windows.bounds, np.flatnonzero(noise.hit), "right") - 1
    ):
        own = windows.members[window]
        values, found = lattice.values[:, own], noise.misfits[own]
        errors = filtered.unknown[:, lattice.kind_of[own]].swapaxes(1, 2)
        for _ in range(_ROUNDS):
            extra = found * (found > noise.limits[own]) / mode_powers
            # A filtered mode is its true value times 1 - error, and noise.
            weighted = shapes.conj().T / (errors + (1 - errors) * extra)[..., None, :]
            system = (weighted * (1 - errors)[..., None, :]) @ shapes + np.eye(shapes.shape[1])
            amounts = np.linalg.solve(system, weighted @ filtered.modes[..., own, None])
            modes = np.ascontiguousarray((shapes @ amounts)[..., 0], np.complex64)
            expected = values * time.in_symbols(modes)
            left = power_of(received[:, own] - expected) * (values != 0)
            found = noise.weights @ left / noise.counts[own]
        hit = (own >= windows.bounds[window]) & (own < windows.bounds[window + 1])
        hit &= found > noise.limits[own]
        columns[:, own[hit]], misfits[own[hit]] = expected[:, hit], found[hit]
    return columns, misfits


def between_columns(grid: PilotGrid, misfits: list[Reals], noise_var: float) -> Reals:
    """The interference on every carrier, from the misfits of each lattice's hit columns."""
    carriers = np.arange(grid.shape.carriers)
    places = np.concatenate([carriers[lattice.columns] for lattice in grid.lattices])
    order, powers = np.argsort(places), np.maximum(np.concatenate(misfits), noise_var)
    # A tone's amplitude falls as one over the distance.
    spread = np.interp(carriers, places[order], powers[order] ** -0.5) ** -2 - noise_var
    return np.where(spread > 0.01 * noise_var, spread, 0)


@cached_njit(nogil=True, fastmath=True)
def _add_powers(
    parts: Singles, counted: Mask | None, rows: NDArray[np.intp], sums: Singles
) -> None:
    for row in rows:
        own = parts[row]
        for n in range(len(sums)):
            power = own[2 * n] * own[2 * n] + own[2 * n + 1] * own[2 * n + 1]
            sums[n] += power if counted is None else power * np.float32(counted[row, n])


def on_data(
    grid: PilotGrid, carriers: Cells, responses: list[Cells], rows: Mask, noise_var: float
) -> Reals:
    """The interference on every carrier, from data cells with more power than their channel gives.

    That is coarse, but also sees a tone which leaks into no pilot.
    """
    counts = grid.unknown_counts - grid.unknown[~rows].sum(axis=0)
    if not (counts > 0).any():
        return np.zeros(len(counts))
    observed, gains = np.zeros((2, len(counts)), np.float32)
    _add_powers(carriers.view(np.float32), grid.unknown, np.flatnonzero(rows), observed)
    some = np.flatnonzero(rows)[:: min(max(rows.sum() // 15, 1), _SLOW_SYMBOLS)].copy()
    for response in responses:
        _add_powers(response.view(np.float32), None, some, gains)
    expected = counts * (gains / len(some) + noise_var)
    ratios = observed / np.maximum(expected, 1e-30)
    # Null packets repeat, so that a carrier has fewer independent cells than symbols.
    middle, high = np.quantile(ratios[counts > 0][::7], [0.5, 0.84])
    hit = ratios > np.maximum(_by_chance(counts), middle + 7 * (high - middle))
    excess = np.where(hit, observed - expected, 0) / np.maximum(counts, 1)
    return np.convolve(excess, _SKIRT, "same") if hit.any() else excess
