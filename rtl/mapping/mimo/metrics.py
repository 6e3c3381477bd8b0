"""The metrics in hardware: from four unsigned distances to one."""

from amaranth import Mux, Value

from goldcell.refmodel.mapping.mimo.metrics import Ranking
from goldcell.rtl.lib.operators import times_constant
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, Pipeline, Timed
from goldcell.rtl.mapping.qam.metrics import SQUARE, square
from goldcell.rtl.mapping.qam.user_metric import UserRank


def weighted(x: Value, weight: int, frac_bits: int) -> Value:
    """``x weight >> frac_bits``."""
    width = (((1 << len(x)) - 1) * weight).bit_length()
    return times_constant(x, weight)[:width][frac_bits:]


class Metric:
    """What two candidates have in common is built once."""

    def __init__(self, pipe: Pipeline, ranking: Ranking, folded: bool = True) -> None:
        self._pipe, self._metric, self._constants = pipe, ranking.metric, ranking.constants
        self._own = None if isinstance(ranking.metric, str) else UserRank(pipe, ranking.metric)
        self._square = square if folded else lambda x: x * x
        self._built: dict[tuple[object, ...], Timed] = {}
        self._limits: dict[Timed, int] = {}

    def _limit(self, x: Timed) -> int:
        return self._limits.get(x, (1 << len(x.value)) - 1)

    def _bounded(self, x: Timed, limit: int) -> Timed:
        self._limits[x] = limit
        return x

    def _sum(self, x: Timed, y: Timed, cost: int = ADD - GATE) -> Timed:
        if ("sum", x, y) not in self._built:
            limit = self._limit(x) + self._limit(y)
            total = self._pipe.apply(
                lambda p, q: p + q, x, y, cost=cost, name="sum", shape=max(limit.bit_length(), 1)
            )
            self._built["sum", x, y] = self._bounded(total, limit)
        return self._built["sum", x, y]

    def _squared(self, x: Timed) -> Timed:
        if ("square", x) not in self._built:
            drop = self._constants.square_drop
            cost = SQUARE if len(x.value) <= 7 else MULTIPLY
            squared = self._pipe.apply(
                lambda v: self._square(v)[drop:], x, cost=cost, name="square"
            )
            self._built["square", x] = self._bounded(squared, self._limit(x) ** 2 >> drop)
        return self._built["square", x]

    def _blend(self, x: Timed, y: Timed, of_larger: int, of_smaller: int) -> Timed:
        place = "blend", x, y, of_larger, of_smaller
        if place not in self._built:
            pipe, frac_bits = self._pipe, self._constants.frac_bits
            limit = max(self._limit(x), self._limit(y))
            swap = pipe.apply(lambda p, q: p < q, x, y, cost=ADD - GATE, name="swap")

            def term(first: Timed, second: Timed, weight: int) -> Timed:
                term = pipe.apply(
                    lambda s, p, q: weighted(pipe.wire(Mux(s, p, q), "sorted"), weight, frac_bits),
                    *(swap, first, second),
                    cost=GATE if weight.bit_count() <= 1 else MULTIPLY,
                    name="term",
                    shape=max((limit * weight >> frac_bits).bit_length(), 1),
                )
                return self._bounded(term, limit * weight >> frac_bits)

            self._built[place] = self._sum(term(y, x, of_larger), term(x, y, of_smaller))
        return self._built[place]

    def euclidean(self, a: Timed, b: Timed, c: Timed, d: Timed) -> Timed:
        a, b, c, d = map(self._squared, (a, b, c, d))
        return self._sum(self._sum(a, b), self._sum(c, d))

    def rank(self, a: Timed, b: Timed, c: Timed, d: Timed) -> Timed:
        if self._own:
            return self._own.of([a, b, c, d])
        if self._metric == "euclidean":
            return self.euclidean(a, b, c, d)
        if self._metric == "manhattan":
            return self._sum(self._sum(a, b), self._sum(c, d))
        k = self._constants
        first, second = (self._blend(*pair, k.lambda0, k.gamma0) for pair in ((a, b), (c, d)))
        return self._blend(first, second, k.lambda1, k.gamma1)
