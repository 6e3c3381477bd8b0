"""The diversity thesis's max-log searches, written out so that their operations can be counted.

As in the thesis, the comparisons that find a minimum are not counted.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

Parts = Sequence[float]
"""The real and imaginary parts of what was received, less what a candidate would give."""


@dataclass
class Counter:
    additions: int = 0
    products: int = 0
    complex_products: int = 0

    def add(self, a: float, b: float) -> float:
        self.additions += 1
        return a + b

    def square(self, a: float) -> float:
        self.products += 1
        return a * a

    def through_channel(self, gains: Sequence[complex], sent: Sequence[complex]) -> complex:
        self.complex_products += len(gains)
        terms = [gain * cell for gain, cell in zip(gains, sent, strict=True)]
        real, imag = [x.real for x in terms], [x.imag for x in terms]
        return complex(reduce(self.add, real), reduce(self.add, imag))

    def less(self, received: Sequence[complex], expected: Sequence[complex]) -> Parts:
        pairs = zip(received, expected, strict=True)
        return [self.add(a, -b) for y, x in pairs for a, b in ((y.real, x.real), (y.imag, x.imag))]

    def euclidean(self, parts: Parts) -> float:
        return reduce(self.add, map(self.square, parts))

    def manhattan(self, parts: Parts) -> float:
        return reduce(self.add, map(abs, parts))

    def four_parameter(self, parts: Parts) -> float:
        """Its weights are shifts, and a comparison is a subtraction."""

        def blend(w: float, z: float, weight: float) -> float:
            larger, smaller = (w, z) if self.add(w, -z) >= 0 else (z, w)
            return self.add(weight * larger, weight / 2 * smaller)

        a, b, c, d = map(abs, parts)
        return blend(blend(a, b, 0.5), blend(c, d, 0.5), 1)

    def llrs(
        self,
        parts_of: Callable[[int], Parts],
        words: Sequence[int],
        bits: Sequence[int],
        rough: Callable[[Parts], float] | None = None,
    ) -> list[float]:
        """Of these bits of a word, times the noise. ``rough`` only picks the winners."""
        ranks = {word: (rough or self.euclidean)(parts_of(word)) for word in words}

        def nearest(bit: int, value: int) -> float:
            winner = min((w for w in words if w >> bit & 1 == value), key=ranks.__getitem__)
            return self.euclidean(parts_of(winner)) if rough else ranks[winner]

        return [nearest(bit, 1) - nearest(bit, 0) for bit in bits]
