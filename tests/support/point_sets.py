"""Constellations for the tests of the demapper."""

import numpy as np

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
