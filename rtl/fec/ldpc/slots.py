"""A slot as signals, and how they follow its data down the pipeline."""

from collections.abc import Callable
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Const, Module, Mux, Value
from amaranth.lib import data

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.program import Slot
from goldcell.rtl.lib.storage import delayed, fanned_out
from goldcell.rtl.verilog import section


def slot_layout(geometry: Geometry) -> data.StructLayout:
    """:class:`Read` and :class:`Write`. A shift is ``phases * shift_lanes + shift_phases``."""
    return data.StructLayout(
        {
            "group": range(geometry.groups),
            "shift_lanes": range(geometry.lanes),
            "shift_phases": range(geometry.phases),
            "index": range(geometry.degree),
            "write_index": range(geometry.degree),
            **dict.fromkeys(("checks", "updates", "last", "masked", "writes", "write_last"), 1),
        }
    )


def encode_slot(geometry: Geometry, layout: data.StructLayout, slot: Slot) -> int:
    read, write = slot
    fields: dict[str, Any] = {}
    if read:
        fields |= vars(read)
        fields["shift_lanes"], fields["shift_phases"] = divmod(fields.pop("shift"), geometry.phases)
    if write:
        fields |= {"writes": 1, "write_index": write.index, "write_last": write.last}
    return sum(int(value) << layout[name].offset for name, value in fields.items())


class Timeline:
    """Control signals by name, and their delayed copies. Flags take the reset."""

    def __init__(self, m: Module, geometry: Geometry) -> None:
        # A copy is built when first asked for. In a module of its own, no `m.If` can gate it.
        self._m = section(m, "timeline", "Control signals, delayed to meet their data.")
        self._phases, self._lanes = geometry.phases, geometry.lanes
        self._lines: dict[str, tuple[int, list[Value]]] = {}

    def add(self, name: str, value: Value, time: int = 0) -> None:
        self._lines[name] = time, [value]

    def at(self, name: str, time: int) -> Value:
        start, line = self._lines[name]
        assert time >= start, name
        while start + len(line) <= time:
            line.append(
                delayed(self._m, line[-1], f"{name}_t{start + len(line)}", reset=len(line[0]) == 1)
            )
        return line[time - start]

    def in_lanes(self, name: str, time: int) -> list[Value]:
        return fanned_out(self._m, self.at(name, time - 1), f"{name}_t{time}", self._lanes)

    def address(self, row: Value, time: int, name: str) -> Value:
        """The word of this phase in a memory's row, a clock after ``row`` stands at ``time``."""
        return delayed(self._m, scaled(row, self._phases) + self.at("phase", time), name)


def scaled(value: Value, factor: int) -> Value:
    """By shifts and adds, so that no address takes a hard multiplier."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if factor >> bit & 1]
    return sum(terms[1:], terms[0])


def per_code(config: LdpcConfig, mode: Value, number_of: Callable[[FecCode], int]) -> Value:
    """A number that depends on the code which ``tuser`` chooses; 0 for an unknown mode."""
    if not len(mode):
        return Const(number_of(config.codes[0]))
    offsets = {placed.field.name: placed.offset for placed in config.input_layout.placed_user}
    terms = []
    for code in config.codes:
        bits = sum(value << offsets[name] for name, value in config.mode_of(code).items())
        terms.append(Mux(mode == bits, number_of(code), 0))
    return reduce(or_, terms)
