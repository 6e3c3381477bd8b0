"""Frequency-selective channels, as a gain at each (symbol, carrier) place of a T2 frame."""

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells, Complexes
from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.channel.config import MULTIPATH_CHANNELS, Multipath
from goldcell.refmodel.channel.rays import StaticRays, delay_phasors, rays_of, weighted_sums
from goldcell.refmodel.ofdm.mode import Grid
from goldcell.refmodel.ofdm.placement import Places

__all__ = ["MAX_ANTENNAS", "MULTIPATH_CHANNELS", "Multipath", "MultipathChannel"]

MAX_ANTENNAS = 8


class MultipathChannel:
    """A link of unit mean power from each transmitter to each antenna. Make it once per run.

    ``interference`` is the power that Doppler, or an echo beyond the guard, spreads between cells.
    The gains leave it out, so add it to the noise variance.
    """

    def __init__(self, config: Multipath, mode: Grid, places: Places, antennas: int = 1) -> None:
        antennas = parse_value("antennas", integer(1, MAX_ANTENNAS), antennas)
        self._mode, self._places = mode, _checked(mode, places)
        self._shape = (antennas, mode.transmitters, *self._places.symbol.shape)
        self._links = antennas * mode.transmitters
        symbols, self._rows = np.unique(self._places.symbol.ravel(), return_inverse=True)
        carriers, columns = np.unique(self._places.carrier.ravel(), return_inverse=True)
        self._rays = rays_of(config, mode, symbols)
        self._phasors = delay_phasors(mode, self._rays.delays, carriers).astype(np.complex64)
        self.interference = self._rays.interference

        self._tabled: Cells | None = None
        if isinstance(self._rays, StaticRays):
            self._rows = np.zeros_like(self._rows)
            self._tabled = self._grid(self._rays.tabled)[0, columns]
            self._tabled.flags.writeable = False
        self._grid_index = self._rows * len(carriers) + columns

    def gains(self, rng: np.random.Generator) -> Cells:
        """One frame's ``[antenna, transmitter, *places]``, which may be read-only.

        The first link of a static channel is the tabled one. All others are drawn from ``rng``.
        """
        if self._tabled is not None and self._links == 1:
            return self._tabled.reshape(self._shape)
        gains = np.empty((self._links, len(self._grid_index)), np.complex64)
        for link, weights in enumerate(self._draw(rng)):
            if link == 0 and self._tabled is not None:
                gains[link] = self._tabled
            else:
                # The indices are in range; "clip" only spares numpy a buffer.
                self._grid(weights).take(self._grid_index, out=gains[link], mode="clip")
        return gains.reshape(self._shape)

    def plain_gains(self, rng: np.random.Generator) -> NDArray[np.complex128]:
        """:meth:`gains`, summed afresh at each place in double precision."""
        phasors = delay_phasors(self._mode, self._rays.delays, self._places.carrier.ravel())
        links = [(weights[self._rows] * phasors.T).sum(axis=1) for weights in self._draw(rng)]
        return np.reshape(links, self._shape)

    def _draw(self, rng: np.random.Generator) -> list[Complexes]:
        fixed = [self._rays.tabled] if isinstance(self._rays, StaticRays) else []
        return fixed + [self._rays.draw(rng) for _ in range(self._links - len(fixed))]

    def _grid(self, weights: Complexes) -> Cells:
        """The response in the symbols and on the carriers that the places use."""
        return weighted_sums(np.ascontiguousarray(weights, np.complex64), self._phasors)


def _checked(mode: Grid, places: Places) -> Places:
    symbol, carrier = map(np.array, places)
    if symbol.shape != carrier.shape or symbol.size == 0:
        raise InputError(
            "places need symbols and carriers of one shape that is not empty, "
            f"not {symbol.shape} and {carrier.shape}"
        )
    limits = (("symbol", symbol, mode.symbols), ("carrier", carrier, mode.carriers))
    for name, values, count in limits:
        if values.dtype.kind not in "iu" or values.min() < 0 or values.max() >= count:
            raise InputError(f"a place's {name} must be a whole number from 0 to {count - 1}")
    return Places(symbol, carrier)
