"""The modes of DVB-T (EN 300 744). On ``tuser``, a mode is its place here, as it is in TPS."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Field
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.standards.tables import load_table

DVB_T = "dvb-t"
MODULATIONS = ("qpsk", "16qam", "64qam")
FFT_SIZES = ("2k", "8k")
GUARDS = ("1/32", "1/16", "1/8", "1/4")
PUNCTURING = {
    "1/2": ("1", "1"),
    "2/3": ("10", "11"),
    "3/4": ("101", "110"),
    "5/6": ("10101", "11010"),
    "7/8": ("1000101", "1111010"),
}
"""For X and for Y, a 1 in each step that sends it."""
RATES = tuple(PUNCTURING)
GENERATORS = (0o171, 0o133)
SYMBOLS_PER_FRAME = 68

PACKET_BYTES, CODED_PACKET_BYTES = 188, 204
SYNC_BYTE = 0x47

RATE = Field("rate", Format(3, False), about="0 to 4 are 1/2, 2/3, 3/4, 5/6, 7/8")


def dvbt_table(name: str) -> Any:
    return load_table("dvbt")[name]


def sent_mask(rate: str) -> NDArray[np.bool_]:
    """``[step, generator]`` over one period."""
    return np.array([[flag == "1" for flag in row] for row in PUNCTURING[rate]]).T
