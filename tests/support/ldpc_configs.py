"""Configs of the LDPC decoder from all over its space."""

import numpy as np
from support.bch_words import CODES, keys_of

from goldcell.refmodel.fec.ldpc.config import RULES


def random_keys(seed):
    rng = np.random.default_rng(seed)
    code = CODES[rng.choice([n for n, code in enumerate(CODES) if code.frame == "short"])]
    message_bits = int(rng.integers(4, 10))
    return keys_of(code) | {
        "rule": RULES[seed % 3],
        "llr_bits": int(rng.integers(3, 9)),
        "llr_sign": int(rng.choice([1, -1])),
        "message_bits": message_bits,
        "posterior_bits": message_bits + int(rng.integers(1, 4)),
        "reach": "auto" if seed % 3 else rng.choice(["auto", 0, 40, 200]),
    }
