"""Demapper configs and the check of the twins, for the model's tests and the RTL's."""

import numpy as np
from numpy.testing import assert_array_equal

from goldcell.errors import InputError
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.frames import stream_to_frames
from goldcell.refmodel.mapping.qam.model import demap_stream
from goldcell.refmodel.mapping.qam.nodes import twin_of
from goldcell.refmodel.mapping.qam.stimulus import demapper_stimulus

SEARCHES = ("sliced", "full", "quadrant", "subquadrant")
METRICS = ("euclidean", "manhattan", "two-branch")
FINE = {
    "input_bits": 16,
    "max_snr_db": 30,
    "cordic_stages": 14,
    "guard_bits": 3,
    "distance_bits": 9,
    "distance_frac_bits": 6,
    "llr_bits": 12,
    "llr_frac_bits": 6,
}

_CHOICES = {
    "modulation": ("qpsk", "16qam", "64qam", "256qam", "any"),
    "rotation": (True, True, False, "any"),
    "search": ("sliced", "sliced", *SEARCHES),
    "metric": METRICS,
    "trained_on": ("awgn", "rayleigh", "rme"),
    "ones_complement": (True, False),
    "cycles_per_cell": (1, 2, 4, 8, 16, 32),
    "input_bits": (4, 5, 8, 10, 12, 15, 16),
    "input_frac_bits": (None, None, 0, 2, 8, 14),
    "max_snr_db": (0, 10, 25, 39, 48),
    "cordic_stages": (4, 7, 10, 16),
    "zone_stages": (1, 3, 8),
    "guard_bits": (1, 2, 6),
    "distance_bits": (3, 5, 6, 9),
    "distance_frac_bits": (0, 2, 3, 6),
    "square_frac_bits": (None, None, 0, 3, 14),
    "llr_bits": (2, 5, 6, 8, 12),
    "llr_frac_bits": (None, None, -4, 0, 8),
    "llr_scale": (1, 1, 1 / 16, 0.7, 16),
    "llr_sign": (1, -1),
    "llr_rounding": ("floor", "toward-zero", "half-up", "half-even"),
    "llr_overflow": ("symmetric", "saturate"),
}


def random_config(seed, **fixed):
    """Leans to the ends of each key's range, where widths go wrong."""
    rng = np.random.default_rng(seed)
    while True:
        keys = {name: values[rng.integers(len(values))] for name, values in _CHOICES.items()}
        keys |= fixed
        if "quadrant" in keys["search"]:
            keys.setdefault("candidates", (1, 3, 4, 11, 40)[rng.integers(5)])
        try:
            return DemapperConfig(**keys)
        except InputError:
            continue


def assert_twins_agree(config, words):
    stream = demapper_stimulus(config, 3, words)
    fast = demap_stream(config, stream).output.data["llr"]
    for start, frame in zip(stream.starts, stream_to_frames(config, stream), strict=True):
        plain = twin_of(config, frame.mode).demap(frame.i, frame.q, frame.gain, frame.log2_snr)
        own = fast[start : start + len(plain)]
        assert_array_equal(own[:, : plain.shape[1]], plain, err_msg=str(config))
        assert not own[:, plain.shape[1] :].any()
