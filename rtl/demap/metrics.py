"""The metrics in hardware, and the keys that a search minimises.

``a`` and ``b`` count half distance steps, and ``drop`` is how many bits a square loses.
"""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Cat, Const, Mux, Value

from goldcell.refmodel.demap.config import DemapperConfig
from goldcell.refmodel.demap.metrics import METRICS
from goldcell.rtl.demap.operators import balanced, flip
from goldcell.rtl.pipeline import ADD, GATE, MUX, Pipeline, Timed

SQUARE = 4  # delay


def square(x: Value) -> Value:
    """Each product of two bits once, at double weight: about two thirds of a multiplier."""
    rows = [
        (
            Cat(Const(1, 1), Const(0, 1), x[bit + 1 :]) & x[bit].replicate(len(x) - bit + 1)
        ).shift_left(2 * bit)
        for bit in range(len(x))
    ]
    return balanced(lambda p, q: p + q, rows)[: 2 * len(x)]


def euclidean(a: Value, b: Value, drop: int) -> Value:
    return square(a)[drop:] + square(b)[drop:]


def manhattan(a: Value, b: Value, drop: int) -> Value:
    return (a + b)[1:]


def two_branch(a: Value, b: Value, drop: int) -> Value:
    larger, smaller = Mux(a > b, a, b), Mux(a > b, b, a)
    excess = smaller.shift_left(2) - larger + 4
    return (larger + Mux(excess < 0, 0, excess[3:-1]))[: len(a) + 1]


@dataclass(frozen=True)
class MetricCircuit:
    rank: Callable[[Value, Value, int], Value]
    delay: int
    recover_b: Callable[[Value, Value], Value] | None = None
    """``b`` from the rank and ``a``, where that is possible: then the search need not carry it."""


CIRCUITS = {
    "euclidean": MetricCircuit(euclidean, SQUARE + ADD),
    "manhattan": MetricCircuit(manhattan, ADD - GATE, lambda rank, a: rank.shift_left(1) - a),
    "two-branch": MetricCircuit(two_branch, 2 * ADD + MUX),
}


class Keys:
    """From a candidate's two errors to its key, and from a winning key to a squared distance."""

    def __init__(self, pipe: Pipeline, config: DemapperConfig) -> None:
        self._pipe, self._config = pipe, config
        self._circuit, self._finish = CIRCUITS[config.metric], METRICS[config.metric].finish
        self._bits, self._drop = config.distance_bits, config.plan.square_drop
        largest = Const((1 << self._bits) - 1, self._bits)
        self.far = pipe.constant(self._key(largest, largest), "far")
        self.no_error = pipe.constant(Const(0, self._bits), "no_error")

    def magnitude(self, error: Timed) -> Timed:
        ones_complement, guard_bits = self._config.ones_complement, self._config.guard_bits

        def saturated(x: Value) -> Value:
            whole = flip(x)[guard_bits:]
            low, over = whole[: self._bits], whole[self._bits :].any()
            if not ones_complement and guard_bits < len(x):
                rounded = self._pipe.wire(low + flip(x)[guard_bits - 1], "rounded")
                low, over = rounded[: self._bits], over | rounded[self._bits :].any()
            return low | over.replicate(self._bits)

        cost = MUX if ones_complement else MUX + MUX
        return self._pipe.apply(saturated, error, cost=cost, name="magnitude", shape=self._bits)

    def _half_steps(self, magnitude: Value) -> Value:
        return Cat(Const(self._config.ones_complement, 1), magnitude)

    def _key(self, first: Value, second: Value) -> Value:
        rank = self._circuit.rank(self._half_steps(first), self._half_steps(second), self._drop)
        if self._finish != "exact":
            return rank
        return Cat(first, rank) if self._circuit.recover_b else Cat(second, first, rank)

    def key(self, first: Timed, second: Timed) -> Timed:
        return self._pipe.apply(self._key, first, second, cost=self._circuit.delay, name="key")

    def keys_sharing(self, firsts: list[Timed], second: Timed) -> list[Timed]:
        """Keys made in one stage, so that what depends on ``second`` alone is built once."""
        keys = self._pipe.apply(
            lambda shared, *own: Cat(self._key(first, shared) for first in own),
            *(second, *firsts),
            cost=self._circuit.delay,
            name="keys",
        )
        width = len(self.far.value)
        return [
            self._pipe.apply(lambda k, n=n: k.word_select(n, width), keys, cost=0, name="key")
            for n in range(len(firsts))
        ]

    def squared_distances(self, keys: list[Timed]) -> list[Timed]:
        """As many winners share one unit as there are clocks."""
        if self._finish == "rank":
            return keys
        each = self._pipe.cycles
        groups = [keys[start : start + each] for start in range(0, len(keys), each)]
        return [x for group in groups for x in self._pipe.share(self._squared_distance, group)]

    def _squared_distance(self, key: Timed) -> Timed:
        pipe, bits, drop, recover_b = self._pipe, self._bits, self._drop, self._circuit.recover_b
        if self._finish == "square":
            return pipe.apply(lambda k: square(k)[drop:], key, cost=SQUARE + MUX, name="distance")
        if recover_b:
            key = pipe.apply(
                lambda k: Cat(
                    recover_b(k[bits:], self._half_steps(k[:bits]))[1 : bits + 1], k[:bits]
                ),
                key,
                cost=ADD - GATE,
                name="winner",
            )
        return pipe.apply(
            lambda k: euclidean(
                self._half_steps(k[:bits]), self._half_steps(k[bits : 2 * bits]), drop
            ),
            key,
            cost=SQUARE + ADD,
            name="distance",
        )
