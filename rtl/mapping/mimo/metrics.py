"""The metrics in hardware: from four unsigned distances to one."""

from collections.abc import Sequence

from amaranth import Mux, Value

from goldcell.refmodel.mapping.mimo.metrics import Ranking
from goldcell.rtl.lib.operators import times_constant
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, Pipeline, Timed
from goldcell.rtl.mapping.distances import SQUARE, square
from goldcell.rtl.mapping.user_metric import UserRank


def weighted(x: Value, weight: int, frac_bits: int) -> Value:
    """``x weight >> frac_bits``."""
    width = (((1 << len(x)) - 1) * weight).bit_length()
    return times_constant(x, weight)[:width][frac_bits:]


class Metric:
    """What two candidates have in common is built once."""

    def __init__(self, pipe: Pipeline, ranking: Ranking, folded: bool = True) -> None:
        self._pipe, self._metric, self._constants = pipe, ranking.metric, ranking.constants
        self._own = None if isinstance(ranking.metric, str) else UserRank(pipe, ranking.metric)
        self._folded = folded
        self._built: dict[tuple[object, ...], Timed] = {}
        self._limits: dict[Timed, int] = {}

    def _limit(self, x: Timed) -> int:
        return self._limits.get(x, (1 << len(x.value)) - 1)

    def _bounded(self, x: Timed, limit: int) -> Timed:
        self._limits[x] = limit
        return x

    def _sum(self, x: Timed, y: Timed, name: str) -> Timed:
        if ("sum", x, y) not in self._built:
            limit = self._limit(x) + self._limit(y)
            total = self._pipe.apply(
                lambda p, q: p + q,
                x,
                y,
                cost=ADD - GATE,
                name=name,
                shape=max(limit.bit_length(), 1),
            )
            self._built["sum", x, y] = self._bounded(total, limit)
        return self._built["sum", x, y]

    def _squared(self, x: Timed) -> Timed:
        if ("square", x) not in self._built:
            drop = self._constants.square_drop
            cost = SQUARE if len(x.value) <= 7 else MULTIPLY
            name = f"{x.name.removesuffix('_halves')}_squared"

            def square_of(v: Value) -> Value:
                return (square(self._pipe, v, name) if self._folded else v * v)[drop:]

            squared = self._pipe.apply(square_of, x, cost=cost, name=name)
            self._built["square", x] = self._bounded(squared, self._limit(x) ** 2 >> drop)
        return self._built["square", x]

    def _blend(self, x: Timed, y: Timed, of_larger: int, of_smaller: int, name: str) -> Timed:
        place = "blend", x, y, of_larger, of_smaller
        if place not in self._built:
            pipe, frac_bits = self._pipe, self._constants.frac_bits
            limit = max(self._limit(x), self._limit(y))
            swap = pipe.apply(lambda p, q: p < q, x, y, cost=ADD - GATE, name=f"{name}_swapped")

            def term(first: Timed, second: Timed, weight: int, own: str) -> Timed:
                term = pipe.apply(
                    lambda s, p, q: weighted(pipe.wire(Mux(s, p, q), own), weight, frac_bits),
                    *(swap, first, second),
                    cost=GATE if weight.bit_count() <= 1 else MULTIPLY,
                    name=f"{own}_weighted",
                    shape=max((limit * weight >> frac_bits).bit_length(), 1),
                )
                return self._bounded(term, limit * weight >> frac_bits)

            self._built[place] = self._sum(
                term(y, x, of_larger, f"{name}_max"), term(x, y, of_smaller, f"{name}_min"), name
            )
        return self._built[place]

    def _total(self, sizes: Sequence[Timed], name: str) -> Timed:
        p, q, s, t = sizes
        return self._sum(self._sum(p, q, f"{name}_pq"), self._sum(s, t, f"{name}_st"), name)

    def euclidean(self, sizes: Sequence[Timed], name: str) -> Timed:
        return self._total(list(map(self._squared, sizes)), name)

    def rank(self, sizes: Sequence[Timed], name: str) -> Timed:
        if self._own:
            return self._own.of(sizes, name)
        if self._metric == "euclidean":
            return self.euclidean(sizes, name)
        if self._metric == "manhattan":
            return self._total(sizes, name)
        k, (p, q, s, t) = self._constants, sizes
        first = self._blend(p, q, k.lambda0, k.gamma0, f"{name}_pq")
        second = self._blend(s, t, k.lambda0, k.gamma0, f"{name}_st")
        return self._blend(first, second, k.lambda1, k.gamma1, name)
