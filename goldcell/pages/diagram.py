"""Where the boxes, arrows and words of a block diagram lie. The signal runs down the page."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

_LINE, _GAP = 16, 9
_BOX_LETTERS, _ARROW_LETTERS = 26, 76


@dataclass(frozen=True)
class Block:
    name: str
    inside: Sequence[str]
    """Word lengths that no arrow shows."""
    gives: Sequence[str]
    """Signals with their formats."""


@dataclass(frozen=True)
class Shape:
    """A box, or with no ``name`` an arrow."""

    name: str | None
    top: int
    bottom: int
    lines: list[tuple[int, str]]
    """Each with the height of its baseline."""


def _wrapped(items: Sequence[str], letters: int) -> list[str]:
    """A line breaks only between items."""
    text = ", ".join(item.replace(" ", "\N{NO-BREAK SPACE}") for item in items)
    return textwrap.wrap(text, letters, break_on_hyphens=False)


def laid_out(takes: Sequence[str], blocks: Sequence[Block]) -> list[Shape]:
    shapes: list[Shape] = []

    def add(name: str | None, lines: list[str]) -> None:
        top = shapes[-1].bottom if shapes else 1
        first = top + _GAP + (_LINE if name else 0)
        placed = [(first + _LINE * n + 12, line) for n, line in enumerate(lines)]
        shapes.append(Shape(name, top, first + _LINE * len(lines) + _GAP, placed))

    add(None, _wrapped(takes, _ARROW_LETTERS))
    for block in blocks:
        add(block.name, _wrapped(block.inside, _BOX_LETTERS))
        add(None, _wrapped(block.gives, _ARROW_LETTERS))
    return shapes
