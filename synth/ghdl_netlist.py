"""Mend the Verilog that GHDL 2 writes for a synthesised design.

It drops each `when others`, loses signs, and leaves some VHDL in. Unmended, Yosys would count
another circuit. What a later GHDL writes correctly stays as it is.
"""

import re
from collections.abc import Iterator

from goldcell.errors import InputError

_CASE = re.compile(r"^ +case \(.*\)\n(?: +\d+'b[01]+: (\w+) <= .*\n)+(?= +endcase)", re.MULTILINE)
_SELECT = re.compile(r"select (\w+) <=\n(?:.*,\n)*\s*(.*) when others;")
_SIGNED = r"\$signed\(([^()]+)\)"
_REMAINDER = r"{$signed(\2) % $signed(\3)}"
_REWRITES = {
    r"\b0'b\w*": "1'b0",
    rf"(\w+) <= std_logic_vector\(abs {_SIGNED}\);": r"assign \1 = $signed(\2) < 0 ? -\2 : \2;",
    r"(\w+) <= (\S+) when (.*) else (\S+);": r"assign \1 = \3 ? \2 : \4;",
    rf"= {_SIGNED} >> ": r"= $signed(\1) >>> ",
    r"(\w+) = ([\w']+) / ([\w']+); // sdiv": r"\1 = $signed(\2) / $signed(\3);",
    r"(\w+) = ([\w']+) % ([\w']+); // srem": rf"\1 = {_REMAINDER};",
    r"(\w+) = ([\w']+) % ([\w']+); // smod": (
        rf"\1 = {_REMAINDER} && ($signed(\2) < 0) != ($signed(\3) < 0)"
        rf" ? {_REMAINDER} + \3 : {_REMAINDER};"
    ),
}
# Those of Verilog's reserved words that people use as names in VHDL.
_RESERVED = (
    "input|output|reg|wire|assign|module|initial|buf|cell|config|design|edge|event|force|fork|"
    "include|instance|join|large|medium|parameter|repeat|small|table|task|time|disable|default"
)
_AS_NAME = re.compile(
    rf"(^ *\(?(?:{_RESERVED})\b(?! <?=)|/\*.*?\*/|//.*)|(?<![\w$'\\])({_RESERVED})\b", re.MULTILINE
)


def _literal(vhdl: str) -> str:
    if repeated := re.fullmatch(r"\((\d+) downto 0 => '(.)'\)", vhdl):
        vhdl = f'"{repeated[2] * (int(repeated[1]) + 1)}"'
    if bits := re.fullmatch(r"""["']([01XZ]+)["']""", vhdl):
        return f"{len(bits[1])}'b{bits[1]}"
    return vhdl


def open_tables(verilog: str) -> Iterator[tuple[str, int, int]]:
    """As ``net_faults.open_roms``. GHDL makes no ROM of such a table, but slices a constant."""
    for top, name, bits in re.findall(r"localparam \[(\d+):0\] (\w+) = \d+'b([01]*X\w*);", verilog):
        size = int(top) + 1
        slices = re.findall(rf"assign \w+ = {name}\[(\d+)(?::\d+)?\];", verilog)
        width, bits = int(slices[0]) + 1 if slices else size + 1, bits.rjust(size, "X")
        if len(slices) >= 4 and [*map(int, slices)] == [*range(width - 1, size, width)]:
            unset = sum(bits[n : n + width] == "X" * width for n in range(0, size, width))
            place = re.search(
                rf"/\* (\S+):\d+ +\*/\s*assign \w+ = {name}\[{2 * width - 1}\b", verilog
            )
            if unset:
                yield f"the table read at {place[1]}" if place else "a table", unset, len(slices)


def mended(verilog: str, vhdl: str) -> str:
    """``vhdl`` is the same netlist as GHDL writes it in VHDL, where nothing is missing."""
    others = dict(_SELECT.findall(vhdl))

    def with_default(case: re.Match[str]) -> str:
        if case[1] not in others:
            raise InputError("this GHDL drops a `when others` from its Verilog; use a later one")
        return f"{case[0]}      default: {case[1]} <= {_literal(others[case[1]])};\n"

    verilog = re.sub(r'"[01XZ]+"', lambda found: _literal(found[0]), verilog)
    for pattern, replacement in _REWRITES.items():
        verilog = re.sub(pattern, replacement, verilog)
    verilog = _CASE.sub(with_default, verilog)
    return _AS_NAME.sub(lambda found: found[1] or f"\\{found[2]} ", verilog)
