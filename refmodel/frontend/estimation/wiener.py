"""Wiener filters over windows of symbols and of pilot columns.

Within a window the channel is ``sum of u[symbol, i] * a[i, j] * f[carrier, j]``, where u and f are
the eigenvectors of its correlation in time and in frequency, scaled so that the ``a`` are
independent and of unit power. A slow channel with few echoes has few ``a``, which makes long
filters cheap. Two 1-D filters solve for i and then for j; the 2-D filter solves for both at once.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from goldcell.refmodel.base.arrays import Cells, Reals
from goldcell.refmodel.frontend.estimation.delay_profile import Profile
from goldcell.refmodel.frontend.estimation.time_statistics import TimeStatistics
from goldcell.refmodel.ofdm.pilot_grid import Lattice

_SYMBOLS = (96, 48, 24)  # the longest window that has few enough modes
_MOST_MODES = 20
_FAINT_MODE = 0.02  # over the noise of one cell
_COLUMNS = 64
_FAINT_SHAPE = 1e-8


class Windows(NamedTuple):
    """Windows of ``size`` that overlap by half. Each answers from its bound to the next one's."""

    size: int
    starts: NDArray[np.int64]
    bounds: NDArray[np.int64]

    @staticmethod
    def over(total: int, size: int) -> "Windows":
        size = min(size, total)
        starts = np.append(np.arange(0, total - size, max(size // 2, 1)), total - size)
        middles = (starts[1:] + starts[:-1] + size) // 2
        return Windows(size, starts, np.concatenate([[0], middles, [total]]))

    @property
    def members(self) -> NDArray[np.int64]:
        return self.starts[:, None] + np.arange(self.size)


class TimeModes:
    def __init__(self, statistics: TimeStatistics, symbols: int, longest_gap: int) -> None:
        self.noise_var = statistics.noise_var
        for size in _SYMBOLS:
            self.windows = Windows.over(symbols, max(size, 3 * longest_gap))
            correlation = statistics.correlation(np.arange(self.windows.size))
            powers, vectors = np.linalg.eigh(linalg.toeplitz(correlation))
            kept = powers >= min(_FAINT_MODE * self.noise_var, powers[-1])
            if kept.sum() <= _MOST_MODES:
                break
        self.shapes: Reals = vectors[:, kept] * np.sqrt(powers[kept])
        """``[symbol, mode]``"""

    def in_symbols(self, modes: Cells) -> Cells:
        """From ``[window, mode, carrier]`` to ``[symbol, carrier]``."""
        bounds, shapes = self.windows.bounds, self.shapes.astype(np.float32)
        response = np.empty((bounds[-1], modes.shape[-1]), np.complex64)
        # matmul leaves BLAS for a slow loop of its own if there is one mode.
        product = np.matmul if shapes.shape[1] > 1 else np.multiply
        for start, low, high, part in zip(
            self.windows.starts, bounds, bounds[1:], modes, strict=False
        ):
            rows = response[low:high].view(np.float32)
            product(shapes[low - start : high - start], part.view(np.float32), out=rows)
        return response


class TimeFiltered:
    """Each column of one lattice through the filter in time. Arrays are by window first."""

    def __init__(self, time: TimeModes, lattice: Lattice, received: Cells, trust: Reals) -> None:
        self.time, self.lattice = time, lattice
        shapes, members, weights = time.shapes, time.windows.members, trust / time.noise_var
        matched = (received * lattice.values).view(np.float32)
        self.matched = np.array(
            [
                ((shapes.T * weights[rows]).astype(np.float32) @ matched[rows[0] : rows[-1] + 1])
                for rows in members
            ]
        ).view(np.complex64)
        """``[window, mode, column]``"""
        precisions = (lattice.powers * weights)[:, members].swapaxes(0, 1)
        self.information: Reals = (shapes.T * precisions[:, :, None, :]) @ shapes
        """``[window, kind of column, mode, mode]``"""
        errors = np.linalg.inv(self.information + np.eye(shapes.shape[1]))
        self.modes = np.empty(self.matched.shape, np.complex64)
        for kind, columns in enumerate(lattice.of_kind):
            self.modes[..., columns] = errors[:, kind] @ self.matched[..., columns]
        self.unknown: Reals = np.einsum("wkii->wki", errors)
        """The share of each mode's power that stays unknown: ``[window, kind of column, mode]``"""
        shares = np.bincount(lattice.kind_of) / len(lattice.kind_of)
        self.errors: Reals = np.einsum("wkij,k->wij", errors, shares)
        """The covariance of the modes' errors, in the mean over the columns."""
        self._noise = np.einsum("wkii,k->wi", errors - errors @ errors, shares)

    def for_profile(self) -> tuple[Cells, float]:
        """Rows whose powers add up to the channel's, and the noise that is in them."""
        powers = np.mean(self.time.shapes**2, axis=0) / len(self.modes)
        rows = self.modes * np.sqrt(powers, dtype=np.float32)[:, None]
        return rows.reshape(-1, rows.shape[-1]), float(np.sum(self._noise * powers))


class FrequencyModes:
    def __init__(self, profile: Profile, lattice: Lattice) -> None:
        self._lattice, self._carriers = lattice, profile.shape.carriers
        self.windows = Windows.over(len(lattice.kind_of), _COLUMNS)
        correlation, spacing = profile.correlation(), lattice.spacing
        pilots = spacing * np.arange(self.windows.size)
        powers, vectors = np.linalg.eigh(correlation[np.subtract.outer(pilots, pilots)])
        kept = powers > _FAINT_SHAPE * powers[-1]
        self.powers: Reals = powers[kept]
        self.shapes = vectors[:, kept] * np.sqrt(self.powers)
        """``[column, mode]``"""
        # A lattice may stop short of either edge of the band by up to its spacing.
        carriers = np.arange(-spacing, pilots[-1] + spacing + 1)
        between = correlation[np.subtract.outer(carriers, pilots) % len(correlation)]
        self._on_carriers = (between @ (self.shapes / self.powers)).T.astype(np.complex64)

    def matched(self, columns: Cells) -> NDArray[Any]:
        """From ``[..., column]`` to ``[..., window, mode]``."""
        return columns[..., self.windows.members] @ self.shapes.conj()

    def on_carriers(self, amounts: NDArray[Any]) -> Cells:
        """From ``[..., window, mode]`` to ``[..., carrier]``."""
        first, spacing = self._lattice.first, self._lattice.spacing
        bounds = first + spacing * self.windows.bounds
        bounds[[0, -1]] = 0, self._carriers
        origins = first + spacing * (self.windows.starts - 1)
        reaches = list(zip(bounds[:-1] - origins, bounds[1:] - origins, strict=True))
        amounts, parts, done = amounts.astype(np.complex64), [], 0
        for (low, high), alike in groupby(reaches):
            own = amounts[..., done : (done := done + len(list(alike))), :]
            part = own.reshape(-1, own.shape[-1]) @ self._on_carriers[:, low:high]
            parts.append(part.reshape(*own.shape[:-2], -1))
        return np.concatenate(parts, axis=-1)


def two_filters(filtered: TimeFiltered, frequency: FrequencyModes) -> Cells:
    # Where symbols are missing the modes' errors go together, so they are taken apart first.
    errors, mixtures = np.linalg.eigh(filtered.errors)
    apart = np.einsum("wim,wiaj->wmaj", mixtures, frequency.matched(filtered.modes), optimize=True)
    apart /= (1 - errors[..., None, None]) * frequency.powers + errors[..., None, None]
    amounts = np.einsum("wim,wmaj->wiaj", mixtures, apart, optimize=True)
    return filtered.time.in_symbols(frequency.on_carriers(amounts))


def _alike(rows: Iterable[NDArray[Any]]) -> list[list[int]]:
    groups: dict[bytes, list[int]] = {}
    for index, row in enumerate(rows):
        groups.setdefault(row.tobytes(), []).append(index)
    return list(groups.values())


def joint_filter(filtered: TimeFiltered, frequency: FrequencyModes) -> Cells:
    amounts = frequency.matched(filtered.matched).swapaxes(1, 2).copy()
    kinds, shapes = filtered.lattice.kind_of[frequency.windows.members], frequency.shapes
    size = amounts.shape[2] * amounts.shape[3]
    # Windows with the same pattern of pilots share their equations.
    for across in _alike(kinds):
        present = np.unique(own := kinds[across[0]])
        overlaps = [shapes[own == kind].conj().T @ shapes[own == kind] for kind in present]
        for along in _alike(filtered.information):
            system = np.tensordot(filtered.information[along[0], present], overlaps, (0, 0))
            system = system.swapaxes(1, 2).reshape(size, size) + np.eye(size)
            chosen = np.ix_(along, across)
            solved = np.linalg.solve(system, amounts[chosen].reshape(-1, size).T)
            amounts[chosen] = solved.T.reshape(len(along), len(across), *amounts.shape[2:])
    return filtered.time.in_symbols(frequency.on_carriers(amounts.swapaxes(1, 2)))
