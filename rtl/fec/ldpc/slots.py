"""A slot as signals, and how they follow its data down the pipeline."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.lib.storage import delayed
from goldcell.rtl.verilog import COPY, section

LANES_PER_GROUP = 12
"""So many lanes share a copy of each control register, which thus lies near them."""


def slot_layout(geometry: Geometry) -> data.StructLayout:
    """A shift is ``shift_phases``, plus ``shift_lanes`` times the phases in use.

    A read is for the ``checks``, for an update or for both, or it ``unloads``. The slot after a
    layer's ``last`` read ``closes`` its checks, and one that ``opens`` them forgets their state.
    """
    reads = ("checks", "updates", "unloads", "last", "closes", "opens", "gap", "gently")
    return data.StructLayout(
        {
            "phase": range(geometry.phases),
            "column": range(geometry.columns),
            "shift_lanes": range(geometry.lanes),
            "shift_phases": range(geometry.phases),
            "index": range(geometry.degree),
            "write_index": range(geometry.degree),
            **dict.fromkeys((*reads, "writes", "write_last", "ends"), 1),
        }
    )


def place_layout(geometry: Geometry) -> data.StructLayout:
    """A word of the posterior RAM that is loaded or unloaded."""
    place = {"column": range(geometry.columns), "phase": range(geometry.phases)}
    return data.StructLayout({"valid": 1, **place})


class Timeline:
    """Control signals by name, and their delayed copies.

    None takes the reset: a frame's first column is stored only after they have all been renewed.
    """

    def __init__(self, m: Module, slot: Any, geometry: Geometry) -> None:
        # A copy is built when first asked for. In a module of its own, no `m.If` can gate it.
        self._m = section(m, "timeline", "Control signals, delayed to meet their data.")
        self._phases = geometry.phases
        self._lines = {name: (0, [Value.cast(slot[name])]) for name, _ in slot.shape()}
        self.add("first_phase", slot.phase == 0)
        self.add("last_phase", slot.phase == geometry.phases - 1)

    def add(self, name: str, value: Value, time: int = 0) -> None:
        self._lines[name] = time, [value]

    def at(self, name: str, time: int) -> Value:
        start, line = self._lines[name]
        assert time >= start, name
        while start + len(line) <= time:
            line.append(delayed(self._m, line[-1], f"{name}_t{start + len(line)}"))
        return line[time - start]

    def address(self, row: Value, time: int, name: str) -> Value:
        """The word of this phase in a memory's row, a clock after ``row`` stands at ``time``."""
        return delayed(self._m, scaled(row, self._phases) + self.at("phase", time), name)


def copied(m: Module, value: Value, name: str) -> Value:
    """``value`` a clock later, in a register that synthesis does not merge with its like."""
    copy = Signal(value.shape(), name=name, reset_less=True, attrs={COPY: 1})
    m.d.sync += copy.eq(value)
    return copy


def counter(m: Module, name: str, count: int, steps: Value, clear: Value, by: int = 1) -> Signal:
    """From 0 round ``count`` values that lie ``by`` apart. ``clear`` stands in for the reset."""
    value = Signal(range((count - 1) * by + 1), name=name, reset_less=True)
    with m.If(clear):
        m.d.sync += value.eq(0)
    with m.Elif(steps):
        m.d.sync += value.eq(Mux(value == (count - 1) * by, 0, value + by))
    return value


def keep_count(m: Module, count: Signal, up: Value, down: Value, clear: Value) -> None:
    """Only ``up`` passes through the adder, so ``down`` may come late in the clock."""
    with m.If(clear):
        m.d.sync += count.eq(0)
    with m.Elif(up ^ down):
        m.d.sync += count.eq(count + Mux(up, 1, -1))


def column_end(
    m: Module, lifting: Value, most: int, step: int, steps: Value, restarts: Value
) -> tuple[Signal, Signal]:
    """What is left of a column that goes in pieces of ``step``, and whether that is one piece."""
    left = Signal(range(max(most, step) + 1), reset_less=True)
    ends_column = Signal(reset_less=True)
    with m.If(restarts | (steps & ends_column)):
        m.d.sync += [left.eq(lifting), ends_column.eq(lifting <= step)]
    with m.Elif(steps):
        m.d.sync += [left.eq(left - step), ends_column.eq(left <= 2 * step)]
    return left, ends_column


def scaled(value: Value, factor: int) -> Value:
    """By shifts and adds, so that no address takes a hard multiplier."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if factor >> bit & 1]
    return sum(terms[1:], terms[0])
