"""What an Amaranth author can tell the printer."""

from typing import TypeVar

from amaranth import Module, Value

NO_COLLISIONS = "no_rw_check"
"""Marks a RAM whose user discards a word that is read in the clock that writes it."""
COPY = "copy"
"""Marks a register that repeats another to share its load, and that synthesis must not merge."""
TAP = "tap"
"""Marks a wire that nothing reads but a bench. It stays whole, and synthesis may drop it."""
NOTE = "note"

S = TypeVar("S")


def noted(signal: S, text: str) -> S:
    """Gives a signal a comment in the Verilog."""
    Value.cast(signal).attrs[NOTE] = text
    return signal


def section(m: Module, name: str, text: str) -> Module:
    """A sub-module with a comment. Its ports are whichever signals cross its edge."""
    m.submodules[name] = inner = Module()
    inner.__doc__ = text
    return inner
