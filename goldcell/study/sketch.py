"""A rough size from a component's word-level cells, in a tenth of the time of synthesis.

It only ranks designs. A study scales it by what synthesis gave for their relatives.
"""

import re
from typing import Any, NamedTuple

from goldcell.synth.gate_library import FLIP_FLOP_GATES

_CELL = re.compile(r"^ *cell \$(\w+) .*?^ *end$", re.MULTILINE | re.DOTALL)
_WIDTH = re.compile(r"parameter \\(\w*)WIDTH (\d+)")
_CONSTANT_B = re.compile(r"connect \\B \d+'[01]+$", re.MULTILINE)
_MEMORY = re.compile(r"^ *memory width (\d+) size (\d+) (\S+)$", re.MULTILINE)
_MODULE = re.compile(r"^module .*?^end$", re.MULTILINE | re.DOTALL)

_ADDER, _MUX, _ROM_BIT = 7.0, 2.5, 0.3
# NAND2 equivalents for each bit. A register's include its enable.
_GATES = {
    "dff": FLIP_FLOP_GATES + _MUX,
    **dict.fromkeys(("add", "sub"), _ADDER),
    **dict.fromkeys(("lt", "le", "gt", "ge", "neg"), 4.0),
    **dict.fromkeys(("xor", "mux", "eq", "ne", "reduce_xor"), _MUX),
    **dict.fromkeys(("and", "or", "reduce_or", "reduce_and", "reduce_bool"), 0.7),
}
_SHIFTS = ("shift", "shl", "shr", "sshr")


def _gates(kind: str, text: str) -> float:
    widths = {name: int(width) for name, width in _WIDTH.findall(text)}
    a, b = widths.get("A_", widths.get("", 0)), widths.get("B_", 0)
    is_constant = bool(_CONSTANT_B.search(text))
    if kind == "mul":
        return _ADDER * a * b / (3 if is_constant else 1)
    if kind in _SHIFTS:
        return 0 if is_constant else _MUX * widths["Y_"] * min(b, a.bit_length()) / 2
    return _GATES.get(kind, 0) * max(a, b) / (3 if is_constant and kind != "mux" else 1)


class Sketch(NamedTuple):
    gates: float
    ram_bits: int


def sketch(component: Any) -> Sketch:
    from amaranth.back import rtlil

    text = rtlil.convert(component, emit_src=False)
    gates, ram_bits = sum(_gates(found[1], found[0]) for found in _CELL.finditer(text)), 0
    for module in _MODULE.findall(text):
        written = re.findall(r'cell \$memwr\S* \S+\s+parameter \\MEMID "\\(\S+)"', module)
        for width, words, name in _MEMORY.findall(module):
            if name in written:
                ram_bits += int(width) * int(words)
            else:
                gates += _ROM_BIT * int(width) * int(words)
    return Sketch(gates, ram_bits)
