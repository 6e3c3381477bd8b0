"""The programs' ROM, and the slots that it gives."""

from collections import defaultdict
from itertools import accumulate
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import DENSE_DEGREE, THREE_MIN, LdpcConfig
from goldcell.refmodel.fec.ldpc.order import Work, work_of
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.modes import CodeTable
from goldcell.rtl.fec.ldpc.program import Read, Slot, program_of
from goldcell.rtl.fec.ldpc.slots import counter, place_layout, slot_layout
from goldcell.rtl.lib.storage import delayed, read_rom, register_behind, wire

_ROM_CLOCKS = 3
_QUOTIENT_BITS_PER_CLOCK = 2


class Programs:
    """One for each graph. NR's serve several lifting sizes, so their shifts are not yet reduced."""

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        liftings: dict[Work, list[int]] = defaultdict(list)
        for code in config.ldpc_codes:
            liftings[work_of(code)].append(code.lifting)
        self.are_shared = any(len(set(sizes)) > 1 for sizes in liftings.values())
        self._liftings = {work: sizes[0] for work, sizes in liftings.items()}
        self._slots = {work: self._scheduled(work) for work in liftings}
        starts = accumulate(map(len, self._slots.values()), initial=0)
        self._starts = dict(zip(self._slots, starts, strict=False))

    def _scheduled(self, work: Work) -> list[Slot]:
        if self.are_shared:
            return program_of(work, self._geometry, None)
        z = self._liftings[work]
        reduced = tuple(tuple(x._replace(shift=x.shift % z) for x in layer) for layer in work)
        return program_of(reduced, self._geometry, self._config.phases_of(z))

    def slots_of(self, code: LdpcCode) -> list[Slot]:
        return self._slots[work_of(code)]

    def start_of(self, code: LdpcCode) -> int:
        return self._starts[work_of(code)]

    @property
    def layout(self) -> data.StructLayout:
        """``write`` is the circulant's place plus 1, or 0."""
        geometry = self._geometry
        shift = {"shift_lanes": range(geometry.lanes), "shift_phases": range(geometry.phases)}
        if self.are_shared:
            shift = {"shift": range(1 + max(x.shift for p in self._slots.values() for x in p))}
        writes = {"write": range(geometry.degree + 1), "write_last": 1}
        return data.StructLayout({"read": 3, "column": range(geometry.columns), **shift, **writes})

    def words(self) -> list[int]:
        layout, words = [(name, field.offset) for name, field in self.layout], []
        for work, slots in self._slots.items():
            phases = self._config.phases_of(self._liftings[work])
            for slot in slots:
                fields = slot._asdict() | {"write": 0 if slot.write is None else slot.write + 1}
                fields["shift_lanes"], fields["shift_phases"] = divmod(slot.shift, phases)
                words.append(sum(int(fields[name]) << offset for name, offset in layout))
        return words


