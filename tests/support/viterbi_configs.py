"""Configs of the Viterbi decoder from all over its space, and input for them."""

import numpy as np

from goldcell.refmodel.standards.dvbt import RATES

OTHER_CODES = ("7,5", "23,35", "171,-133", "133,171,165", "133,171,145,133", "561,753")
# Patterns that open with a gap, that share a rate, that invert, and that have more rows.
PUNCTURED = {
    "wifi": {"standard": "wifi"},
    "ccsds": {"standard": "ccsds"},
    "pairs": {"generators": "15,17", "puncturing": "011,110/11,-01/1,1"},
    "threes": {"generators": "15,17,13", "puncturing": "11,10,01/1,1,1/011,110,-100"},
    "fours": {"generators": "15,17,13,-11", "puncturing": "1011,1110,1100,1000/1,0,1,1"},
}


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
