"""Numbers that depend on a frame's mode."""

from collections.abc import Mapping

from amaranth import Const, Module, Signal, Value

# A small table is one constant, as lint takes its many equal columns for a loop.
_MOST_WORD_BITS = 6


def look_up(m: Module, name: str, mode: Value, table: Mapping[int, int]) -> Value:
    """The table's entry, a clock after ``mode``; 0 where it has none."""
    if not len(mode):
        return Const(table[0])
    value = Signal(max(*table.values(), 1).bit_length(), name=name, reset_less=True)
    if len(mode) <= _MOST_WORD_BITS:
        stride = 1 << (len(value) - 1).bit_length()
        words = sum(entry << stride * number for number, entry in table.items())
        m.d.sync += value.eq(
            Const(words, stride << len(mode)) >> mode.shift_left(stride.bit_length() - 1)
        )
        return value
    for bit in range(len(value)):
        column = sum((entry >> bit & 1) << number for number, entry in table.items())
        m.d.sync += value[bit].eq(Const(column, 1 << len(mode)) >> mode)
    return value
