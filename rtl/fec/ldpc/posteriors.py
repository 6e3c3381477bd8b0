"""The posterior RAM."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.rtl.fec.ldpc.geometry import Geometry, lanes_in_use
from goldcell.rtl.fec.ldpc.modes import CodeTable
from goldcell.rtl.fec.ldpc.rotator import Rotator
from goldcell.rtl.fec.ldpc.slots import (
    Timeline,
    place_layout,
    scaled,
    slot_layout,
)
from goldcell.rtl.lib.storage import Ram, delayed, wire
from goldcell.rtl.verilog import noted


class Posteriors(wiring.Component):
    """Keeps every bit's posterior, and reads a column in the order of a layer's checks.

    A column stays turned as the checks that last updated it saw it, so nothing is turned back on
    the way in. A small table remembers each column's turn.
    """

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        width = geometry.lanes * geometry.arithmetic.posterior_bits
        super().__init__(
            {
                "mode": In(config.input_layout.tuser_width),
                "slot": In(slot_layout(geometry)),
                "load": In(place_layout(geometry)),
                "updated_column": In(range(geometry.columns)),
                "written": In(width),
                "seen": Out(width),
            }
        )
        noted(self.written, "two clocks after its place or its column")

    def _turns(self, m: Module, line: Timeline) -> tuple[Value, Value]:
        """At time 3, the wanted shift less the stored one, in phases and in lanes."""
        parts, load = ("shift_phases", "shift_lanes"), self.load
        shift = Cat(line.at(part, 1) for part in parts)
        if not len(shift):
            return shift, shift
        table = Ram(m, "turns", len(shift), self._geometry.columns)
        # A slot looks its turn up once, and changes it in time for the next slot.
        table.write(
            Mux(load.valid, load.column, line.at("column", 1)),
            Mux(load.valid, 0, shift),
            load.valid | (line.at("updates", 1) & line.at("first_phase", 1)),
        )
        looks = line.at("reads", 0) & line.at("first_phase", 0)
        stored = delayed(m, table.read(line.at("column", 0), looks), "stored_turn")
        split_at = len(line.at(parts[0], 0))
        return (
            delayed(m, line.at(parts[0], 2) - stored[:split_at], "turn_phases"),
            delayed(m, line.at(parts[1], 2) - stored[split_at:], "turn_lanes"),
        )

    def _read(self, m: Module, line: Timeline, ram: Ram) -> None:
        geometry, table = self._geometry, CodeTable(m, self._config, self.mode)
        phases, lanes = table.phases(), table.lanes()
        by_phases, by_lanes = self._turns(m, line)
        wanted = wire(m, line.at("phase", 3) + by_phases, "wanted")
        under, over = wire(m, wanted < 0, "under"), wire(m, wanted >= phases, "over")
        phase = Mux(under, wanted + phases, Mux(over, wanted - phases, wanted))
        phase = delayed(m, phase[: len(line.at("phase", 0))], "word")
        row = delayed(m, scaled(line.at("column", 3), geometry.phases), "row")
        carry = delayed(m, Cat(over | under, under).as_signed(), "carry")
        turn = delayed(m, delayed(m, by_lanes, "turn_lanes") + carry, "turn")
        turn = Mux(turn < 0, turn + lanes, Mux(turn == lanes, 0, turn))

        bits, varies = geometry.arithmetic.posterior_bits, len(lanes_in_use(self._config)) > 1
        m.submodules.rotator = rotator = Rotator(geometry.lanes, bits, varies)
        address = delayed(m, row + phase, "read_address", 3)
        m.d.comb += [
            rotator.word.eq(ram.read(address, line.at("reads", geometry.times.address))),
            rotator.turn.eq(delayed(m, turn[: len(rotator.turn)], "turn")),
            rotator.lanes.eq(lanes),
            self.seen.eq(rotator.turned),
        ]

    def _write(self, m: Module, line: Timeline, ram: Ram) -> None:
        geometry, load, time = self._geometry, self.load, self._geometry.times.store - 2
        column = delayed(m, Mux(load.valid, load.column, self.updated_column), "write_column")
        phase = delayed(m, Mux(load.valid, load.phase, line.at("phase", time)), "write_phase")
        ram.write(
            delayed(m, scaled(column, geometry.phases) + phase, "write_address"),
            self.written,
            delayed(m, load.valid | line.at("writes", time), "write", 2),
        )

    def elaborate(self, platform: Any) -> Module:
        m, geometry, slot = Module(), self._geometry, self.slot
        line = Timeline(m, slot, geometry)
        line.add("reads", slot.checks | slot.updates | slot.unloads)
        ram = Ram(m, "posteriors", len(self.seen), geometry.columns * geometry.phases)
        self._read(m, line, ram)
        self._write(m, line, ram)
        return m
