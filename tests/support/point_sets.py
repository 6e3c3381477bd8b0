"""Constellations for the tests of the demapper."""

import numpy as np
from support.qam_configs import random_config

from goldcell.refmodel.standards.named_points import MODULATIONS_OF, named_points, rates_with_points


def every_named():
    """Each distinct constellation once, with keys that name it."""
    found = {}
    for standard, modulations in {**MODULATIONS_OF, None: ("1024qam", "4096qam")}.items():
        for modulation in modulations:
            for rate in rates_with_points(modulation, standard) or [None]:
                for frame in ("normal", "short"):
                    keys = {"modulation": modulation, "standard": standard, "rate": rate}
                    keys["frame"] = frame
                    found.setdefault(named_points(**keys), keys)
    return found


def random_points(seed, bits):
    return np.random.default_rng(seed).normal(size=(1 << bits, 2)) @ [1, 1j]


def table_of(points):
    rows = (f"{label},{float(x.real)!r},{float(x.imag)!r}\n" for label, x in enumerate(points))
    return "label,i,q\n" + "".join(rows)


def random_point_config(seed, **fixed):
    """Any keys, on points that are scattered, mirrored in one axis or both, or on two axes."""
    rng = np.random.default_rng([seed, 1])
    points = random_points(seed, int(rng.integers(1, 4)))
    quadrant = np.abs(points.real) + 1j * np.abs(points.imag)
    points = [
        random_points(seed, int(rng.integers(1, 6))),
        np.concatenate([points, points.conj()]),
        np.array([quadrant, -quadrant, quadrant.conj(), -quadrant.conj()]).T.ravel(),
        np.add.outer(points.real, 1j * np.array([1, 0, -1, 0])).ravel(),
    ][seed % 4]
    keys = {"modulation": "256qam", "constellation": points, "rotation": seed % 5 == 1}
    keys["point_frac_bits"] = (None, None, 2, 12)[rng.integers(4)]
    return random_config(seed, **keys | fixed)
