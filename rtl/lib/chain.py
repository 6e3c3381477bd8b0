"""Stream cores joined port to port."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.base.chain import COUNTER_BITS, Ports, StatusCounter, StatusLevel
from goldcell.rtl.lib.axis import Port, StreamComponent
from goldcell.rtl.lib.storage import delayed, wire
from goldcell.rtl.verilog import TAP, section


def _join(
    m: Module, source: Port, sink: Port, is_open: Any = 1, beside: Mapping[str, Value] | None = None
) -> None:
    """``beside`` has the sink's fields that the source lacks."""
    given = {**source.user, **(beside or {})}
    m.d.comb += [sink.tdata.eq(source.tdata), sink.tlast.eq(source.tlast)]
    m.d.comb += [field.eq(given[name]) for name, field in sink.user.items()]
    m.d.comb += [sink.tvalid.eq(source.tvalid & is_open), source.tready.eq(sink.tready & is_open)]


class Bypassed(StreamComponent):
    """A core, and a queue of two frames for the tuser fields that go round it."""

    def __init__(self, core: StreamComponent, ports: Ports) -> None:
        self._core = core
        super().__init__(*ports)

    def elaborate(self, platform: Any) -> Module:
        m, core, given = Module(), self._core, self.s_axis.user
        m.submodules.core = core
        carried = self.output_layout.user[len(core.output_layout.user) :]
        newer, older = (
            {
                f.name: Signal(f.format.width, name=f"{age}_{f.name}", reset_less=True)
                for f in carried
            }
            for age in ("newer", "older")
        )
        first = Signal(init=1)
        has_newer = Signal()
        has_older = Signal()
        _join(m, self.s_axis, core.s_axis, wire(m, ~(first & has_newer), "room"))
        _join(m, core.m_axis, self.m_axis, has_older, older)

        with m.If(~has_newer):
            m.d.sync += [held.eq(given[name]) for name, held in newer.items()]
        with m.If(~has_older):
            m.d.sync += [held.eq(newer[name]) for name, held in older.items()]
            m.d.sync += [has_older.eq(has_newer), has_newer.eq(0)]
        with m.If(self.s_axis_tvalid & self.s_axis_tready):
            m.d.sync += first.eq(self.s_axis_tlast)
            with m.If(first):
                m.d.sync += has_newer.eq(1)
        with m.If(self.m_axis_tvalid & self.m_axis_tready & self.m_axis_tlast):
            m.d.sync += has_older.eq(0)
        return m


class Chain(StreamComponent):
    """Cores in a row. Each one's output but the last shows on tap_<stage> and tap_<stage>_moves."""

    def __init__(
        self,
        stages: Mapping[str, StreamComponent],
        counters: Sequence[StatusCounter] = (),
        levels: Sequence[StatusLevel] = (),
    ) -> None:
        self.stages, self._counters, self._levels = stages, counters, levels
        first, last = next(iter(stages.values())), list(stages.values())[-1]
        status = {f"status_{x.name}": len(stages[x.stage].m_axis.user[x.name]) for x in levels}
        status |= {f"status_{counter.name}": COUNTER_BITS for counter in counters}
        super().__init__(first.input_layout, last.output_layout, status)

    def elaborate(self, platform: Any) -> Module:
        m, stages = Module(), list(self.stages.values())
        for name, stage in self.stages.items():
            m.submodules[name] = stage
        _join(m, self.s_axis, stages[0].s_axis)
        for (name, before), (_, after) in itertools.pairwise(self.stages.items()):
            _join(m, before.m_axis, after.s_axis)
            _tap(m, f"tap_{name}", before.m_axis)
        _join(m, stages[-1].m_axis, self.m_axis)
        counters = section(m, "counters", "Each status port counts as a frame leaves its stage.")
        for counter in self._counters:
            self._count(counters, counter)
        for level in self._levels:
            port = self.stages[level.stage].m_axis
            with counters.If(port.tvalid & port.tlast):
                counters.d.sync += getattr(self, f"status_{level.name}").eq(port.user[level.name])
        return m

    def _count(self, m: Module, counter: StatusCounter) -> None:
        port, total = self.stages[counter.stage].m_axis, getattr(self, f"status_{counter.name}")
        step = Const(1) if counter.field is None else port.user[counter.field]
        step = Mux(port.tvalid & port.tready & port.tlast, step if counter.sums else step.any(), 0)
        m.d.sync += total.eq(total + delayed(m, step, f"{counter.name}_step", reset=True))


def _tap(m: Module, name: str, port: Port) -> None:
    word = Cat(port.tdata, port.tlast, port.tuser)
    for suffix, value in (("", word), ("_moves", port.tvalid & port.tready)):
        m.d.comb += Signal(len(value), name=name + suffix, attrs={TAP: 1}).eq(value)
