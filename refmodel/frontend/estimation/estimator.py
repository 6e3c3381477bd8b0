"""The channel on every carrier, with statistics that the pilots themselves give."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells, Mask, Reals, Singles
from goldcell.refmodel.frontend.estimation.delay_profile import (
    Probes,
    Profile,
    delay_spectrum,
    find_profile,
    noise_of,
)
from goldcell.refmodel.frontend.estimation.spurs import ColumnNoise, between_columns, mended, steady
from goldcell.refmodel.frontend.estimation.time_statistics import (
    LOWEST_NOISE,
    TimeStatistics,
    measure_time,
)
from goldcell.refmodel.frontend.estimation.wiener import (
    FrequencyModes,
    TimeFiltered,
    TimeModes,
    joint_filter,
    two_filters,
)
from goldcell.refmodel.ofdm.diversity import power_of
from goldcell.refmodel.ofdm.pilot_grid import Lattice, PilotGrid
from goldcell.runtime.jit import cached_njit

_PROBED_SYMBOLS, _PROBED_AFTER_P2 = 16, 4
_POWER_SYMBOLS = 64
_SILENCE = 1e-20
_STRAY = 20.0  # a continual pilot this much further off than the rest has a spur on it
_NEAR_ALIAS = 0.9
_LEAST_TRUST = 0.5  # of the best symbol's


def _between(known: NDArray[np.int64], values: Cells, count: int) -> Cells:
    """Rows 0 to ``count``, from the rows ``known``. Beyond the last known row, that one holds."""
    places = np.interp(np.arange(count), known, np.arange(len(known)))
    low = places.astype(np.intp)
    high, share = np.minimum(low + 1, len(known) - 1), (places - low).astype(np.float32)[:, None]
    return values[low] * (1 - share) + values[high] * share


def linear_response(
    lattice: Lattice, received: Cells, trust: NDArray[np.float64], profile: Profile
) -> Cells:
    shape, columns = profile.shape, np.zeros_like(received)
    for powers, own in zip(lattice.powers, lattice.of_kind, strict=True):
        usable = trust * (powers > 0)
        if len(rows := np.flatnonzero(usable > _LEAST_TRUST * usable.max())):
            pilots = np.ix_(rows, own)
            columns[:, own] = _between(rows, received[pilots] / lattice.values[pilots], len(trust))
    # The mean delay turns the phase from column to column, which no straight line follows.
    cycles = np.arange(shape.carriers) * (profile.powers @ profile.delays) / shape.size
    ramp = np.exp(-2j * np.pi * cycles).astype(np.complex64)
    known = np.arange(shape.carriers)[lattice.columns]
    flat = _between(known, (columns * ramp[known].conj()).T, shape.carriers)
    return np.multiply(flat.T, ramp, order="C")


@dataclass(frozen=True)
class Estimate:
    responses: list[Cells]
    """``[symbol, carrier]`` of each transmitter."""
    power: float
    """Their mean power together."""
    noise_var: float
    error_var: float
    """What the estimate's own error adds to the noise of a data cell."""
    misfits: Reals
    """How far each symbol's pilots lie from the estimate, in mean power."""
    interference: Reals
    """What the pilots show on each carrier beyond the noise. It is 0 but near a spur."""
    profile: Profile


class _Fit(NamedTuple):
    """The lists are by lattice."""

    profile: Profile
    filtered: list[TimeFiltered]
    frequencies: list[FrequencyModes]
    responses: list[Cells]
    left: list[NDArray[np.float32]]
    """The power of each pilot's misfit."""
    misfits: Reals


def _statistics(grid: PilotGrid, carriers: Cells, trust: Reals) -> TimeStatistics:
    watched = grid.continual.responses(carriers)
    values = grid.continual.values * (trust == 1)[:, None]
    if measured := measure_time(watched, values * steady(watched, values != 0)):
        return measured
    # Too few symbols for that. The first has a pilot in each column, and not every delay an echo.
    rows = [carriers[:1, own.columns] * np.sign(own.values[:1]) for own in grid.lattices]
    spectrum = delay_spectrum(rows) / len(rows)
    total, noise_var = spectrum.sum() + _SILENCE, noise_of(spectrum, len(rows))
    power = max(total - noise_var, 0.01 * total) / np.mean(grid.lattices[0].values[0] ** 2)
    return TimeStatistics.of_still_channel(max(noise_var, LOWEST_NOISE * total), float(power))


def _columns(grid: PilotGrid, carriers: Cells, trust: Reals, method: str) -> list[Cells]:
    columns = [carriers[:, lattice.columns].copy() for lattice in grid.lattices]
    if grid.head and any(len(lattice.borrowed) for lattice in grid.lattices):
        count = grid.head.symbols
        first, second = estimate(grid.head, carriers[:count], method, trust[:count]).responses
        for lattice, own, sign in zip(grid.lattices, columns, (1, -1), strict=True):
            own[0, lattice.borrowed] = (first + sign * second)[0, lattice.columns][lattice.borrowed]
    return columns


