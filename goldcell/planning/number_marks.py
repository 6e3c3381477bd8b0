"""Tell a table's decimal mark from its thousands separator."""

import re
from collections.abc import Iterable

from goldcell.errors import InputError

_DIGITS = re.compile(r"\d[\d.,]*\d|[.,]\d+")
_COULD_BE_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_GROUPS = {
    mark: re.compile(
        rf"(?<![\d.,])[1-9]\d{{0,2}}(?:[{other} '\xa0\u202f\u2019]\d{{3}})+(?![\d{other}])"
    )
    for mark, other in _OTHER.items()
}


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
