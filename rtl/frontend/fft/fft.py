"""The FFT: a loader, an engine and an unloader, which take turns at a ring of buffers."""

from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from goldcell.refmodel.frontend.fft.config import FftConfig
from goldcell.rtl.frontend.fft.engine import Engine
from goldcell.rtl.frontend.fft.loader import Loader
from goldcell.rtl.frontend.fft.unloader import Unloader
from goldcell.rtl.frontend.fft.words import Geometry
from goldcell.rtl.lib.axis import StreamComponent, buffered, from_port
from goldcell.rtl.lib.storage import Ram, wire


class Buffers(wiring.Component):
    """The frames' RAM. A buffer belongs to the loader, the engine and the unloader in turn."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "load": In(geometry.one_point(writes=True)),
                "read": In(geometry.two_rows(writes=False)),
                "write": In(geometry.two_rows(writes=True)),
                "unload": In(geometry.one_point(writes=False)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, g = Module(), self._geometry
        load, read, write, unload = self.load, self.read, self.write, self.unload
        for buffer in range(g.buffers):
            loads, reads, writes, unloads = (
                wire(m, port.enable & (port.buffer == buffer), f"{name}_buffer{buffer}")
                for name, port in zip(
                    ("loads", "reads", "writes", "unloads"),
                    (load, read, write, unload),
                    strict=True,
                )
            )
            for slot in range(2 * g.lanes):
                bank = slot // g.lanes
                ram = Ram(m, f"buffer{buffer}_slot{slot}", g.point.size, 1 << g.address_bits)
                ram.write(
                    Mux(writes, write.addresses[bank], load.address),
                    Mux(writes, write.rows[slot], load.point),
                    writes | loads & (load.slot == slot),
                )
                found = ram.read(
                    Mux(reads, read.addresses[bank], unload.address),
                    reads | unloads & (unload.slot == slot),
                )
                m.d.comb += unload.rows[buffer][slot].eq(found)
        m.d.comb += read.rows.eq(unload.rows[read.buffer])
        return m


class Fft(StreamComponent):
    """A radix-2 FFT in block floating point. Samples and bins are in natural order."""

    def __init__(self, config: FftConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, geometry = Module(), Geometry(self.config)
        m.submodules.loader = loader = Loader(geometry)
        m.submodules.engine = engine = Engine(geometry)
        m.submodules.unloader = unloader = Unloader(geometry)
        m.submodules.buffers = buffers = Buffers(geometry)
        from_port(m, self.s_axis, loader.i)
        for source, sink in (
            (loader.o, engine.i),
            (engine.o, unloader.i),
            (unloader.o, buffered(m, self.m_axis)),
            (loader.write, buffers.load),
            (engine.read, buffers.read),
            (engine.write, buffers.write),
            (unloader.read, buffers.unload),
        ):
            wiring.connect(m, source, sink)
        m.d.comb += loader.freed.eq(unloader.freed)
        return m
