"""Which levels of ``a`` the sliced search must try, given a rough position along ``a``.

Take the stronger component as I, and let x be the received point's projection on the ``a`` axis,
in units where the levels are odd. For a given ``b`` the best real ``a`` lies within
``tan(angle) * |b|`` of x, and the distance grows on both sides of it. So only the level nearest to
some such position, or the nearest with a given value of a bit, can be a winner.
"""

import math
from dataclasses import dataclass
from functools import cache

from goldcell.refmodel.standards.constellations import Constellation


@dataclass(frozen=True)
class Zone:
    near: tuple[int, ...]
    """The levels that are best for some ``b``. They give the LLRs of b's bits."""
    far: tuple[int, ...]
    """The other levels that are best for one value of one of a's bits."""


@cache
def zones(qam: Constellation) -> tuple[Zone, ...]:
    """Zone z holds x from z to z + 1; the last has no upper end. Negative x is mirrored."""
    # Without rotation the reach is 0, which would leave no room for the rough position's error.
    reach = max(math.tan(qam.angle) * max(qam.levels), 0.5)
    sides = [
        [level for level in qam.levels if qam.level_bit(level, bit) == value]
        for bit in range(qam.axis_bits)
        for value in (0, 1)
    ]

    def zone(index: int) -> Zone:
        # The nearest level of any set changes only at whole numbers, so half-way points cover all.
        wholes = range(math.floor(index - reach), math.ceil(index + 1 + reach))
        places = [whole + 0.5 for whole in wholes]

        def nearest(levels: list[int]) -> set[int]:
            return {min((abs(level - x), level) for level in levels)[1] for x in places}

        near = nearest(list(qam.levels))
        far = set().union(*map(nearest, sides)) - near
        return Zone(tuple(sorted(near)), tuple(sorted(far)))

    return tuple(map(zone, range(len(qam.levels))))
