"""The diversity thesis's counts of operations, from max-log searches that count as they run.

As in the thesis, the comparisons that find a minimum are not counted.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from goldcell.papers import claims
from goldcell.papers.claims import Figure, Row
from goldcell.papers.experiment import DIVERSITY, Run, experiment
from goldcell.refmodel.channel.cells import complex_noise, frame_rng
from goldcell.refmodel.standards.constellations import Constellation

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


_SAVINGS = {192: "25", 176: "31", 160: "37.5", 144: "44", 128: "50", 152: "41", 56: "78"}
# By bits: real products, additions and complex products.
_TABLE_5_23 = {6: (256, 704, 256), 8: (1024, 2816, 1024), 10: (4096, 11264, 4096)}
_TABLE_5_24 = {6: (48, 980, 256), 8: (64, 3696, 1024), 10: (80, 14476, 4096)}
_TABLE_5_27 = {4: (32, 48, 16), 8: (512, 768, 256), 12: (8192, 12288, 4096)}
# Products and additions in all: exact, then by four parameters.
_TABLE_5_25 = {
    6: ((1024, 1984), (816, 2260)),
    8: ((4096, 7936), (3136, 8816)),
    10: ((16384, 31744), (12368, 34956)),
}
_KINDS = ("real products", "additions", "complex products")


def _counts(label: str, kinds: Sequence[str], paper: Sequence[int], *counts: int) -> Iterator[Row]:
    for kind, printed, counted in zip(kinds, paper, counts, strict=True):
        yield Row(f"{label}: {kind}", claims.count(printed), Figure.of(counted))


def _one_cell(run: Run, manhattan: bool, bits: int = 1, candidates: int = 256) -> Counter:
    """The thesis counts from the two differences on."""
    counter, points = Counter(), Constellation("256qam", True).points
    errors = points - complex_noise(frame_rng(run.seed, 0), 1, 1.0)

    def parts_of(word: int) -> Parts:
        return errors[word].real, errors[word].imag

    counter.llrs(parts_of, range(candidates), range(bits), counter.manhattan if manhattan else None)
    return counter


@experiment(
    "table-3.7",
    DIVERSITY,
    "tables 3.5 and 3.7: the operations of a 256qam demapper",
    method="Counted as a plain search runs, from the two differences on, for one LLR.",
)
def rotated_demapper(run: Run) -> Iterator[Row]:
    exact, simple = _one_cell(run, False), _one_cell(run, True)
    kinds = ("additions", "products")
    yield from _counts("exact", kinds, (256, 512), exact.additions, exact.products)
    yield from _counts("Manhattan", kinds, (258, 4), simple.additions, simple.products)
    for label, bits in (("one LLR", 1), ("all 8 LLRs", 8)):
        share = 100 * _one_cell(run, True, bits).products / _one_cell(run, False, bits).products
        claim = claims.worked_out("0.8", "%")
        yield Row(f"products left, {label}", claim, Figure.of(share), check=bits > 1)
    for size, printed in _SAVINGS.items():
        saved = 100 * (1 - _one_cell(run, False, 1, size).products / exact.products)
        yield Row(f"saved by {size} points", claims.worked_out(printed, "%"), Figure.of(saved))


def _one_use(run: Run, bits: int, antennas: int, rough: bool = False) -> Counter:
    counter, rng = Counter(), frame_rng(run.seed, 0)
    sent = complex_noise(rng, (1 << bits, antennas), 1.0).tolist()
    h = complex_noise(rng, (antennas, antennas), 1.0)
    received = (h @ np.array(sent[0])).tolist()
    expected = [[counter.through_channel(row, cells) for row in h.tolist()] for cells in sent]
    counter.llrs(
        lambda word: counter.less(received, expected[word]),
        range(1 << bits),
        range(bits),
        counter.four_parameter if rough else None,
    )
    return counter


@experiment(
    "operation-counts",
    DIVERSITY,
    "tables 5.23 to 5.25 and 5.27: the operations of the MIMO and eTFM detectors",
    method="Counted as a plain search runs, for one channel use or one eTFM cell.",
)
def mimo_and_etfm(run: Run) -> Iterator[Row]:
    for number, table, rough in (("5.23", _TABLE_5_23, False), ("5.24", _TABLE_5_24, True)):
        for bits, paper in table.items():
            x, metric = _one_use(run, bits, 2, rough), "four-parameter" if rough else "exact"
            counts = x.products, x.additions, x.complex_products
            yield from _counts(f"{number}, {metric}, {bits} bits", _KINDS, paper, *counts)
            # Gauss's complex product takes three real ones and five additions.
            totals = x.products + 3 * x.complex_products, x.additions + 5 * x.complex_products
            label, kinds = f"5.25, {metric}, {bits} bits", ("products", "additions")
            yield from _counts(label, kinds, _TABLE_5_25[bits][rough], *totals)
    for bits, paper in _TABLE_5_27.items():
        x = _one_use(run, bits, 1)
        counts = x.products, x.additions, x.complex_products
        yield from _counts(f"5.27, eTFM, {bits} bits", _KINDS, paper, *counts)
