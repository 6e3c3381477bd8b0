"""The LDPC decoder."""

from typing import Any

from amaranth import Cat, Module, Signal

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.standards.fec_codes import GROUP_BITS
from goldcell.rtl.fec.ldpc.checks import Checks
from goldcell.rtl.fec.ldpc.geometry import geometry_of
from goldcell.rtl.fec.ldpc.loader import Loader
from goldcell.rtl.fec.ldpc.posteriors import Posteriors
from goldcell.rtl.fec.ldpc.sequencer import Sequencer
from goldcell.rtl.fec.ldpc.slots import per_code
from goldcell.rtl.fec.ldpc.unloader import Unloader
from goldcell.rtl.lib.axis import StreamComponent
from goldcell.rtl.lib.storage import delayed, wire
from goldcell.rtl.verilog import section

_PARTS = {
    "loader": "Takes a frame in, a group of 360 LLRs at a time, and judges its length.",
    "sequencer": "Plays a code's program for each iteration, and the unloader's reads in between.",
    "posteriors": "The posterior RAM, and the rotator that lines a group up with a layer's checks.",
    "checks": "From the posteriors that a layer reads to the totals that it writes back.",
    "unloader": "Reads the information bits' signs, a group at a time, and sends them as bytes.",
}


class LdpcDecoder(StreamComponent):
    """A layered LDPC decoder. It loads a frame while the one before leaves, and then iterates."""

    def __init__(self, config: LdpcConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def elaborate(self, platform: Any) -> Module:
        m, config, geometry = Module(), self.config, geometry_of(self.config)
        loader, unloader = Loader(config, geometry), Unloader(geometry)
        sequencer = Sequencer(config, geometry)
        part = {name: section(m, name, about) for name, about in _PARTS.items()}
        load, line = (
            loader.build(part["loader"], self),
            sequencer.build(part["sequencer"], unloader),
        )
        posteriors = Posteriors(
            part["posteriors"], geometry, line, load, config.arithmetic.posterior_bits
        )
        seen = posteriors.read()
        update = Checks(part["checks"], geometry, line, config.arithmetic).update(seen)
        posteriors.write(update.totals, update.group)

        # The status stands from one frame's decoding until its last word has left.
        widths = {field.name: field.format.width for field in config.output_layout.user}
        mode = Signal.like(loader.mode, name="mode")
        iterations = Signal(widths["iterations"])
        converged = Signal()
        bad = Signal()
        unloader.build(
            part["unloader"],
            self,
            line,
            [x[-1] for x in seen],
            Cat(mode, converged, iterations, bad),
        )

        decoding = Signal()
        begins = wire(m, loader.full & ~decoding & ~unloader.busy, "begins")
        began = delayed(m, begins, "began", 2, reset=True)
        # The pipeline drains after each iteration, so the decision sees all of it.
        drained = line.at("ends", geometry.times.store + 1)
        enough = delayed(m, iterations == config.iterations, "enough")
        stops = wire(m, enough | (converged & config.early_stop), "stops")
        finishes = delayed(m, (began & bad) | (drained & stops), "finishes", reset=True)
        m.d.comb += sequencer.start.eq((began & ~bad) | (drained & ~stops))
        with m.If(update.unsettled & decoding):
            m.d.sync += converged.eq(0)
        with m.If(sequencer.start):
            m.d.sync += [iterations.eq(iterations + 1), converged.eq(1)]
        with m.If(begins):
            m.d.sync += [decoding.eq(1), mode.eq(loader.mode), bad.eq(loader.bad)]
            m.d.sync += [iterations.eq(0), converged.eq(0)]
        with m.If(finishes):
            m.d.sync += decoding.eq(0)

        final_group = per_code(config, mode, lambda code: code.k_ldpc // GROUP_BITS - 1)
        room = ~unloader.reading | (unloader.group > loader.group)
        m.d.comb += [
            sequencer.mode.eq(mode),
            sequencer.first_iteration.eq(iterations == 1),
            unloader.start.eq(finishes),
            unloader.bad.eq(bad),
            unloader.final_group.eq(delayed(m, final_group, "final_group")),
            loader.released.eq(finishes),
            loader.room.eq(delayed(m, room, "room_ahead")),
        ]
        return m
