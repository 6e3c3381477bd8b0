"""Numbers that depend on a frame's mode."""

from collections.abc import Mapping

from amaranth import Const, Module, Value

from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.storage import delayed


def look_up(m: Module, name: str, mode: Value, table: Mapping[int, int]) -> Value:
    """The table's entry, a clock after ``mode``; 0 where it has none."""
    if not len(mode):
        return Const(table[0])
    return delayed(m, table_entry(mode, [table.get(n, 0) for n in range(1 << len(mode))]), name)
