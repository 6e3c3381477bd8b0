"""Stream cores joined port to port."""

import itertools
from collections.abc import Mapping
from typing import Any

from amaranth import Module

from goldcell.refmodel.streams import Layout
from goldcell.rtl.axis import StreamComponent, port_widths


class Chain(StreamComponent):
    def __init__(self, stages: Mapping[str, StreamComponent]) -> None:
        self.stages = stages
        first, last = next(iter(stages.values())), list(stages.values())[-1]
        super().__init__(first.input_layout, last.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, stage in self.stages.items():
            m.submodules[name] = stage

        def join(layout: Layout, source: Any, gives: str, sink: Any, takes: str) -> None:
            for name in port_widths(layout):
                m.d.comb += getattr(sink, f"{takes}_{name}").eq(getattr(source, f"{gives}_{name}"))
            m.d.comb += getattr(source, f"{gives}_tready").eq(getattr(sink, f"{takes}_tready"))

        stages = list(self.stages.values())
        join(self.input_layout, self, "s_axis", stages[0], "s_axis")
        for before, after in itertools.pairwise(stages):
            join(before.output_layout, before, "m_axis", after, "s_axis")
        join(self.output_layout, stages[-1], "m_axis", self, "m_axis")
        return m
