"""Fixed-point arithmetic on numpy integers, with a bridge to fxpmath."""

from goldcell.refmodel.fixed.arithmetic import add, multiply, quantize, resize, subtract, to_float
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.fixed.fxp import from_fxp, to_fxp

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
