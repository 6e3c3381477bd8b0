"""The posterior RAM and its rotator.

A group stays turned as the checks that last updated it saw it, so nothing is turned back on the
way in. A small table remembers each group's turn.
"""

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.rtl.fec.ldpc.geometry import ROTATOR_LEVELS_PER_CLOCK, Geometry, rotator_levels
from goldcell.rtl.fec.ldpc.loader import Load
from goldcell.rtl.fec.ldpc.slots import Timeline, scaled
from goldcell.rtl.lib.storage import Ram, delayed, fanned_out, selected, split, wire


class Posteriors:
    def __init__(
        self, m: Module, geometry: Geometry, line: Timeline, load: Load, bits: int
    ) -> None:
        self._m, self._geometry, self._line, self._load, self._bits = m, geometry, line, load, bits
        self._ram = Ram(m, "posteriors", geometry.lanes * bits, geometry.groups * geometry.phases)

    def _turns(self) -> tuple[Value, Value]:
        """At time 3, the stored shift less the wanted one, in phases and in lanes."""
        m, line, load = self._m, self._line, self._load
        parts = ("shift_phases", "shift_lanes")
        shift = Cat(line.at(part, 1) for part in parts)
        table = Ram(m, "turns", len(shift), self._geometry.groups)
        # A slot looks its turn up once, and changes it in time for the next slot.
        first = line.at("first_phase", 1)
        table.write(
            Mux(load.valid, load.group, line.at("group", 1)),
            Mux(load.valid, 0, shift),
            load.valid | (line.at("updates", 1) & first),
        )
        stored = Signal(len(shift), name="stored_turn", reset_less=True)
        looked_up = table.read(line.at("group", 0))
        with m.If(first):
            m.d.sync += stored.eq(looked_up)
        split_at = len(line.at(parts[0], 0))
        return (
            delayed(m, stored[:split_at] - line.at(parts[0], 2), "turn_phases"),
            delayed(m, stored[split_at:] - line.at(parts[1], 2), "turn_lanes"),
        )

    def read(self) -> list[Value]:
        """Each lane's posterior at time ``seen``."""
        m, line, lanes, phases = self._m, self._line, self._geometry.lanes, self._geometry.phases
        by_phases, by_lanes = self._turns()
        wanted = wire(m, line.at("phase", 3) + by_phases, "wanted")
        under, over = wire(m, wanted < 0, "under"), wire(m, wanted >= phases, "over")
        phase = Mux(under, wanted + phases, Mux(over, wanted - phases, wanted))
        phase = delayed(m, phase[: len(line.at("phase", 0))], "word")
        row = delayed(m, scaled(line.at("group", 3), phases), "row")
        carry = delayed(m, Cat(over | under, under).as_signed(), "carry")
        turn = delayed(m, delayed(m, by_lanes, "turn_lanes") + carry, "turn")
        turn = delayed(m, Mux(turn < 0, turn + lanes, turn)[: rotator_levels(lanes)], "turn")

        word = delayed(m, self._ram.read(delayed(m, row + phase, "read_address")), "read")
        # Long and short wires take turns, so that no clock has to cross two long ones.
        levels = sorted(range(len(turn)), key=lambda n: (min(n, len(turn) - 1 - n), -n))
        for first in range(0, len(levels), ROTATOR_LEVELS_PER_CLOCK):
            for level in levels[first : first + ROTATOR_LEVELS_PER_CLOCK]:
                turns = fanned_out(m, turn[level], f"rotates{level}", lanes)
                word = wire(
                    m,
                    selected(turns, word.rotate_right(self._bits << level), word),
                    f"level{level}",
                )
            word, turn = delayed(m, word, "turned"), delayed(m, turn, "turn")
        return split(word, lanes)

    def write(self, totals: list[Value], group: Value) -> None:
        """Saturate and store ``totals``, of one bit more. ``group`` is of a clock earlier."""
        m, line, load, times = self._m, self._line, self._load, self._geometry.times
        lanes = []
        for total, loaded, loads in zip(totals, load.lanes, load.valid_in_lanes, strict=True):
            limit = Mux(total[-1], 1 << (self._bits - 1), (1 << (self._bits - 1)) - 1)
            saturated = Mux(total[-1] ^ total[-2], limit, total[:-1])
            extended = Cat(loaded, loaded[-1].replicate(self._bits - len(loaded)))
            lanes.append(Mux(loads, extended, saturated))
        address = Mux(load.valid, load.address, line.address(group, times.message, "update"))
        self._ram.write(
            delayed(m, address, "write_address"),
            delayed(m, Cat(lanes), "written"),
            delayed(m, load.valid | line.at("writes", times.total), "write", reset=True),
        )
