"""Fixed-point arithmetic on numpy integers, with a bridge to fxpmath."""

import numpy as np
from fxpmath import Fxp
from numpy.typing import ArrayLike

from goldcell.errors import InputError
from goldcell.refmodel.fixed.arithmetic import (
    Exact,
    add,
    as_format,
    as_raw,
    multiply,
    quantize,
    resize,
    subtract,
    to_float,
)
from goldcell.refmodel.fixed.format import Format

__all__ = [
    "Format",
    "add",
    "from_fxp",
    "multiply",
    "quantize",
    "resize",
    "subtract",
    "to_float",
    "to_fxp",
]


def to_fxp(raw: ArrayLike, format: Format | str) -> Fxp:
    format = as_format(format)
    return Fxp(as_raw(raw, format), format.signed, format.width, format.frac_bits, raw=True)


def from_fxp(array: Fxp) -> Exact:
    if not isinstance(array, Fxp):
        raise InputError(f"expected an fxpmath Fxp, not {type(array).__name__}")
    if np.iscomplexobj(array.val):
        raise InputError("an Fxp must be real; convert the real and imaginary parts apart")
    if array.scale != 1 or array.bias != 0:
        raise InputError("an Fxp must have scale 1 and bias 0, as a format has neither")
    format = Format(array.n_word, array.signed, array.n_frac)
    return Exact(np.array(array.val, np.int64), format)
