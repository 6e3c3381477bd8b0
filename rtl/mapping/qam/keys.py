"""The keys that a search minimises."""

from functools import cache

from amaranth import Cat, Const, Value

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.user_metric.steps import Program
from goldcell.rtl.lib.operators import flip
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed
from goldcell.rtl.mapping.qam.metrics import CIRCUITS, SQUARE, MetricCircuit, euclidean, square
from goldcell.rtl.mapping.qam.user_metric import UserRank


class Keys:
    """From a candidate's two errors to its key, and from a winning key to a squared distance."""

    def __init__(self, pipe: Pipeline, config: DemapperConfig) -> None:
        self._pipe, self._config, self._finish = pipe, config, config.plan.metric.finish
        self._bits, self._drop = config.distance_bits, config.plan.square_drop
        self.far = self._far(Const((1 << self._bits) - 1, self._bits))
        self.no_error = pipe.constant(Const(0, self._bits), "no_error")

    def _far(self, largest: Const) -> Timed:
        raise NotImplementedError

    def key(self, first: Timed, second: Timed) -> Timed:
        raise NotImplementedError

    def keys_sharing(self, firsts: list[Timed], second: Timed) -> list[Timed]:
        """What depends on ``second`` alone is built once."""
        raise NotImplementedError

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

    def squared_distances(self, keys: list[Timed]) -> list[Timed]:
        """As many winners share one unit as there are clocks."""
        if self._finish == "rank":
            return keys
        each = self._pipe.cycles
        groups = [keys[start : start + each] for start in range(0, len(keys), each)]
        return [x for group in groups for x in self._pipe.share(self._squared_distance, group)]

    def _squared_distance(self, key: Timed) -> Timed:
        """Of a key that ends in its two magnitudes."""
        bits = self._bits
        return self._pipe.apply(
            lambda k: euclidean(
                self._half_steps(k[:bits]), self._half_steps(k[bits : 2 * bits]), self._drop
            ),
            key,
            cost=SQUARE + ADD,
            name="distance",
        )


class _BuiltInKeys(Keys):
    """The metric fits in one stage."""

    def __init__(self, pipe: Pipeline, config: DemapperConfig, circuit: MetricCircuit) -> None:
        self._circuit = circuit
        super().__init__(pipe, config)

    def _key(self, first: Value, second: Value) -> Value:
        rank = self._circuit.rank(self._half_steps(first), self._half_steps(second), self._drop)
        if self._finish != "exact":
            return rank
        return Cat(first, rank) if self._circuit.recover_b else Cat(second, first, rank)

    def _far(self, largest: Const) -> Timed:
        return self._pipe.constant(self._key(largest, largest), "far")

    def key(self, first: Timed, second: Timed) -> Timed:
        return self._pipe.apply(self._key, first, second, cost=self._circuit.delay, name="key")

    def keys_sharing(self, firsts: list[Timed], second: Timed) -> list[Timed]:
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
        return super()._squared_distance(key)


class _UserKeys(Keys):
    """The metric takes as many stages as it needs."""

    def __init__(self, pipe: Pipeline, config: DemapperConfig, program: Program) -> None:
        self._rank = UserRank(pipe, program)
        self._distance = cache(lambda x: pipe.apply(self._half_steps, x, cost=0, name="halves"))
        super().__init__(pipe, config)

    def _far(self, largest: Const) -> Timed:
        return self.key(*[self._pipe.constant(largest, "largest")] * 2)

    def key(self, first: Timed, second: Timed) -> Timed:
        a, b = self._distance(first), self._distance(second)
        rank = self._rank.of([a, b])
        return self._pipe.apply(
            lambda r, x, y: Cat(y[1:], x[1:], r), rank, a, b, cost=0, name="key"
        )

    def keys_sharing(self, firsts: list[Timed], second: Timed) -> list[Timed]:
        return [self.key(first, second) for first in firsts]


def keys_of(pipe: Pipeline, config: DemapperConfig) -> Keys:
    if config.plan.program:
        return _UserKeys(pipe, config, config.plan.program)
    return _BuiltInKeys(pipe, config, CIRCUITS[str(config.metric)])
