"""Reads the information bits' signs, a group at a time, and sends them as bytes."""

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.standards.fec_codes import GROUP_BITS
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.slots import Timeline
from goldcell.rtl.lib.axis import StreamComponent, buffered
from goldcell.rtl.lib.storage import wire

_GROUP_BYTES = GROUP_BITS // 8


class Unloader:
    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        # Driven from outside. ``bad`` sends one word of zeros, and reads nothing.
        self.start = Signal()
        self.bad = Signal()
        self.final_group = Signal(range(geometry.groups))
        # The read that it asks for. It is done with the groups below ``group``.
        self.reads = Signal()
        self.group = Signal(range(geometry.groups))
        self.phase = Signal(range(geometry.phases))
        self.reading = Signal()
        self.busy = Signal()

    def _gather(
        self, m: Module, line: Timeline, signs: list[Value], emptied: Value
    ) -> tuple[Value, Value]:
        """A group's bits, and whether they are all there."""
        phases, time = self._geometry.phases, self._geometry.times.seen
        gathered = Signal(GROUP_BITS, reset_less=True)
        full = Signal()
        with m.If(self.reads):
            m.d.sync += self.phase.eq(self.phase + 1)
            with m.If(self.phase == phases - 1):
                m.d.sync += [self.phase.eq(0), self.reads.eq(0)]
        with m.If(line.at("unloads", time)):
            older = (gathered[start + 1 : start + phases] for start in range(0, GROUP_BITS, phases))
            m.d.sync += gathered.eq(Cat(map(Cat, older, signs)))
            with m.If(line.at("last_phase", time)):
                m.d.sync += [full.eq(1), self.group.eq(self.group + 1)]
                m.d.sync += self.reading.eq(self.group != self.final_group)
        with m.If(emptied):
            m.d.sync += [full.eq(0), self.reads.eq(self.reading)]
        with m.If(self.start & ~self.bad):
            m.d.sync += [self.group.eq(0), self.reading.eq(1), self.reads.eq(1)]
        return gathered, full

    def build(
        self, m: Module, core: StreamComponent, line: Timeline, signs: list[Value], status: Value
    ) -> None:
        refills = Signal()
        sends = Signal()
        is_final = Signal()
        held = Signal()
        gathered, full = self._gather(m, line, signs, refills)
        sending = Signal(GROUP_BITS, reset_less=True)
        count = Signal(range(_GROUP_BYTES))
        step = wire(m, sends & ~held, "step")
        ends = wire(m, count == _GROUP_BYTES - 1, "group_ends")
        m.d.sync += refills.eq(full & ~refills & (~sends | (step & ends)))
        with m.If(refills | step):
            m.d.sync += sending.eq(Mux(refills, gathered, sending[8:]))
        with m.If(step):
            m.d.sync += count.eq(count + 1)
            with m.If(ends):
                m.d.sync += [sends.eq(0), self.busy.eq(~is_final)]
        with m.If(refills):
            m.d.sync += [sends.eq(1), count.eq(0), is_final.eq(~self.reading)]
        with m.If(self.start):
            m.d.sync += self.busy.eq(1)
            with m.If(self.bad):
                m.d.sync += [sends.eq(1), count.eq(_GROUP_BYTES - 1), is_final.eq(1)]

        out = buffered(m, core.m_axis)
        word = Cat(Mux(self.bad, 0, sending[:8][::-1]), is_final & ends, status)
        m.d.comb += [out.payload.eq(word), out.valid.eq(sends), held.eq(~out.ready)]
