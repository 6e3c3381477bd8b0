"""Straight lines between pilots: in time along each column, and then across the carriers."""

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.frontend.estimation.delay_profile import Profile
from goldcell.refmodel.ofdm.pilot_grid import Lattice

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
    turns = np.arange(shape.carriers) * (profile.powers @ profile.delays) / shape.size
    ramp = np.exp(-2j * np.pi * turns).astype(np.complex64)
    known = np.arange(shape.carriers)[lattice.columns]
    flat = _between(known, (columns * ramp[known].conj()).T, shape.carriers)
    return np.multiply(flat.T, ramp, order="C")
