"""DVB-T symbols for the stimuli of the synchroniser and the equaliser."""

import numpy as np

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.t_frame import with_pilots


def random_carriers(signal: TSignal, first: int, count: int, rng: np.random.Generator) -> Cells:
    """``[symbol, carrier]`` with random cells, from symbol ``first`` of a superframe on."""
    cells = rng.choice(signal.constellation.points, (count, signal.data_cells))
    return with_pilots(signal, cells.astype(np.complex64), first)