def _anchor(
    grid: PilotGrid, carriers: Cells, trust: Reals, statistics: TimeStatistics
) -> tuple[Profile, list[Cells]] | None:
    """P2's profile and each lattice's response, if the echoes are too far apart for the lattices.

    PP8 allows that within the guard. The lattices then only tell what has changed since P2.
    """
    head, reach = grid.head, grid.shape.size / grid.lattices[0].spacing
    if not head or grid.shape.guard <= reach or not trust[: head.symbols].all():
        return None
    p2, after = slice(head.symbols), slice(head.symbols, head.symbols + _PROBED_AFTER_P2)
    rows = [carriers[p2, own.columns] / own.values for own in head.lattices]
    spectrum, weights = delay_spectrum(rows), grid.probes.values[after] ** 2 * trust[after, None]
    # P2's pilots have aliases too, between which the next continual pilots decide.
    probes = Probes(
        np.repeat(rows[0][-1:], len(weights), axis=0),
        grid.probes.carriers,
        grid.probes.responses(carriers)[after],
        weights / statistics.noise_var,
        True,
    )
    noise = noise_of(spectrum, len(rows) * head.symbols)
    profile = find_profile(grid.shape, head.lattices[0].spacing, spectrum, noise, probes, 0)
    if profile.span(statistics.noise_var / statistics.power) < _NEAR_ALIAS * reach:
        return None
    found = estimate(head, carriers[p2], "wiener", trust[p2], profile)
    first, *second = (response[-1] for response in found.responses)
    return profile, [first + second[0], first - second[0]] if second else [first]


def _probes(grid: PilotGrid, carriers: Cells, trust: Reals, filtered: TimeFiltered) -> Probes:
    time, watched = filtered.time, grid.probes
    members = time.windows.members
    window = int(np.argmax(trust[members].sum(axis=1)))
    count = min(_PROBED_SYMBOLS, time.windows.size)
    rows = np.linspace(0, time.windows.size - 1, count).astype(np.intp)
    symbols = members[window, rows]
    responses = watched.responses(carriers)
    usable = steady(np.abs(responses), (watched.values != 0) & (trust == 1)[:, None])
    return Probes(
        time.shapes[rows].astype(np.float32) @ filtered.modes[window],
        watched.carriers,
        responses[symbols],
        usable * watched.values[symbols] ** 2 * trust[symbols, None] / time.noise_var,
        grid.probes_signed,
    )


def _error(
    grid: PilotGrid,
    carriers: Cells,
    trust: Reals,
    spared: Mask,
    responses: list[Cells],
    noise_var: float,
) -> float:
    """From the continual pilots, which had no part in the estimate."""
    places, values = grid.continual
    used = grid.held_out & (values != 0) & (trust == 1)[:, None] & spared[places]
    if not used.any():
        return 0.0
    own = [response.take(places, axis=1) for response in responses]
    expected = np.where(grid.continual_negated, own[-1], own[0])
    left = power_of(carriers.take(places, axis=1) - values * expected) * used
    means = left.sum(axis=0) / np.maximum(used.sum(axis=0), 1)
    used &= means <= _STRAY * np.quantile(means[used.any(axis=0)], 0.75)
    return max(float(left[used].mean()) - noise_var, 0) / float(np.mean(values[used] ** 2))


@cached_njit(nogil=True, fastmath=True)
def _measure_pilots(
    columns: Cells, response: Cells, where: Any, sent: Singles, left: Singles, sums: Reals
) -> None:
    """Fills in the power of each pilot's misfit, and adds it to its symbol's sum."""
    symbols, column_of, first, spacing = where
    for n in range(len(sent)):
        symbol, column = np.uint64(symbols[n]), np.uint64(column_of[n])
        seen, gain = (
            columns[symbol, column],
            response[symbol, np.uint64(first + spacing * column_of[n])],
        )
        i, q = seen.real - sent[n] * gain.real, seen.imag - sent[n] * gain.imag
        left[n] = i * i + q * q
        sums[symbol] += left[n]