class Divider(wiring.Component):
    """Long division in a pipeline, by a divisor that stands still."""

    def __init__(self, bits: int, divisor_bits: int) -> None:
        self.clocks = -(-bits // _QUOTIENT_BITS_PER_CLOCK)
        ports = {"dividend": In(bits), "divisor": In(divisor_bits)}
        super().__init__(ports | {"quotient": Out(bits), "remainder": Out(divisor_bits)})

    def elaborate(self, platform: Any) -> Module:
        m, bits, rest = Module(), Value.cast(self.dividend), Value.cast(Cat())
        for step in range(len(bits)):
            trial = wire(m, Cat(bits[-1], rest), f"trial{step}")
            less = wire(m, trial - self.divisor, f"less{step}")
            rest = Mux(less[-1], trial, less[: len(trial)])[: len(self.divisor)]
            bits = Cat(~less[-1], bits[:-1])
            if (len(bits) - 1 - step) % _QUOTIENT_BITS_PER_CLOCK == 0:
                rest, bits = delayed(m, rest, f"rest{step}"), delayed(m, bits, f"bits{step}")
        m.d.comb += [self.quotient.eq(bits), self.remainder.eq(rest)]
        return m


class Sequencer(wiring.Component):
    """Plays a code's program once for each start, and between frames passes the unloader's reads.

    The mode must stand before the start, and `decoding` from the start until the frame's end.
    """

    def __init__(self, config: LdpcConfig, geometry: Geometry) -> None:
        self._config, self._geometry = config, geometry
        super().__init__(
            {
                "mode": In(config.input_layout.tuser_width),
                "decoding": In(1),
                "start": In(1),
                "unload": In(place_layout(geometry)),
                "slot": Out(slot_layout(geometry)),
            }
        )

    def _fetch(self, m: Module, table: CodeTable) -> tuple[dict[str, Value], int]:
        """The ROM's fields, and the clocks from a start until those of the first slot stand."""
        programs, phases = Programs(self._config, self._geometry), self._geometry.phases
        words, first = programs.words(), table.number("first_place", programs.start_of)
        place = Signal(range(len(words)), reset_less=True)
        phase = counter(m, "fetch_phase", phases, self.decoding, self.start)
        with m.If(self.start):
            m.d.sync += place.eq(first)
        with m.Elif(self.decoding & (phase == phases - 1)):
            m.d.sync += place.eq(place + 1)
        word = read_rom(m, "program", programs.layout.size, words, place, self.decoding)
        fields = {name: word[at.offset :][: at.width] for name, at in programs.layout}
        if not programs.are_shared:
            return fields, 1 + _ROM_CLOCKS
        shift, used_phases, used_lanes = fields.pop("shift"), table.phases(), table.lanes()
        m.submodules.by_phases = by_phases = Divider(len(shift), len(used_phases))
        m.submodules.by_lanes = by_lanes = Divider(len(shift), len(used_lanes))
        m.d.comb += [by_phases.dividend.eq(shift), by_phases.divisor.eq(used_phases)]
        m.d.comb += [by_lanes.dividend.eq(by_phases.quotient), by_lanes.divisor.eq(used_lanes)]
        clocks = by_phases.clocks + by_lanes.clocks
        fields = {name: delayed(m, value, name, clocks) for name, value in fields.items()}
        fields["shift_phases"] = delayed(m, by_phases.remainder, "shift_phases", by_lanes.clocks)
        return fields | {"shift_lanes": by_lanes.remainder}, 1 + _ROM_CLOCKS + clocks

    def elaborate(self, platform: Any) -> Module:
        m, geometry = Module(), self._geometry
        table, slot = CodeTable(m, self._config, self.mode), register_behind(m, self.slot, "slot")
        word, latency = self._fetch(m, table)
        final_layer = table.with_layers("final_layer", lambda code: len(code.layers) - 1)
        begins = delayed(m, self.start, "start", latency - 1)

        # A program has its slots `listed`, and is `running` for one more, for its last write.
        listed = Signal(reset_less=True)
        running = Signal(reset_less=True)
        phase = counter(m, "phase", geometry.phases, running, ~running)
        step = wire(m, running & (phase == geometry.phases - 1), "step")
        read = wire(m, word["read"], "read")
        reading = Value.cast(listed)
        if self._config.fewest_layers:
            reading = Signal(name="reading", reset_less=True)
        checks = wire(m, reading & (read > Read.AGAIN), "checks")
        again = wire(m, listed & (read == Read.AGAIN), "again")
        last = wire(m, reading & read.matches(Read.LAST, Read.LAST_GAP), "last")
        write_last = wire(m, listed & word["write_last"], "write_last")
        write_index = wire(m, word["write"] - 1, "write_index", len(slot.index))
        index = counter(m, "index", geometry.degree, step & checks, ~running | (step & last))
        write_layer = counter(m, "write_layer", geometry.layers, step & write_last, ~running)

        is_sparse = wire(m, last & (index < DENSE_DEGREE - 1), "is_sparse")
        held = {"closes": last, "gently": is_sparse, "write_index": write_index}
        held |= {"writes": listed & word["write"].any(), "write_last": write_last}
        for name, value in held.items():
            held[name] = Signal(len(value), name=f"held_{name}", reset_less=True)
            with m.If(~running):
                m.d.sync += held[name].eq(0)
            with m.Elif(step):
                m.d.sync += held[name].eq(value)
            m.d.sync += slot[name].eq(held[name])
        if geometry.arithmetic.rule == THREE_MIN:
            m.d.sync += slot.gently.eq(is_sparse)

        with m.If(step):
            m.d.sync += running.eq(listed)
            with m.If(write_last & (write_layer == final_layer)):
                m.d.sync += listed.eq(0)
        for flag in (listed, running):
            with m.If(begins | ~self.decoding):
                m.d.sync += flag.eq(self.decoding)
        if reading is not listed:
            layer = counter(m, "layer", geometry.layers, step & last, ~running)
            with m.If(begins | ~self.decoding):
                m.d.sync += reading.eq(self.decoding)
            with m.Elif(step & last & (layer == final_layer)):
                m.d.sync += reading.eq(0)

        m.d.sync += [
            slot.phase.eq(Mux(running, phase, self.unload.phase)),
            slot.column.eq(Mux(listed, word["column"], self.unload.column)),
            slot.shift_lanes.eq(Mux(listed, word["shift_lanes"], 0)),
            slot.shift_phases.eq(Mux(listed, word["shift_phases"], 0)),
            slot.index.eq(Mux(again, write_index, index)),
            slot.checks.eq(checks),
            slot.updates.eq(again | (reading & (read >= Read.USUAL))),
            slot.unloads.eq(self.unload.valid),
            slot.last.eq(last),
            slot.opens.eq(index == 0),
            slot.gap.eq(reading & (read >= Read.GAP) & (phase == 0)),
            slot.ends.eq(step & ~listed),
        ]
        return m
