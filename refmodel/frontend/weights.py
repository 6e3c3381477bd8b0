"""What each symbol and each carrier counts for, in the estimate and in the demapper."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Cells, Reals
from goldcell.refmodel.frontend.estimation.estimator import Estimate, estimate, gain_of
from goldcell.refmodel.frontend.estimation.spurs import HARMLESS, on_data
from goldcell.refmodel.ofdm.pilot_grid import PilotGrid

_OUTLIER = 3.0
_QUIET_SYMBOLS = 6
_AMPLE = 5e-3  # noise over the channel's power at which every mode decodes
_ROUNDS = 3
_MOSTLY_GAIN = 0.3
_FAINTEST = 0.05
_SLIGHT = 0.9


class Weights(NamedTuple):
    """Each is ``noise_var`` over the noise that is there, up to 1."""

    noise_var: float
    symbols: Reals
    carriers: Reals


def _trust(found: Estimate, detected: Reals, stepped: bool) -> Reals:
    misfits = np.sort(found.misfits[detected > 0])
    usual = max(float(np.median(misfits)), found.noise_var)
    # A step ahead of the noise may leave most symbols too noisy to decode. The rest set the scale.
    if stepped and usual > _OUTLIER * (quiet := float(misfits[:_QUIET_SYMBOLS][-1])):
        usual = quiet
    hit = found.misfits > max(_OUTLIER * usual, HARMLESS * found.power)
    return detected * np.where(hit, max(usual, 1e-30) / (found.misfits + 1e-30), 1)


def _regained(grid: PilotGrid, carriers: Cells, found: Estimate, trust: Reals) -> bool:
    """Scales, in place, each symbol whose misfit is largely one of gain or phase."""
    changed = False
    for symbol in np.flatnonzero((trust > 0) & (trust < 1)):
        gain, share = gain_of(grid, carriers, found, int(symbol))
        if share > _MOSTLY_GAIN and abs(gain) > _FAINTEST:
            carriers[symbol] /= gain
            changed = True
    return changed


def weighed(
    grid: PilotGrid, carriers: Cells, method: str, detected: Reals, stepped: bool
) -> tuple[Estimate, Reals]:
    """The estimate, and each symbol's usual noise over its own. ``detected`` is 0 if lost."""
    found = estimate(grid, carriers, method, detected)
    used, trust = detected, _trust(found, detected, stepped)
    for attempt in range(_ROUNDS if stepped else 1):
        # The first estimate is itself bent by the symbols that are hit.
        changed = attempt > 0 and _regained(grid, carriers, found, trust)
        if not changed and (trust <= 2 * used).all() and (used <= 2 * trust).all():
            break
        # With no step, a misfit may be a fast fade's, whose pilots would only mislead.
        found = estimate(grid, carriers, method, trust if stepped else np.floor(trust))
        used, trust = trust, _trust(found, detected, stepped)
    return found, trust


def weights_of(grid: PilotGrid, carriers: Cells, found: Estimate, trust: Reals) -> Weights:
    quiet = found.noise_var + found.error_var
    # Beside very clean symbols, many noisy ones would be too small for the demapper's port.
    noisy = quiet / float(np.quantile(trust[trust > 0], 0.1))
    noise_var = max(min(noisy, _AMPLE * found.power), quiet)
    extra = np.maximum(
        found.interference, on_data(grid, carriers, found.responses, trust == 1, quiet)
    )
    weights = noise_var / (quiet + extra)
    hit = (weights < _SLIGHT) & (extra > HARMLESS * found.power)
    return Weights(noise_var, np.minimum(trust * noise_var / quiet, 1), np.where(hit, weights, 1))
