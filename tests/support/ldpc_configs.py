"""Configs of the LDPC decoder from all over its space."""

import numpy as np
from support.bch_words import CODES, keys_of

from goldcell.refmodel.fec.ldpc.config import RULES


def random_arithmetic(seed):
    rng = np.random.default_rng(seed)
    message_bits = int(rng.integers(4, 10))
    return {
        "rule": RULES[seed % 4],
        "llr_bits": int(rng.integers(3, 9)),
        "guard_bits": int(seed % 5 == 4),
        "llr_sign": int(rng.choice([1, -1])),
        "message_bits": message_bits,
        "posterior_bits": message_bits + int(rng.integers(0, 4)),
        "reach": "auto" if seed % 4 > 1 else rng.choice(["auto", 0, 40, 200]),
    }


def random_keys(seed):
    short = [code for code in CODES if code.frame == "short"]
    return keys_of(short[np.random.default_rng(seed).integers(len(short))]) | random_arithmetic(
        seed
    )


# Each family's lowest, middle and highest rate, at its shortest length.
FAMILIES = {
    "nr": [{"base_graph": 2, "lifting": 104}, {"lifting": 36, "layers": 13}, {"layers": 4}],
    "wifi": [{"rate": rate} for rate in ("1/2", "2/3", "5/6")],
    "ccsds": [{"rate": "1/2"}, {"rate": "2/3"}, {"rate": "7/8"}],
    "atsc3": [{"frame": "short", "rate": f"{n}/15"} for n in (2, 7, 13)],
    "dvb-s2x": [{"frame": "short", "rate": rate} for rate in ("11/45", "8/15", "32/45")],
}