def _fit(
    grid: PilotGrid,
    carriers: Cells,
    columns: list[Cells],
    time: TimeModes,
    trust: Reals,
    method: str,
    known: Profile | int,
) -> _Fit:
    """``known`` is the profile, or the rank of the one to take."""
    lattices = grid.lattices
    filtered = [TimeFiltered(time, *pair, trust) for pair in zip(lattices, columns, strict=True)]
    if not isinstance(profile := known, Profile):
        rows, noises = zip(*(part.for_profile() for part in filtered), strict=True)
        evidence = delay_spectrum(rows), sum(noises), _probes(grid, carriers, trust, filtered[0])
        profile = find_profile(grid.shape, lattices[0].spacing, *evidence, profile)

    # Straight lines pass through every pilot, so a Wiener filter judges the pilots for them too.
    solve = joint_filter if method == "wiener-2d" else two_filters
    frequencies = [FrequencyModes(profile, lattice) for lattice in lattices]
    responses = list(map(solve, filtered, frequencies))
    left, misfits, pilots = [], np.zeros(grid.symbols), np.zeros(grid.symbols)
    for lattice, own, response in zip(lattices, columns, responses, strict=True):
        left.append(np.empty(len(lattice.sent), np.float32))
        where = lattice.symbols, lattice.column_of, lattice.first, lattice.spacing
        _measure_pilots(own, response, where, lattice.sent, left[-1], misfits)
        pilots += lattice.counts
    return _Fit(profile, filtered, frequencies, responses, left, misfits / np.maximum(pilots, 1))


def _symbol_weights(misfits: Reals, trust: Reals) -> Reals:
    """Such that a burst does not pass for a spur on every column of its symbol."""
    usual = 2 * float(np.median(misfits[trust > 0])) if trust.any() else 0.0
    return np.minimum(trust, usual / (misfits + _SILENCE))


def estimate(
    grid: PilotGrid,
    carriers: Cells,
    method: str,
    trust: Reals | None = None,
    rank: int | Profile = 0,
) -> Estimate:
    """``trust`` is each symbol's usual noise over its own: 1, or down to 0 for one that is lost.

    ``rank`` passes over so many of the likeliest echo profiles, unless it is the profile itself.
    """
    trust = np.ones(grid.symbols) if trust is None else trust
    statistics, lattices = _statistics(grid, carriers, trust), grid.lattices
    columns = _columns(grid, carriers, trust, method)
    gap = grid.symbols // max(int(np.median(np.count_nonzero(lattices[0].powers, axis=1))), 1)
    anchor = None if method == "linear" else _anchor(grid, carriers, trust, statistics)
    known, offsets = anchor or (rank, [])
    unknown = statistics.of_change(grid.symbols) if anchor else statistics
    time = TimeModes(unknown, grid.symbols, gap)
    for own, lattice, offset in zip(columns, lattices, offsets, strict=False):
        own -= lattice.values * offset[lattice.columns]
    fit, noise_var = _fit(grid, carriers, columns, time, trust, method, known), statistics.noise_var

    weights, interference = _symbol_weights(fit.misfits, trust), np.zeros(grid.shape.carriers)
    noises = [
        ColumnNoise.of(lattice, left, weights, noise_var, statistics.power)
        for lattice, left in zip(lattices, fit.left, strict=True)
    ]
    if any(noise.hit.any() for noise in noises):
        found = list(map(mended, columns, fit.filtered, fit.frequencies, noises))
        columns = [own for own, _ in found]
        interference = between_columns(grid, [misfits for _, misfits in found], noise_var)
        fit = _fit(grid, carriers, columns, time, trust, method, known)

    responses = fit.responses
    for response, offset in zip(responses, offsets, strict=False):
        response += offset
    if method == "linear":
        pairs = zip(lattices, columns, strict=True)
        responses = [linear_response(*pair, trust, fit.profile) for pair in pairs]
    error_var = _error(grid, carriers, trust, interference == 0, responses, noise_var)
    if responses[1:]:
        both, apart = responses
        responses = [(both + apart) / 2, (both - apart) / 2]
    observed = np.flatnonzero(trust) if trust.any() else np.zeros(1, int)
    observed = observed[:: max(len(observed) // _POWER_SYMBOLS, 1)]
    power = (
        sum(float(power_of(response[observed, ::23]).mean()) for response in responses) + _SILENCE
    )
    return Estimate(responses, power, noise_var, error_var, fit.misfits, interference, fit.profile)


def gain_of(
    grid: PilotGrid, carriers: Cells, found: Estimate, symbol: int
) -> tuple[complex, float]:
    """A symbol's pilots over their estimate, and the share of their misfit that this explains."""
    observed, expected = [], []
    for lattice, sign in zip(grid.lattices, (1, -1), strict=False):
        response = found.responses[0][symbol] + sign * sum(h[symbol] for h in found.responses[1:])
        known = lattice.values[symbol] != 0
        known[lattice.borrowed] &= symbol > 0
        observed.append(carriers[symbol, lattice.columns][known])
        expected.append((lattice.values[symbol] * response[lattice.columns])[known])
    y, x = np.concatenate(observed, dtype=complex), np.concatenate(expected, dtype=complex)
    energy = np.vdot(x, x).real + _SILENCE
    gain = complex(np.vdot(x, y) / energy)
    return gain, float(abs(gain - 1) ** 2 * energy / (np.vdot(y - x, y - x).real + _SILENCE))
