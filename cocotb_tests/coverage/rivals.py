"""The operands of each comparison in our Verilog, and of each difference that may serve as one."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_OPERATOR = re.compile(r"(?<=\s)(<=?|>=?|-) ")
_CONSTANT = re.compile(r"(\$signed\()?-?(\d+'s?[bhd]\w+)?\)?")
_DEPTH = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_LOOSER = ",;?:=!&|^<>"
"""These end an operand, as they bind less tightly."""


class Rivals(NamedTuple):
    place: int
    left: str
    operator: str
    right: str


def _operand(text: str, start: int, step: int, ends: str) -> tuple[str, str]:
    """Forwards or backwards from ``start``, and the character that ends it."""
    place, depth = start, 0
    while (depth := depth + step * _DEPTH.get(text[place], 0)) >= 0:
        if not depth and text[place] in ends:
            break
        place += step
    return " ".join(text[start:place:step][::step].split()), text[place]


def _is_assignment(text: str, place: int) -> bool:
    """For a ``<=``: it is in no brackets, and no other precedes it in its statement."""
    return _operand(text, place - 1, -1, ";=")[1] == ";"


def find_rivals(module: str) -> Iterator[Rivals]:
    """Those of two signals. Operators stand between spaces, and a shift in brackets."""
    text = _COMMENT.sub(lambda found: " " * len(found[0]), module)
    for found in _OPERATOR.finditer(text):
        operator, place = found[1], found.start()
        if operator == "<=" and _is_assignment(text, place):
            continue
        left, _ = _operand(text, place - 1, -1, _LOOSER)
        right, _ = _operand(text, found.end(), 1, _LOOSER + "+-" * (operator == "-"))
        if not _CONSTANT.fullmatch(left) and not _CONSTANT.fullmatch(right):
            yield Rivals(place, left, operator, right)
