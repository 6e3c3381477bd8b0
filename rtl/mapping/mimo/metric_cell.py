"""The distance cell alone, behind stream ports."""

from typing import Any

from amaranth import Const, Module, ResetSignal

from goldcell.refmodel.mapping.mimo.metric_cell import MetricCellConfig
from goldcell.rtl.lib.axis import lane_slices
from goldcell.rtl.lib.pipeline import Pipeline, Timed
from goldcell.rtl.lib.pipelined_core import Lanes, PipelinedCore
from goldcell.rtl.lib.storage import wire
from goldcell.rtl.mapping.mimo.metrics import Metric


class _OneStage(Pipeline):
    def _needs_register(self, x: Timed, cost: int, span: int) -> bool:
        return False


class MetricCell(PipelinedCore):
    """One distance cell of the MIMO demapper: the rank of four sizes, by its metric."""

    def __init__(self, config: MetricCellConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def _distance(self, pipe: Pipeline, fields: Lanes) -> Timed:
        metric = Metric(pipe, self.config.ranking, folded=self.config.squarer == "folded")
        with pipe.section("metric", "The rank of the sizes p, q, s and t, which are lanes 0 to 3."):
            return metric.rank(fields["magnitudes"], "distance")

    def datapath(
        self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed
    ) -> tuple[Lanes, Timed, Timed]:
        return {"distance": [self._distance(pipe, fields)]}, valid, last

    def elaborate(self, platform: Any) -> Module:
        if self.config.pipelined:
            return super().elaborate(platform)
        m = Module()
        lanes = lane_slices(self.s_axis_tdata, *self.input_layout.placed_data)
        sizes = [wire(m, lane, f"magnitudes{n}") for n, lane in enumerate(lanes)]
        fields = {"magnitudes": [Timed(x, 0, 1, 1, 0, x.name) for x in sizes]}
        running = ~ResetSignal()
        m.d.comb += [
            self.m_axis_tdata.eq(self._distance(_OneStage(m, Const(1), 1), fields).value),
            self.m_axis_tlast.eq(self.s_axis_tlast),
            self.m_axis_tvalid.eq(self.s_axis_tvalid & running),
            self.s_axis_tready.eq(self.m_axis_tready),
        ]
        return m
