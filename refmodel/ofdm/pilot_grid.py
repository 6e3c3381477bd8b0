"""Where the pilots of some OFDM symbols are, and what they send, in either standard."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Cells, Longs, Mask, Singles
from goldcell.refmodel.ofdm.symbols import Shape

_NONE = np.zeros(0, np.int64)


class Pilots(NamedTuple):
    """Each array is ``[symbol, carrier]``."""

    values: Singles
    """What the first transmitter sends; 0 where there is no pilot."""
    regular: Mask
    """All but the continual pilots. These alone are interpolated, so the others can judge that."""
    negated: Mask | None
    """Where MISO's second transmitter sends the opposite."""


class Watched(NamedTuple):
    """A few carriers, and their pilots' ``values[symbol, carrier]``."""

    carriers: Longs
    values: Singles

    @property
    def inverses(self) -> Singles:
        """One over the values, or 0. No pilot is weaker than 1."""
        return np.divide(self.values, np.maximum(self.values**2, 1), dtype=np.float32)

    def responses(self, received: Cells) -> Cells:
        """From ``received[symbol, carrier]`` of all carriers; 0 where there is no pilot."""
        return received.take(self.carriers, axis=1) * self.inverses


class Lattice:
    """Evenly spaced carriers, or columns, whose pilots meet one response."""

    def __init__(self, first: int, spacing: int, values: Singles, can_borrow: bool) -> None:
        self.first, self.spacing, self.columns = first, spacing, slice(first, None, spacing)
        self.values = np.ascontiguousarray(values[:, self.columns])
        self.borrowed = np.flatnonzero(~self.values.any(axis=0)) if can_borrow else _NONE
        """Columns that a short frame's pilots never reach. P2's estimate stands in for one."""
        self.values[0, self.borrowed] = 1
        places = np.flatnonzero(self.values != 0)
        self.symbols, self.column_of = np.divmod(places, self.values.shape[1])
        self.sent = self.values.take(places)
        self.counts = np.bincount(self.symbols, minlength=len(values))
        """Of each symbol's pilots."""
        kinds: dict[bytes, int] = {}
        powers = np.ascontiguousarray(self.values.T**2)
        self.kind_of = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in powers])
        self.powers = np.array([np.frombuffer(kind, np.float32) for kind in kinds], np.float64)
        """``[kind of column, symbol]``"""
        self.of_kind = [np.flatnonzero(self.kind_of == kind) for kind in range(len(kinds))]


class PilotGrid:
    """``probes`` lie between the columns, and so tell a delay from its aliases.

    In MISO there are two lattices: for the sum of the transmitters' responses, and for their
    difference. ``head`` is the grid of the P2 symbols alone, where their denser pilots can help.
    """

    def __init__(
        self,
        shape: Shape,
        pilots: Pilots,
        spacing: int,
        continual: Longs,
        probes: Longs = _NONE,
        head: "PilotGrid | None" = None,
        *,
        probes_signed: bool = True,
    ) -> None:
        self.shape, self.head, self.probes_signed = shape, head, probes_signed
        values, regular, negated = pilots
        self.symbols = len(values)
        self.unknown = values == 0
        """The cells that are no pilots."""
        self.unknown_counts = self.unknown.sum(axis=0)
        self.continual = Watched(continual, values.take(continual, axis=1))
        self.probes = Watched(probes, values.take(probes, axis=1))
        self.continual_negated = np.zeros(len(continual), bool)
        self.held_out = (self.continual.values != 0) & ~regular[:, continual]
        if negated is None:
            self.lattices = [Lattice(0, spacing, values * regular, False)]
            return
        self.lattices = [
            Lattice(side * spacing, 2 * spacing, values * (regular & (negated == side)), bool(head))
            for side in (0, 1)
        ]
        # P2 negates other carriers than the data symbols do.
        self.continual_negated = negated[-1, continual]
        self.continual.values[negated[:, continual] != self.continual_negated] = 0
        self.probes.values[negated[:, probes]] = 0
