"""The LDPC decoder."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.checks import Checks
from goldcell.rtl.fec.ldpc.geometry import Geometry, geometry_of
from goldcell.rtl.fec.ldpc.loader import Filler, InputBuffer
from goldcell.rtl.fec.ldpc.modes import LOOKUP_CLOCKS
from goldcell.rtl.fec.ldpc.posteriors import Posteriors
from goldcell.rtl.fec.ldpc.sender import Sender
from goldcell.rtl.fec.ldpc.sequencer import Sequencer
from goldcell.rtl.fec.ldpc.slots import Timeline, slot_layout
from goldcell.rtl.fec.ldpc.splitter import Splitter
from goldcell.rtl.fec.ldpc.unloader import OutputBuffer, Unloader
from goldcell.rtl.lib.axis import SkidBuffer, StreamComponent, buffered, from_port, words_of
from goldcell.rtl.lib.storage import delayed, register_behind, split


class Controller(wiring.Component):
    """Takes a frame that has been loaded through its iterations, and hands it to the sender."""

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        status = words_of(config.output_layout).members["payload"].shape["user"].shape
        inputs = ("is_full", "bad", "unsettled", "is_sending", "is_unloaded")
        outputs = (
            "released",
            "is_empty",
            "decoding",
            "start",
            "first_iteration",
            "sends",
            "unloading",
        )
        super().__init__(
            {
                "next_mode": In(config.input_layout.tuser_width),
                "slot": In(slot_layout(geometry)),
                **dict.fromkeys(inputs, In(1)),
                **dict.fromkeys(outputs, Out(1)),
                "status": Out(status),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        status, start = register_behind(m, self.status, "status"), register_behind(m, self.start)
        line = Timeline(m, self.slot, self._geometry)
        # The pipeline drains after each iteration, so the decision sees all of it.
        is_drained = line.at("ends", self._geometry.times.store + 2)
        is_enough = delayed(m, status.iterations == config.iterations, "is_enough")
        m.d.sync += register_behind(m, self.first_iteration).eq(status.iterations == 1)
        waited = Signal(range(LOOKUP_CLOCKS + 1), reset_less=True)
        m.d.sync += start.eq(0)
        with m.FSM(name="state") as state:
            with m.State("EMPTY"), m.If(self.is_full):
                m.d.comb += self.released.eq(1)
                m.d.sync += [status.eq(self.next_mode), status.bad_frame.eq(self.bad), waited.eq(0)]
                m.next = "LOOKUP"
            with m.State("LOOKUP"):
                m.d.sync += waited.eq(waited + 1)
                with m.If(status.bad_frame):
                    m.next = "DECODED"
                with m.Elif(waited == LOOKUP_CLOCKS):
                    m.d.sync += start.eq(1)
                    m.next = "DECODING"
            with m.State("DECODING"):
                with m.If(start):
                    m.d.sync += [
                        status.iterations.eq(status.iterations + 1),
                        status.converged.eq(1),
                    ]
                with m.Elif(self.unsettled):
                    m.d.sync += status.converged.eq(0)
                with m.If(is_drained):
                    with m.If(is_enough | (status.converged & config.early_stop)):
                        m.next = "DECODED"
                    with m.Else():
                        m.d.sync += start.eq(1)
            with m.State("DECODED"), m.If(~self.is_sending):
                m.d.comb += self.sends.eq(1)
                m.next = "UNLOADING"
                with m.If(status.bad_frame):
                    m.next = "EMPTY"
            with m.State("UNLOADING"), m.If(self.is_unloaded):
                m.next = "EMPTY"
        m.d.comb += [
            self.is_empty.eq(state.ongoing("EMPTY")),
            self.decoding.eq(state.ongoing("DECODING")),
            self.unloading.eq(state.ongoing("UNLOADING")),
        ]
        return m


def _drive(m: Module, part: wiring.Component, **sources: Any) -> None:
    m.d.comb += [getattr(part, port).eq(source) for port, source in sources.items()]


class LdpcDecoder(StreamComponent):
    """A layered LDPC decoder. While it iterates, the next frame comes in and the last leaves."""

    def __init__(self, config: LdpcConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config, geometry = Module(), self.config, geometry_of(self.config)
        m.submodules.entry = entry = SkidBuffer(words_of(config.input_layout))
        m.submodules.splitter = splitter = Splitter(config, geometry)
        m.submodules.input_buffer = input_buffer = InputBuffer(config, geometry)
        m.submodules.filler = filler = Filler(config, geometry)
        m.submodules.controller = controller = Controller(config, geometry)
        m.submodules.sequencer = sequencer = Sequencer(config, geometry)
        m.submodules.posteriors = posteriors = Posteriors(config, geometry)
        m.submodules.checks = checks = Checks(config, geometry)
        m.submodules.unloader = unloader = Unloader(config, geometry)
        m.submodules.output_buffer = output_buffer = OutputBuffer(config, geometry)
        m.submodules.sender = sender = Sender(config, geometry)

        from_port(m, self.s_axis, entry.i)
        wiring.connect(m, entry.o, splitter.i)
        wiring.connect(m, splitter.o, input_buffer.i)
        _drive(m, splitter, released=controller.released)
        coming = {"mode": splitter.mode, "active": splitter.active}
        _drive(m, input_buffer, **coming, read=filler.read, read_last=filler.read_last)
        _drive(m, filler, **coming, finished=splitter.finished, bad=splitter.bad)
        _drive(m, filler, has_column=input_buffer.has_column, row=input_buffer.row)
        _drive(m, filler, is_empty=controller.is_empty, unloaded=unloader.unloaded)

        mode, slot = controller.status.as_value()[: len(splitter.mode)], sequencer.slot
        _drive(m, controller, next_mode=splitter.mode, bad=splitter.bad, is_full=filler.is_full)
        _drive(m, controller, slot=slot, unsettled=checks.unsettled)
        _drive(m, controller, is_sending=sender.active, is_unloaded=unloader.is_done)
        iterating = {"mode": mode, "decoding": controller.decoding, "start": controller.start}
        _drive(m, sequencer, **iterating, unload=unloader.unload)
        _drive(m, checks, **iterating, first_iteration=controller.first_iteration)
        _drive(
            m,
            checks,
            slot=slot,
            seen=posteriors.seen,
            loads=filler.load.valid,
            loaded=filler.loaded,
        )
        _drive(m, posteriors, mode=mode, slot=slot, load=filler.load)
        _drive(m, posteriors, updated_column=checks.updated_column, written=checks.updated)

        signs = Cat(x[-1] for x in split(posteriors.seen, geometry.lanes))
        _drive(m, unloader, mode=mode, slot=slot, unloading=controller.unloading)
        _drive(m, unloader, freed=output_buffer.freed)
        _drive(m, output_buffer, mode=sender.mode, active=sender.active, signs=signs)
        _drive(m, output_buffer, write=unloader.write, write_last=unloader.write_last)
        _drive(m, sender, start=controller.sends, status=controller.status)
        wiring.connect(m, output_buffer.o, sender.i)
        wiring.connect(m, sender.o, buffered(m, self.m_axis))
        return m
