"""Turn the cells of a text table into numbers, and tell decimal marks from separators."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", ",": ".", "i": "j", "d": "e"})
_DIGITS = re.compile(r"\d[\d.,]*\d|[.,]\d+")
_COULD_BE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_GROUPS = {
    mark: re.compile(
        rf"(?<![\d.,])[1-9]\d{{0,2}}(?:[{other} '\xa0\u202f\u2019]\d{{3}})+(?![\d{other}])"
    )
    for mark, other in _OTHER.items()
}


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
    elif delimiter != ";" and all(_COULD_BE_GROUPED.fullmatch(cells[index]) for index in commas):
        cause = "may have a decimal comma or a thousands separator"
    else:
        return
    raise InputError(
        f"{place(commas[0])}: {cells[commas[0]][:40]!r} {cause}; use decimal points throughout"
    )


def decimal_mark(cells: Iterable[tuple[str, bool]]) -> str | None:
    """The mark of the first cell that leaves no doubt. With each comes whether it is small."""
    for cell, is_small in cells:
        for number in _DIGITS.findall(cell):
            marks = [mark for mark in number if mark in _OTHER]
            if marks and (is_small or not _COULD_BE_GROUPED.fullmatch(number)):
                return _OTHER[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]
    return None


def with_point(cell: str, mark: str | None) -> str:
    """The cell with a decimal point and no thousands separators."""
    if mark is None and re.search(r"\d[.,]\d", cell):
        raise InputError(
            f"{cell[:40]!r} may have a decimal mark or a thousands separator; "
            "write it without the separator, or with other than three decimals"
        )
    mark = mark or "."
    plain = _GROUPS[mark].sub(lambda found: re.sub(r"\D", "", found[0]), cell)
    if _OTHER[mark] in plain:
        raise InputError(f"{cell[:40]!r} does not fit the other numbers' decimal mark, {mark!r}")
    return plain.replace(mark, ".")
