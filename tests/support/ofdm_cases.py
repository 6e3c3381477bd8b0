"""The carriers of GNU Radio's DVB-T2 transmissions."""

import json

import numpy as np
from support.paths import DATA

from goldcell.refmodel.ofdm.mode import OfdmMode

CASES = DATA / "t2-ofdm"


def signs(packed, shape):
    """Each cell as one of +-1 +-j. A zero counts as positive."""
    parts = 1 - 2.0 * np.unpackbits(packed, count=2 * np.prod(shape))
    return parts.view(complex).reshape(shape)


def load(name):
    """The mode, the PLP cells in order, and each transmitter's carriers."""
    case = np.load(CASES / f"{name}.npz")
    config = json.loads(str(case["config"]))
    mode = OfdmMode.from_keys({k: v for k, v in config.items() if k in OfdmMode.key_info()})
    grids = [signs(case[k], case["shape"]) for k in ("carriers", "carriers_tx2") if k in case]
    return mode, signs(case["time_interleaved"], case["cells"]), grids
