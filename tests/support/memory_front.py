"""The two address generators and a model of external memory, in front of the DVB-T2 back end."""

from dataclasses import dataclass

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.memory import Memory

from goldcell.cores import t2_backend
from goldcell.cores.chain import chain_core
from goldcell.cores.core import Core
from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.config import CoreConfig
from goldcell.refmodel.base.streams import Layout, Stream, StreamResult
from goldcell.refmodel.chains.t2_backend.config import T2BackendConfig
from goldcell.refmodel.interleave.t2_cell.config import BLOCKS, AddressesConfig
from goldcell.refmodel.interleave.t2_cell.interleaver import deinterleave_cells
from goldcell.rtl.interleave.t2_cell.addresses import Addresses
from goldcell.rtl.lib.axis import StreamComponent, lane_slices
from goldcell.rtl.lib.storage import delayed, wire

PAGE_BITS, LATENCY = 16, 5
BACKEND = T2BackendConfig()


@dataclass(frozen=True, kw_only=True)
class MemoryConfig(CoreConfig):
    """A frame is a TI block on the way in, and a FEC block on the way out."""

    @property
    def input_layout(self):
        return Layout(self.output_layout.data, (*self.output_layout.user, BLOCKS))

    @property
    def output_layout(self):
        return BACKEND.input_layout


class MemoryModel(StreamComponent):
    """Two pages behind one port, which answers late and is away for 8 clocks in every 64."""

    def describe(self, m, generator, user):
        fields = {x.field.name: user[x.offset : x.end] for x in self.input_layout.placed_user}
        for placed in generator.input_layout.placed_data:
            m.d.comb += lane_slices(generator.s_axis_tdata, placed)[0].eq(fields[placed.field.name])

    def elaborate(self, platform):
        m = Module()
        m.submodules.writer = writer = Addresses(AddressesConfig(side="write"))
        m.submodules.reader = reader = Addresses(AddressesConfig(side="read"))
        m.submodules.cells = memory = Memory(
            shape=len(self.s_axis_tdata), depth=2 << PAGE_BITS, init=[]
        )
        write, read = memory.write_port(), memory.read_port()
        clock, filled, users = Signal(6), Signal(2), [Signal.like(self.s_axis_tuser) for _ in "01"]
        filling, emptying, writing, unread = Signal(), Signal(), Signal(), Signal(9)
        m.d.sync += clock.eq(clock + 1)
        awake, advance = clock >= 8, wire(m, ~self.m_axis_tvalid | self.m_axis_tready, "advance")
        reads = wire(m, reader.m_axis_tvalid & advance & awake & clock[0], "reads")
        writes = wire(m, writer.m_axis_tvalid & self.s_axis_tvalid & awake & ~reads, "writes")
        user = wire(m, Mux(emptying, users[1], users[0]), "user")

        self.describe(m, writer, self.s_axis_tuser)
        self.describe(m, reader, user)
        m.d.comb += [
            writer.s_axis_tvalid.eq(self.s_axis_tvalid & ~writing & ~filled.bit_select(filling, 1)),
            reader.s_axis_tvalid.eq(filled.bit_select(emptying, 1) & (unread == 0)),
            *(x.eq(writes) for x in (writer.m_axis_tready, self.s_axis_tready, write.en)),
            *(x.eq(reads) for x in (reader.m_axis_tready, read.en)),
            write.addr.eq(Cat(writer.m_axis_tdata[:PAGE_BITS], filling)),
            write.data.eq(self.s_axis_tdata),
            read.addr.eq(Cat(reader.m_axis_tdata[:PAGE_BITS], emptying)),
        ]
        with m.If(writer.s_axis_tvalid & writer.s_axis_tready):
            m.d.sync += writing.eq(1)
            for page, held in enumerate(users):
                with m.If(filling == page):
                    m.d.sync += held.eq(self.s_axis_tuser)
        with m.If(writes & writer.m_axis_tlast):
            m.d.sync += [writing.eq(0), filled.bit_select(filling, 1).eq(1), filling.eq(~filling)]
        with m.If(reader.s_axis_tvalid & reader.s_axis_tready):
            m.d.sync += unread.eq(user[-len(unread) :])
        with m.If(reads & reader.m_axis_tlast):
            m.d.sync += unread.eq(unread - 1)
            with m.If(unread == 1):
                m.d.sync += [filled.bit_select(emptying, 1).eq(0), emptying.eq(~emptying)]
        with m.If(advance):
            valid = delayed(m, reads, "valid", LATENCY, reset=True)
            beside = delayed(m, Cat(reader.m_axis_tlast, user), "beside", LATENCY)
            cell = delayed(m, read.data, "cell", LATENCY - 1)
        m.d.comb += [self.m_axis_tvalid.eq(valid), self.m_axis_tdata.eq(cell)]
        m.d.comb += Cat(self.m_axis_tlast, self.m_axis_tuser).eq(beside)
        return m


def deinterleave(config, stream):
    """By the transmitter's permutation, which knows nothing of the addresses."""
    blocks = stream.user[BLOCKS.name]
    places = np.split(np.arange(stream.words), stream.starts[1:])
    order = np.concatenate(
        [deinterleave_cells(x, len(x) // n).ravel() for x, n in zip(places, blocks, strict=True)]
    )
    data = {name: values[order] for name, values in stream.data.items()}
    user = {x.name: np.repeat(stream.user[x.name], blocks) for x in config.output_layout.user}
    return StreamResult(Stream(data, np.repeat(stream.lengths // blocks, blocks), user))


def to_stream(config, arrays):
    cells, counts = t2_backend.CORE.to_stream(BACKEND, arrays)
    return Stream(cells.data, cells.lengths, {**cells.user, BLOCKS.name: arrays["blocks"]}), counts


MEMORY = Core(
    name="memory",
    summary="Time and cell de-interleaving",
    config=MemoryConfig,
    model=deinterleave,
    stimulus=None,
    input_arrays=t2_backend.CORE.input_arrays,
    output_arrays={},
    to_stream=to_stream,
    model_arrays=None,
    component=lambda config: MemoryModel(config.input_layout, config.output_layout),
)
PAGES = MemoryConfig()


@dataclass(frozen=True, kw_only=True)
class FrontConfig(ChainConfig):
    memory: MemoryConfig = PAGES
    backend: T2BackendConfig = BACKEND


CORE = chain_core(
    "memory-front",
    "From time-interleaved cells to packets",
    FrontConfig,
    {"memory": MEMORY, "backend": t2_backend.CORE},
)
