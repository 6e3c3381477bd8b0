"""A state machine made of plain conditions.

Yosys writes Amaranth's own FSM as a ``casez`` whose patterns overlap, and Verilator's lint
objects to that.
"""

from typing import Any

from amaranth import Module, Signal


class States:
    """Reset leads to the first of ``names``."""

    def __init__(self, m: Module, *names: str) -> None:
        self._m, self._names = m, names
        self._state = Signal(range(len(names)), name="state")

    def during(self, name: str) -> Any:
        """A context for the statements of one state."""
        return self._m.If(self._state == self._names.index(name))

    def go(self, name: str) -> None:
        self._m.d.sync += self._state.eq(self._names.index(name))
