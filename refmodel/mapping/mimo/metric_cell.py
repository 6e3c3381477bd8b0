"""The keys and ports of the distance cell alone."""

from dataclasses import dataclass
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.config import CoreConfig, flag, integer, key, one_of
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.mimo.metrics import METRIC, MetricChoice, Ranking
from goldcell.refmodel.mapping.user_metric.metric import UserMetric


@dataclass(frozen=True, kw_only=True)
class MetricCellConfig(MetricChoice, CoreConfig):
    metric: str | UserMetric = key("four-parameter", METRIC, "how four axis distances make one")
    input_bits: int = key(10, integer(2, 16), "width of a magnitude")
    squarer: str = key(
        "folded", one_of("folded", "multiplier"), "euclidean: each product of two bits once, or x*x"
    )
    pipelined: bool = key(True, flag(), "false leaves out every register: the cell's logic alone")

    def validate(self) -> None:
        MetricChoice.validate(self)
        if not self.ranking.largest_rank:
            raise InputError("these weights make every distance 0; raise them or input_bits")

    @property
    def ranking(self) -> Ranking:
        return self.ranking_of(range(1 << self.input_bits))

    def idle_keys(self) -> dict[str, str]:
        unused = {} if self.metric == "euclidean" else {"squarer": "metric=euclidean"}
        return MetricChoice.idle_keys(self) | unused

    @property
    def input_layout(self) -> Layout:
        about = "|Re| and |Im| of the first antenna's error, then of the second's"
        return Layout(data=(Field("magnitudes", Format(self.input_bits, False), 4, about),))

    @property
    def output_layout(self) -> Layout:
        about = "the sum of squares" if self.ranking.is_exact else "the metric's result"
        distance = Format(self.ranking.largest_rank.bit_length(), False)
        return Layout(data=(Field("distance", distance, about=about),))

    def derived(self) -> dict[str, Any]:
        weights = list(self.ranking.constants[:4])
        return {"weights": weights} if self.metric == "four-parameter" else {}
