"""Configs of the Viterbi decoder from all over its space, and input for them."""

import numpy as np

from goldcell.refmodel.standards.dvbt import RATES

OTHER_CODES = ("7,5", "23,35", "171,-133", "133,171,165", "133,171,145,133", "561,753")


def random_keys(seed, generators="171,133"):
    rng = np.random.default_rng(seed)
    keys = {
        "generators": generators,
        "llr_bits": 1 + seed % 8,
        "llr_sign": int(rng.choice([1, -1])),
        "traceback": int(rng.integers(16, 50)),
        "start": str(rng.choice(["zero", "unknown"])),
        "terminated": bool(rng.integers(2)),
        "input": str(rng.choice(["punctured", "punctured", "depunctured"])),
    }
    return keys | ({"rate": RATES[seed % 5]} if generators.startswith("171,") else {})


def random_llrs(config, count, seed=0):
    port = config.llr_format
    return np.random.default_rng(seed).integers(port.min_raw, port.max_raw + 1, count)
