"""Configs of the DVB-T demapper from all over its space."""

import numpy as np

from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig


def random_config(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    modulation, input_bits = pick("qpsk", "16qam", "64qam", "any"), pick(4, 5, 8, 10, 13, 16)
    hierarchy = "none" if modulation == "qpsk" else pick("none", 1, 2, 4, "any")
    return TDemapperConfig(
        modulation=modulation,
        hierarchy=hierarchy,
        priority="any" if seed % 16 == 4 and hierarchy != "none" else "hp",
        rate=pick("1/2", "any"),
        csi=pick(True, True, False),
        input_bits=input_bits,
        input_frac_bits=pick(None, None, 0, input_bits - 2),
        weight_bits=pick(None, 5, 8),
        llr_bits=seed % 8 + 1,
        llr_frac_bits=pick(None, None, -4, 8),
        llr_scale=pick(1, 1 / 16, 0.7, 16),
        llr_sign=pick(1, -1),
    )
