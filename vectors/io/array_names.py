"""Match the names in a user's file to the arrays that a core needs."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError

_PARTS = (("_re", "_im"), ("_real", "_imag"), ("_i", "_q"))
_SUFFIXES = ("", *(suffix for pair in _PARTS for suffix in pair))


def spellings(names: Sequence[str]) -> dict[str, str]:
    """Each name and part name, found by its letters and digits alone."""
    full = [name + suffix for suffix in reversed(_SUFFIXES) for name in names]
    return {name.replace("_", ""): name for name in full}


def clean_name(text: str, known: dict[str, str]) -> str:
    """``Noise Var``, ``noiseVar`` and ``noise-var`` are all ``noise_var``."""
    name = text.strip().lower()
    return known.get(re.sub(r"[\s_.'\"()-]", "", name), name)


def base_name(name: str) -> str:
    """``y`` for ``y_re``."""
    return next((name.removesuffix(s) for s in _SUFFIXES[1:] if name.endswith(s)), name)


def check_distinct(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the name {name[:60]!r} is there twice")
        seen.add(name)


def to_complex(real: NDArray[Any], imag: NDArray[Any]) -> NDArray[np.complex128]:
    merged = real.astype(np.complex128)
    merged.imag = imag
    return merged


def merge_parts(arrays: dict[str, NDArray[Any]], names: Sequence[str]) -> dict[str, NDArray[Any]]:
    """Replace ``y_re`` and ``y_im`` by complex ``y``. Only required ``names`` can be refused."""
    merged = dict(arrays)
    for base in dict.fromkeys(map(base_name, arrays)):
        for first, second in ((base + re_part, base + im_part) for re_part, im_part in _PARTS):
            if first not in arrays or second not in arrays:
                continue
            real, imag = arrays[first], arrays[second]
            if base in merged:
                problem = f"{base} is there twice, once as {first} and {second}"
            elif real.shape != imag.shape or not {real.dtype.kind, imag.dtype.kind} <= set("iuf"):
                problem = f"{first} and {second} must be real numbers of one shape"
            else:
                merged[base] = to_complex(merged.pop(first), merged.pop(second))
                continue
            if base in names:
                raise InputError(problem)
    return merged
