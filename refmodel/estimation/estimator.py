"""The channel on every carrier, with statistics that the pilots themselves give."""

from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.arrays import Cells, Reals
from goldcell.refmodel.estimation.delay_profile import (
    Probes,
    Profile,
    delay_spectrum,
    find_profile,
    noise_of,
)
from goldcell.refmodel.estimation.linear import linear_response
from goldcell.refmodel.estimation.pilot_grid import PilotGrid
from goldcell.refmodel.estimation.time_statistics import LOWEST_NOISE, TimeStatistics, measure_time
from goldcell.refmodel.estimation.wiener import (
    FrequencyModes,
    TimeFiltered,
    TimeModes,
    joint_filter,
    two_filters,
)
from goldcell.refmodel.link.diversity import power_of

_PROBED_SYMBOLS = 16
_SILENCE = 1e-20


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
    profile: Profile


def _statistics(grid: PilotGrid, carriers: Cells, trust: Reals) -> TimeStatistics:
    watched = grid.continual.responses(carriers[:, grid.continual.carriers])
    if measured := measure_time(watched, grid.continual.values * (trust == 1)[:, None]):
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


def _probes(grid: PilotGrid, carriers: Cells, trust: Reals, filtered: TimeFiltered) -> Probes:
    time, watched = filtered.time, grid.probes
    members = time.windows.members
    window = int(np.argmax(trust[members].sum(axis=1)))
    count = min(_PROBED_SYMBOLS, time.windows.size)
    rows = np.linspace(0, time.windows.size - 1, count).astype(np.intp)
    symbols = members[window, rows]
    return Probes(
        time.shapes[rows].astype(np.float32) @ filtered.modes[window],
        watched.carriers,
        watched.responses(carriers[:, watched.carriers])[symbols],
        watched.values[symbols] ** 2 * trust[symbols, None] / time.noise_var,
        grid.probes_signed,
    )


def _error(
    grid: PilotGrid, carriers: Cells, trust: Reals, responses: list[Cells], noise_var: float
) -> float:
    """From the continual pilots, which had no part in the estimate."""
    places, values = grid.continual
    used = grid.held_out & (values != 0) & (trust == 1)[:, None]
    if not used.any():
        return 0.0
    expected = np.where(grid.continual_negated, responses[-1][:, places], responses[0][:, places])
    left = power_of(carriers[:, places] - values * expected)[used].mean()
    return max(float(left) - noise_var, 0) / float(np.mean(values[used] ** 2))


def estimate(
    grid: PilotGrid, carriers: Cells, method: str, trust: Reals | None = None, rank: int = 0
) -> Estimate:
    """``trust`` is each symbol's usual noise over its own: 1, or down to 0 for one that is lost.

    ``rank`` passes over so many of the likeliest echo profiles.
    """
    trust = np.ones(grid.symbols) if trust is None else trust
    statistics, lattices = _statistics(grid, carriers, trust), grid.lattices
    columns = _columns(grid, carriers, trust, method)
    gap = grid.symbols // max(int(np.median(np.count_nonzero(lattices[0].powers, axis=1))), 1)
    time = TimeModes(statistics, grid.symbols, gap)
    filtered = [TimeFiltered(time, *pair, trust) for pair in zip(lattices, columns, strict=True)]

    rows, noises = zip(*(part.for_profile() for part in filtered), strict=True)
    probes = _probes(grid, carriers, trust, filtered[0])
    spectrum = delay_spectrum(rows)
    profile = find_profile(grid.shape, lattices[0].spacing, spectrum, sum(noises), probes, rank)

    responses, misfits, pilots = [], np.zeros(grid.symbols), np.zeros(grid.symbols)
    for lattice, own, part in zip(lattices, columns, filtered, strict=True):
        if method == "linear":
            responses.append(linear_response(lattice, own, trust, profile))
        else:
            solve = two_filters if method == "wiener" else joint_filter
            responses.append(solve(part, FrequencyModes(profile, lattice)))
        left = own.take(lattice.places) - lattice.sent * responses[-1].take(lattice.on_carriers)
        misfits += np.bincount(lattice.symbols, power_of(left), grid.symbols)
        pilots += np.bincount(lattice.symbols, minlength=grid.symbols)

    error_var = _error(grid, carriers, trust, responses, statistics.noise_var)
    if responses[1:]:
        both, apart = responses
        responses = [(both + apart) / 2, (both - apart) / 2]
    heard = np.flatnonzero(trust) if trust.any() else [0]
    power = (
        sum(float(power_of(response[:, ::23][heard]).mean()) for response in responses) + _SILENCE
    )
    misfits /= np.maximum(pilots, 1)
    return Estimate(responses, power, statistics.noise_var, error_var, misfits, profile)
