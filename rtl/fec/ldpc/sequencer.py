"""Plays a code's program, once for each start, and puts the unloader's reads in between."""

from itertools import accumulate

from amaranth import Module, Mux, Signal, Value

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.program import program_of
from goldcell.rtl.fec.ldpc.slots import Timeline, encode_slot, per_code, slot_layout
from goldcell.rtl.fec.ldpc.unloader import Unloader
from goldcell.rtl.lib.storage import delayed, read_rom, wire

_ROM_CLOCKS = 3


class Sequencer:
    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        # Driven from outside. The mode must stand a clock before the start.
        self.start = Signal()
        self.first_iteration = Signal()
        self.mode = Signal(config.input_layout.tuser_width)

    def _play(self, m: Module) -> tuple[Value, Value, Value, Value]:
        """The slot, its phase, whether there is one, and whether its program ends."""
        config, geometry = self._config, self._geometry
        layout = slot_layout(geometry)
        programs = [program_of(code, geometry) for code in config.codes]
        words = [encode_slot(geometry, layout, slot) for program in programs for slot in program]
        bounds = list(accumulate(map(len, programs), initial=0))
        first = per_code(config, self.mode, lambda code: bounds[config.codes.index(code)])
        last = per_code(config, self.mode, lambda code: bounds[config.codes.index(code) + 1] - 1)
        first, last = delayed(m, first, "first_place"), delayed(m, last, "last_place")

        place = Signal(range(len(words)))
        phase = Signal(range(geometry.phases))
        playing = Signal()
        ends = Signal()
        with m.If(playing):
            m.d.sync += phase.eq(phase + 1)
            with m.If(phase == geometry.phases - 1):
                m.d.sync += phase.eq(0)
                with m.If(place == last):
                    m.d.sync += playing.eq(0)
                    m.d.comb += ends.eq(1)
                with m.Else():
                    m.d.sync += place.eq(place + 1)
        with m.If(self.start):
            m.d.sync += [playing.eq(1), place.eq(first)]
        return (
            read_rom(m, "program", layout.size, words, place),
            delayed(m, phase, "fetched_phase", _ROM_CLOCKS),
            delayed(m, playing, "playing", _ROM_CLOCKS, reset=True),
            delayed(m, ends, "ends", _ROM_CLOCKS + 1, reset=True),
        )

    def _count(self, m: Module, line: Timeline) -> None:
        """Number the layers and the edges in the order of work, which spares the ROM their bits."""
        geometry = self._geometry
        layer, write_layer = (Signal(range(geometry.layers + 1)) for _ in range(2))
        base, earlier_base = (Signal(range(geometry.edges + 1)) for _ in range(2))
        checks, index, last_phase = (line.at(name, 0) for name in ("checks", "index", "last_phase"))
        with m.If(last_phase & checks & line.at("last", 0)):
            m.d.sync += [layer.eq(layer + 1), base.eq(base + index + 1), earlier_base.eq(base)]
        with m.If(last_phase & line.at("write_last", 0)):
            m.d.sync += write_layer.eq(write_layer + 1)
        with m.If(self.start):
            m.d.sync += [layer.eq(0), write_layer.eq(0), base.eq(0)]
        # A read that is not for the checks belongs to the layer before.
        edge = (Mux(checks, base, earlier_base) + index)[: len(base)]
        line.add("edge", delayed(m, edge, "edge_t1"), 1)
        line.add("layer", delayed(m, Mux(checks, layer, layer - 1)[: len(layer)], "layer_t1"), 1)
        line.add("write_layer", write_layer)

    def build(self, m: Module, unloader: Unloader) -> Timeline:
        geometry, layout = self._geometry, slot_layout(self._geometry)
        word, phase, playing, ends = self._play(m)
        # Between programs every clock is a layer's last, which empties the checks' state.
        idle = {"group": unloader.group, "last": 1}
        phase = wire(m, Mux(playing, phase, unloader.phase), "phase")
        fields = {
            name: Mux(playing, word[field.offset :][: field.width], idle.get(name, 0))[
                : field.width
            ]
            for name, field in layout
        }
        fields |= {"phase": phase, "first_phase": phase == 0}
        fields["last_phase"] = phase == geometry.phases - 1
        fields["masked"] &= fields["first_phase"]
        fields |= {"unloads": unloader.reads, "fresh": self.first_iteration}
        line = Timeline(m, geometry)
        for name, value in fields.items():
            line.add(name, value, -1)
        line.add("ends", ends)
        self._count(m, line)
        return line
