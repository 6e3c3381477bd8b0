"""Configs and cells that the MIMO demapper's tests share."""

import numpy as np

from goldcell import InputError
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.linear_code import precode

METRICS = ("euclidean", "four-parameter", "manhattan")
SEARCHES = ("sliced", "full")


def random_config(seed, **fixed):
    rng = np.random.default_rng(seed)
    while True:
        choices = {
            "scheme": ["sm", "esm", "esm-ph", "esm-ph"],
            "bpcu": [4, 6, 8, 10],
            "imbalance_db": [0, 3, 6],
            "angle": ["auto", "auto", 0, 90, 33.3],
            "alpha": ["auto", "auto", 0.05, 0.95],
            "search": SEARCHES,
            "metric": METRICS,
            "lambda0": [0.5, 0.7, 2],
            "gamma0": [0, 0.25, 0.3, 1.9],
            "lambda1": [1, 0.9, 0.13],
            "gamma1": [0, 0.5, 0.4, 2],
            "weight_frac_bits": [2, 8, 12],
            "cycles_per_cell": [1, 2, 4, 8, 16, 32],
            "input_bits": range(6, 17),
            "input_frac_bits": ["auto", *range(14)],
            "max_snr_db": [0, 13.7, 30, 48],
            "cordic_stages": range(4, 17),
            "guard_bits": ["auto", *range(1, 7)],
            "distance_bits": ["auto", *range(3, 9)],
            "distance_frac_bits": range(7),
            "square_frac_bits": ["auto", *range(15)],
            "llr_bits": range(2, 13),
            "llr_frac_bits": ["auto", *range(-4, 9)],
            "llr_scale": [1, 1 / 16, 0.7, 16],
            "llr_sign": [1, -1],
            "llr_rounding": ["floor", "toward-zero", "half-up", "half-even"],
            "llr_overflow": ["symmetric", "saturate"],
        }
        keys = {name: options[rng.integers(len(options))] for name, options in choices.items()}
        try:
            return MimoDemapperConfig.from_keys(keys | fixed)
        except InputError:
            continue


def received(config, uses, noise_var, seed=0, h=None):
    rng = np.random.default_rng(seed)
    h = complex_noise(rng, (uses, 2, 2), 1) if h is None else np.broadcast_to(h, (uses, 2, 2))
    words = rng.integers(1 << config.bpcu, size=uses)
    y = (h * precode(config, words)[:, None]).sum(axis=2) + complex_noise(rng, (uses, 2), noise_var)
    return {"y": y, "h": h, "noise_var": np.array(noise_var)}
