"""What each symbol and each carrier counts for, in the estimate and in the demapper."""

import numpy as np

from goldcell.refmodel.arrays import Cells, Reals
from goldcell.refmodel.estimation.estimator import Estimate, estimate, gain_of
from goldcell.refmodel.estimation.pilot_grid import PilotGrid
from goldcell.refmodel.estimation.spurs import HARMLESS, on_data

_OUTLIER = 3.0
_QUIET_SYMBOLS = 6
_AMPLE = 5e-3  # noise over the channel's power at which every mode decodes
_ROUNDS = 3
_MOSTLY_GAIN = 0.3
_FAINTEST = 0.05
_SLIGHT = 0.9


def _trust(found: Estimate, heard: Reals) -> Reals:
    misfits = np.sort(found.misfits[heard > 0])
    usual = float(np.median(misfits))
    # Where most symbols are too noisy to decode, the rest set the scale.
    quiet = float(misfits[:_QUIET_SYMBOLS][-1])
    if usual > _OUTLIER * quiet:
        usual = min(usual, max(quiet, _AMPLE * found.power))
    else:
        usual = max(usual, found.noise_var)
    usual = max(usual, HARMLESS / _OUTLIER * found.power)
    return heard * np.where(found.misfits > _OUTLIER * usual, usual / (found.misfits + 1e-30), 1)


def _regained(grid: PilotGrid, carriers: Cells, found: Estimate, trust: Reals) -> bool:
    """Scales, in place, each symbol whose misfit is largely one of gain or phase."""
    changed = False
    for symbol in np.flatnonzero((trust > 0) & (trust < 1)):
        gain, share = gain_of(grid, carriers, found, int(symbol))
        if share > _MOSTLY_GAIN and abs(gain) > _FAINTEST:
            carriers[symbol] /= gain
            changed = True
    return changed


def weighed(grid: PilotGrid, carriers: Cells, method: str, heard: Reals) -> tuple[Estimate, Reals]:
    """The estimate, and each symbol's usual noise over its own. ``heard`` is 0 for a lost one."""
    found = estimate(grid, carriers, method, heard)
    used, trust = heard, _trust(found, heard)
    for attempt in range(_ROUNDS):
        # The first estimate is itself bent by the symbols that are hit.
        changed = attempt > 0 and _regained(grid, carriers, found, trust)
        if not changed and (trust <= 2 * used).all() and (used <= 2 * trust).all():
            break
        found = estimate(grid, carriers, method, trust)
        used, trust = trust, _trust(found, heard)
    return found, trust


def carrier_weights(grid: PilotGrid, carriers: Cells, found: Estimate, trust: Reals) -> Reals:
    """Each carrier's usual noise over its own."""
    noise_var = found.noise_var + found.error_var
    shown = on_data(grid, carriers, found.responses, trust == 1, noise_var)
    usual = max(noise_var, HARMLESS * found.power)
    weights = usual / (noise_var + np.maximum(found.interference, shown))
    return np.where(weights < _SLIGHT, weights, 1)
