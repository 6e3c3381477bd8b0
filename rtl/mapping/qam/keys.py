"""The keys that a search minimises, and the squared distances of those that win.

``a`` and ``b`` are the page's A and B: a candidate's two sizes, in half distance steps.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cache, cached_property

from amaranth import Cat, Const, Module, Mux, Value

from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.user_metric.steps import Program
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed
from goldcell.rtl.mapping.distances import SQUARE, size_of, square
from goldcell.rtl.mapping.llrs import Sides
from goldcell.rtl.mapping.user_metric import UserRank

_DELAYS = {"euclidean": SQUARE + ADD, "manhattan": ADD - GATE, "two-branch": 2 * ADD + MUX}


def two_branch(pipe: Pipeline, a: Value, b: Value, name: str) -> Value:
    larger = pipe.wire(Mux(a > b, a, b), f"{name}_max")
    smaller = pipe.wire(Mux(a > b, b, a), f"{name}_min")
    excess = pipe.wire(smaller.shift_left(2) - larger + 4, f"{name}_excess")
    return pipe.wire(larger + Mux(excess < 0, 0, excess[3:-1]), f"{name}_rank", len(a) + 1)


def ranks(
    pipe: Pipeline, metric: str, drop: int, firsts: Mapping[str, Value], b: Value
) -> list[Value]:
    """Of several ``a``, by name, with one ``b``. A square loses ``drop`` bits."""
    if metric == "manhattan":
        return [pipe.wire(a + b, f"{name}_sum")[1:] for name, a in firsts.items()]
    if metric == "two-branch":
        return [two_branch(pipe, a, b, name) for name, a in firsts.items()]
    of_b = square(pipe, b, f"{next(iter(firsts))}_e2")[drop:]
    return [square(pipe, a, f"{name}_e1")[drop:] + of_b for name, a in firsts.items()]


class Keys:
    """From a candidate's two errors to its key, and from a winning key to a squared distance."""

    def __init__(self, pipe: Pipeline, config: DemapperConfig) -> None:
        self._pipe, self._config, self._finish = pipe, config, config.plan.metric.finish
        self._bits, self._drop = config.distance_bits, config.plan.square_drop
        no_error = pipe.constant(Const(0, self._bits), "no_error")
        self._sizes: dict[Timed | None, Timed] = {None: no_error}

    def _keys(self, firsts: Mapping[str, Timed], second: Timed) -> list[Timed]:
        """Of sizes."""
        raise NotImplementedError

    @cached_property
    def far_size(self) -> Timed:
        return self._pipe.constant(Const((1 << self._bits) - 1, self._bits), "largest")

    @cached_property
    def far(self) -> Timed:
        return self._keys({"far": self.far_size}, self.far_size)[0]

    def _section(self) -> AbstractContextManager[Module]:
        guard_bits = self._config.guard_bits
        comment = f"""Each candidate's key by the metric, from its two errors e1 and e2.

        An error's size is its magnitude without {guard_bits} guard bits, saturated to
        {self._bits} bits. The least key wins."""
        return self._pipe.section("keys", comment)

    def size(self, error: Timed | None) -> Timed:
        """None is an error of 0."""
        if error not in self._sizes:
            assert error
            guard_bits, rounds = self._config.guard_bits, not self._config.ones_complement
            with self._section():
                self._sizes[error] = size_of(self._pipe, error, guard_bits, self._bits, rounds)
        return self._sizes[error]

    def of_sizes(self, firsts: Mapping[str, Timed], second: Timed) -> list[Timed]:
        with self._section():
            return self._keys(firsts, second)

    def of(self, firsts: Mapping[str, Timed | None], second: Timed) -> list[Timed]:
        """The keys, by name, of candidates with one second error."""
        return self.of_sizes({name: self.size(x) for name, x in firsts.items()}, self.size(second))

    def _half_steps(self, size: Value) -> Value:
        return Cat(Const(self._config.ones_complement, 1), size)

    def distances(self, winners: Sequence[Sides], prefix: str) -> list[Sides]:
        """The squared distances of each bit's two winners."""
        named = {
            f"{prefix}bit{bit}_{side}_distance": key
            for bit, sides in enumerate(winners)
            for side, key in zip(("zero", "one"), sides, strict=True)
        }
        distances = self.squared_distances(named, prefix)
        return list(zip(distances[::2], distances[1::2], strict=True))

    def squared_distances(self, keys: Mapping[str, Timed], prefix: str) -> list[Timed]:
        """By their names. As many winners share one unit as there are clocks."""
        pipe, items = self._pipe, list(keys.items())
        if self._finish == "rank":
            return list(keys.values())
        with pipe.section("distances", "The squared distance D of each winner, from its key."):
            return [
                x
                for n, start in enumerate(range(0, len(keys), pipe.cycles))
                for x in pipe.share(
                    self._squared_distance, dict(items[start:][: pipe.cycles]), f"{prefix}unit{n}"
                )
            ]

    def _squared_distance(self, key: Timed, name: str) -> Timed:
        """Of a key that ends in its two sizes."""

        def euclidean(key: Value) -> Value:
            a, b = (self._half_steps(key.word_select(n, self._bits)) for n in (0, 1))
            return ranks(self._pipe, "euclidean", self._drop, {name: a}, b)[0]

        return self._pipe.apply(euclidean, key, cost=SQUARE + ADD, name=name)


