"""Stream cores joined port to port."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.base.chain import COUNTER_BITS, Ports, StatusCounter
from goldcell.refmodel.base.streams import Field
from goldcell.rtl.lib.axis import StreamComponent
from goldcell.rtl.lib.storage import delayed, wire
from goldcell.rtl.verilog import TAP


def user_fields(core: StreamComponent, port: str) -> dict[str, Value]:
    """The ``tuser`` fields of ``s_axis`` or ``m_axis``, by name."""
    layout = core.input_layout if port == "s_axis" else core.output_layout
    return {
        placed.field.name: getattr(core, f"{port}_tuser")[placed.offset : placed.end]
        for placed in layout.placed_user
    }


def _join(
    m: Module,
    source: tuple[StreamComponent, str],
    sink: tuple[StreamComponent, str],
    is_open: Any = 1,
    beside: Mapping[str, Value] | None = None,
) -> None:
    """``beside`` has the sink's fields that the source lacks."""

    def of(end: tuple[StreamComponent, str], name: str) -> Any:
        return getattr(end[0], f"{end[1]}_{name}")

    given = {**user_fields(*source), **(beside or {})}
    m.d.comb += [of(sink, name).eq(of(source, name)) for name in ("tdata", "tlast")]
    m.d.comb += [field.eq(given[name]) for name, field in user_fields(*sink).items()]
    m.d.comb += of(sink, "tvalid").eq(of(source, "tvalid") & is_open)
    m.d.comb += of(source, "tready").eq(of(sink, "tready") & is_open)


class Bypassed(StreamComponent):
    """A core, and a queue of two frames for the ``tuser`` fields that go round it."""

    def __init__(self, core: StreamComponent, ports: Ports) -> None:
        self._core = core
        super().__init__(*ports)

    def elaborate(self, platform: Any) -> Module:
        m, core = Module(), self._core
        m.submodules.core = core
        carried: Sequence[Field] = self.output_layout.user[len(core.output_layout.user) :]
        given = user_fields(self, "s_axis")
        newer, older = (
            {
                f.name: Signal(f.format.width, name=f"{age}_{f.name}", reset_less=True)
                for f in carried
            }
            for age in ("newer", "older")
        )
        first, has_newer, has_older = Signal(init=1), Signal(), Signal()
        _join(m, (self, "s_axis"), (core, "s_axis"), wire(m, ~(first & has_newer), "room"))
        _join(m, (core, "m_axis"), (self, "m_axis"), has_older, older)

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
    """Each stage's output but the last shows on the wires ``tap_<stage>`` and ``..._moves``."""

    def __init__(
        self, stages: Mapping[str, StreamComponent], counters: Sequence[StatusCounter] = ()
    ) -> None:
        self.stages, self._counters = stages, counters
        first, last = next(iter(stages.values())), list(stages.values())[-1]
        status = {f"status_{counter.name}": COUNTER_BITS for counter in counters}
        super().__init__(first.input_layout, last.output_layout, status)

    def elaborate(self, platform: Any) -> Module:
        m, stages = Module(), list(self.stages.values())
        for name, stage in self.stages.items():
            m.submodules[name] = stage
        _join(m, (self, "s_axis"), (stages[0], "s_axis"))
        for (name, before), (_, after) in itertools.pairwise(self.stages.items()):
            _join(m, (before, "m_axis"), (after, "s_axis"))
            _tap(m, f"tap_{name}", before)
        _join(m, (stages[-1], "m_axis"), (self, "m_axis"))
        for counter in self._counters:
            self._count(m, counter)
        return m

    def _count(self, m: Module, counter: StatusCounter) -> None:
        stage, total = self.stages[counter.stage], getattr(self, f"status_{counter.name}")
        step = Const(1) if counter.field is None else user_fields(stage, "m_axis")[counter.field]
        ends = stage.m_axis_tvalid & stage.m_axis_tready & stage.m_axis_tlast
        step = Mux(ends, step if counter.sums else step.any(), 0)
        m.d.sync += total.eq(total + delayed(m, step, "status_step", reset=True))


def _tap(m: Module, name: str, stage: StreamComponent) -> None:
    word = Cat(stage.m_axis_tdata, stage.m_axis_tlast, *user_fields(stage, "m_axis").values())
    for suffix, value in (("", word), ("_moves", stage.m_axis_tvalid & stage.m_axis_tready)):
        m.d.comb += Signal(len(value), name=name + suffix, attrs={TAP: 1}).eq(value)
