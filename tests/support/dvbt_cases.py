"""GNU Radio's three DVB-T transmissions."""

import hashlib
import json
from functools import cache

import numpy as np
from support.paths import DATA

from goldcell.refmodel.standards.dvbt_mode import TMode

NAMES = ("t-2k-16qam-23", "t-2k-qpsk-78", "t-8k-64qam-23")


def digest(array):
    if np.iscomplexobj(array):
        array = np.rint(256 * np.stack([array.real, array.imag], -1)).astype("<i2")
    else:
        array = array.astype(np.uint8)
    return hashlib.sha256(array.tobytes()).hexdigest()


class Case:
    """``arrays`` has ``ts``, ``cell_words`` and ``cells`` whole, and the start of other stages."""

    def __init__(self, name):
        self.arrays = dict(np.load(DATA / "dvbt" / f"{name}.npz"))
        self.config = json.loads(str(self.arrays.pop("config")))
        self._digests = json.loads(str(self.arrays.pop("digests")))
        self.mode = TMode(**{key: self.config[key] for key in ("fft", "modulation", "rate")})
        self.arrays["cells"] = self.arrays.pop("points")[self.arrays["cell_words"]]
        assert self.matches("cells", self.arrays["cells"])

    def matches(self, stage, array):
        """Whether this is the whole of GNU Radio's stage."""
        shape, sha256 = (self._digests[kind][stage] for kind in ("shapes", "sha256"))
        return list(array.shape) == shape and digest(array) == sha256


load_case = cache(Case)