class _BuiltInKeys(Keys):
    """The metric fits in one stage."""

    def _keys(self, firsts: Mapping[str, Timed], second: Timed) -> list[Timed]:
        pipe, metric, names = self._pipe, str(self._config.metric), list(firsts)

        def keys(second: Value, *sizes: Value) -> Value:
            halves = dict(zip(names, map(self._half_steps, sizes), strict=True))
            found = ranks(pipe, metric, self._drop, halves, self._half_steps(second))
            if self._finish == "exact":  # the second size can be recovered, and is not carried
                found = list(map(Cat, sizes, found))
            return Cat(found)

        # Keys with a size in common are one operation, so that no register comes between them.
        name = names[0] + "_and_rivals" * (len(names) > 1)
        joined = pipe.apply(keys, second, *firsts.values(), cost=_DELAYS[metric], name=name)
        if len(names) == 1:
            return [joined]
        width = len(joined.value) // len(names)
        return [
            pipe.apply(lambda k, n=n: k.word_select(n, width), joined, cost=0, name=name)
            for n, name in enumerate(names)
        ]

    def _squared_distance(self, key: Timed, name: str) -> Timed:
        pipe, bits, drop = self._pipe, self._bits, self._drop
        if self._finish == "square":
            return pipe.apply(
                lambda k: square(pipe, k, name)[drop:], key, cost=SQUARE + MUX, name=name
            )

        def sizes(key: Value) -> Value:
            second = key[bits:].shift_left(1) - self._half_steps(key[:bits])
            return Cat(second[1 : bits + 1], key[:bits])

        key = pipe.apply(sizes, key, cost=ADD - GATE, name=f"{name}_sizes")
        return super()._squared_distance(key, name)


class _UserKeys(Keys):
    """The metric takes as many stages as it needs."""

    def __init__(self, pipe: Pipeline, config: DemapperConfig, program: Program) -> None:
        super().__init__(pipe, config)
        self._rank = UserRank(pipe, program)
        self._halves = cache(
            lambda x: pipe.apply(self._half_steps, x, cost=0, name=f"{x.name}_halves")
        )

    def _keys(self, firsts: Mapping[str, Timed], second: Timed) -> list[Timed]:
        def key(name: str, a: Timed, b: Timed) -> Timed:
            rank = self._rank.of([a, b], name)
            return self._pipe.apply(
                lambda r, x, y: Cat(y[1:], x[1:], r), rank, a, b, cost=0, name=name
            )

        return [key(name, self._halves(x), self._halves(second)) for name, x in firsts.items()]


def keys_of(pipe: Pipeline, config: DemapperConfig) -> Keys:
    program = config.plan.program
    return _UserKeys(pipe, config, program) if program else _BuiltInKeys(pipe, config)
