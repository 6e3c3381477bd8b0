"""Which carriers of a DVB-T symbol hold data (EN 300 744, sections 4.4 to 4.6)."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.config import one_of, parse_value
from goldcell.refmodel.standards.dvbt import FFT_SIZES, dvbt_table

PILOT_PHASES = 4
PILOT_SHIFT = 3


def data_carriers(fft: str, symbol: int) -> NDArray[np.intp]:
    """The carrier of each data cell of a frame's symbol. Carrier 0 is the lowest."""
    return _data_carriers(parse_value("fft", one_of(*FFT_SIZES), fft), symbol % PILOT_PHASES)


@cache
def _data_carriers(fft: str, phase: int) -> NDArray[np.intp]:
    table = dvbt_table("modes")[fft]
    free = np.ones(table["k_total"], bool)
    free[PILOT_SHIFT * phase :: PILOT_SHIFT * PILOT_PHASES] = False
    free[table["continual_pilots"] + table["tps_carriers"]] = False
    carriers = np.flatnonzero(free)
    carriers.flags.writeable = False
    return carriers
