"""LLRs on their way into a decoder's port."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fixed.format import Format


def round_llrs(natural: NDArray[np.floating[Any]], llr: Format) -> Ints:
    """Raw LLRs from natural-log ones: half to even, and symmetric, as the demapper's default."""
    if llr.width == 1:
        return -(natural < 0).astype(np.int16)
    return np.clip(np.rint(natural / llr.step), -llr.max_raw, llr.max_raw).astype(np.int16)


def port_llrs(llrs: NDArray[Any], port: Format, saturations: Counter[str]) -> NDArray[Any]:
    """A user's raw LLRs as whole numbers that fit the port, of any type."""
    if llrs.dtype.kind in "bc":
        raise InputError(f"llr must hold raw integers, not {llrs.dtype}")
    if llrs.dtype.kind == "f":
        wrong = llrs[~np.isfinite(llrs) | (llrs != np.floor(llrs))]
        if wrong.size:
            scale = f"divide natural-log LLRs by {port.step:g}" if port.frac_bits else "scale them"
            raise InputError(
                f"llr must hold raw integers, not {wrong[0]:g}; {scale} and round them"
            )
    low, high = port.min_raw, port.max_raw
    if port.width == 1:  # only the sign is asked for, so nothing is lost
        return -(llrs < 0).view(np.int8)
    if llrs.min(initial=0) < low or llrs.max(initial=0) > high:
        llrs = llrs.astype(np.float64)
        saturations["input_llr"] += int(np.count_nonzero((llrs < low) | (llrs > high)))
        llrs = np.clip(llrs, low, high)
    return llrs
