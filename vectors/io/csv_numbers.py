"""Turn the cells of a text table into numbers."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", ",": ".", "i": "j", "d": "e"})
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def parse_number(cell: str) -> complex | None:
    """The value of a cell such as ``1,5``, ``1D-3`` or ``(1 - 2i)``, or None."""
    if "_" in cell:  # Python would read 1_2 as 12
        return None
    with suppress(ValueError):
        return float(cell)
    text = cell.lower().removeprefix("'").translate(_TYPOGRAPHY)
    text = re.sub(r"\s*([+-])\s*", r"\1", " ".join(text.split()))
    text = text.replace("+-", "-").replace("*j", "j")
    if "(" in text and "j" not in text:  # a spreadsheet's (3.5) is negative, Python's is not
        return None
    if re.search(r"\d", text):
        for kind in (float, complex):
            with suppress(ValueError):
                return kind(text)
    return None


def parse_numbers(cells: Sequence[str]) -> NDArray[Any] | int:
    """Whole, real or complex numbers; or the index of the first cell that is none of these."""
    if "_" not in "".join(cells):
        for kind, dtype in ((int, np.int64), (float, np.float64)):
            with suppress(ValueError, OverflowError):
                return np.fromiter(map(kind, cells), dtype, len(cells))
    values = []
    for index, cell in enumerate(cells):
        if (value := parse_number(cell)) is None:
            return index
        values.append(value)
    return np.array(values)


def required_numbers(cells: Sequence[str], place: Callable[[int], str]) -> NDArray[Any]:
    """Finite numbers. ``place`` says where a cell is in the file."""
    numbers = parse_numbers(cells)
    if isinstance(numbers, int):
        bad = numbers
    elif np.isfinite(numbers).all():
        return numbers
    else:
        bad = int(np.argmin(np.isfinite(numbers)))
    cause = f"{cells[bad][:40]!r} is not a finite number" if cells[bad] else "the value is missing"
    raise InputError(f"{place(bad)}: {cause}")


def check_decimal_marks(cells: Sequence[str], delimiter: str, place: Callable[[int], str]) -> None:
    """Refuse numbers whose commas may separate thousands rather than decimals."""
    text = "".join(cells)
    if "," not in text:
        return
    commas = [index for index, cell in enumerate(cells) if "," in cell]
    if "." in text:
        cause = "has a comma, but other numbers have a decimal point"
    elif delimiter != ";" and all(_GROUPED.fullmatch(cells[index]) for index in commas):
        cause = "may have a decimal comma or a thousands separator"
    else:
        return
    raise InputError(
        f"{place(commas[0])}: {cells[commas[0]][:40]!r} {cause}; use decimal points throughout"
    )
