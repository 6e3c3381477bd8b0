"""The HDL around a core: its clocks, one vector that drives it, and its outputs at each edge.
In Verilog, ``agents.v`` drives that vector.

Every name in it comes from a compiler's view of the core, and none from a port map.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from goldcell.cocotb_tests.bench_source import BENCH_TOP
from goldcell.cocotb_tests.mapped.ports import Ports, Shape
from goldcell.cocotb_tests.simulators import WAVES
from goldcell.errors import InputError
from goldcell.synth.hdl_options import unquoted

VERILATOR_SETTINGS = """`verilator_config
public_flat_rd -module "goldcell_agents" -var "finished"
lint_off -rule ENUMVALUE -file "mapped_bench.*"
"""

_NUMERIC = "ieee.numeric_std"


@dataclass(frozen=True)
class Clock:
    period_ps: int
    bits: tuple[int, ...]


@dataclass(frozen=True)
class Surroundings:
    ports: Ports
    clocks: tuple[Clock, ...]
    table_clocks: tuple[int, int, int]
    """Those of the input, the output and the status."""
    at_start: int
    """The inputs before the bench first drives them."""

    @property
    def start_bits(self) -> str:
        return f"{self.at_start:0{self.ports.input_width}b}"


def _leaves(name: str, shape: Shape, offset: int, vhdl: bool) -> Iterator[tuple[str, Shape, int]]:
    """What can be assigned from bits: a scalar in VHDL, anything packed in Verilog."""
    if shape.kind not in ("array", "record") or (shape.packed and not vhdl):
        yield name, shape, offset
        return
    for key, part, low in shape.placed(offset):
        step = f".{key}" if isinstance(key, str) else f"({key})" if vhdl else f"[{key}]"
        yield from _leaves(name + step, part, low, vhdl)


def _verilog_net(name: str, shape: Shape) -> str:
    dimensions = ""
    while not shape.packed:
        dimensions += f" [{shape.parts[0][0]}:{shape.parts[-1][0]}]"
        shape = shape.parts[0][1]
    return f"  wire [{shape.width - 1}:0] {name}{dimensions};"


def _pattern(name: str, shape: Shape) -> str:
    elements = (_pattern(f"{name}[{key}]", part) for key, part in shape.parts)
    return name if shape.packed else f"'{{{', '.join(elements)}}}"


def verilog_wrapper(around: Surroundings, parameters: str, recorder: str = "") -> str:
    ports, inputs = around.ports, around.ports.input_width
    outputs = ports.width - inputs
    lines = [
        "`timescale 1ns / 1ps",
        f"module {BENCH_TOP};",
        f"  wire [{inputs - 1}:0] drive;",
        f"  wire [{outputs - 1}:0] outputs;",
    ]
    clock_at = {bit: f"clock_{n}" for n, clock in enumerate(around.clocks) for bit in clock.bits}
    for n, clock in enumerate(around.clocks):
        lines += [
            f"  reg clock_{n} = 0;",
            f"  reg [{outputs - 1}:0] seen_{n};",
            f"  always #{clock.period_ps / 2000:.3f} clock_{n} = !clock_{n};",
            f"  always @(posedge clock_{n}) seen_{n} <= outputs;",
        ]
    connections = []
    for n, port in enumerate(ports):
        net = connected = f"port_{n}"
        lines.append(_verilog_net(net, port.shape))
        # An array connects only to one of its very type, so it is taken element by element.
        if port.is_input:
            connected = _pattern(net, port.shape)
        elif not port.shape.packed:
            net, connected = f"core.\\{port.name} ", ""
        connections.append(f".\\{port.name} ({connected})")
        for name, shape, low in _leaves(net, port.shape, port.offset, vhdl=False):
            bits = range(low + shape.width - 1, low - 1, -1)
            if not port.is_input:
                lines.append(f"  assign outputs[{bits[0] - inputs}:{low - inputs}] = {name};")
            elif clock_at.keys() & bits:
                each = ", ".join(clock_at.get(bit, f"drive[{bit}]") for bit in bits)
                lines.append(f"  assign {name} = {{{each}}};")
            else:
                lines.append(f"  assign {name} = drive[{bits[0]}:{low}];")
    into, *others = around.table_clocks
    sizes = [inputs, ports.width, f"{inputs}'b{around.start_bits}"]
    sizes += [int(clock == into) for clock in others]
    seen = ", ".join(f"seen_{clock}" for clock in around.table_clocks)
    lines += [
        f"  goldcell_agents #({', '.join(map(str, sizes))}) agents (drive, {seen});",
        f"  {ports.top}{parameters} core ({', '.join(connections)});",
        f"  {recorder}",
        "`ifndef VERILATOR",
        '  initial if ($test$plusargs("waves")) begin',
        f'    $dumpfile("{WAVES}");',
        f"    $dumpvars(0, {BENCH_TOP});",
        "  end",
        "`endif",
        "endmodule",
    ]
    return "\n".join(lines) + "\n"


def _vhdl_input(name: str, shape: Shape, bit: str, low: int) -> str:
    if shape.kind in ("logic", "bit", "boolean"):
        value = {"logic": bit, "bit": f"to_bit({bit})", "boolean": f"{bit} = '1'"}[shape.kind]
        return f"{name} <= {value};"
    sign = "signed" if shape.bounds[0] < 0 else "unsigned"
    number = (
        f"{_NUMERIC}.to_integer({_NUMERIC}.{sign}(drive({low + shape.width - 1} downto {low})))"
    )
    if shape.kind == "integer":
        return f"{name} <= within({number}, {shape.bounds[0]}, {shape.bounds[1]});"
    *others, last = shape.literals
    choices = "".join(f"{other} when {number} = {n} else " for n, other in enumerate(others))
    return f"{name} <= {choices}{last};"


def _vhdl_output(name: str, shape: Shape, low: int) -> str:
    if shape.kind in ("logic", "bit", "boolean"):
        value = {
            "logic": f"to_x01({name})",
            "bit": f"to_stdulogic({name})",
            "boolean": f"'1' when {name} else '0'",
        }[shape.kind]
        return f"outputs({low}) <= {value};"
    if shape.kind == "integer":
        convert = "to_signed" if shape.bounds[0] < 0 else "to_unsigned"
        value = f"std_logic_vector({_NUMERIC}.{convert}({name}, {shape.width}))"
    else:
        codes = [
            f'"{n:0{shape.width}b}" when {name} = {text}' for text, n in shape.literals.items()
        ]
        value = " else ".join([*codes, "(others => 'X')"])
    return f"outputs({low + shape.width - 1} downto {low}) <= {value};"


def vhdl_wrapper(around: Surroundings, clauses: list[str], generics: Mapping[str, str]) -> str:
    ports, inputs = around.ports, around.ports.input_width
    outputs = f"std_logic_vector({ports.width - inputs - 1} downto 0)"
    signals = [
        f'signal drive : std_logic_vector({inputs - 1} downto 0) := "{around.start_bits}";',
        f"signal outputs : {outputs};",
        "-- Junk between words must not leave a port's range.",
        "function within(value, low, high : integer) return integer is",
        "begin",
        "  if value < low or value > high then return low; end if;",
        "  return value;",
        "end;",
    ]
    body, connections = [], []
    clock_at = {bit: f"clock_{n}" for n, clock in enumerate(around.clocks) for bit in clock.bits}
    for n, clock in enumerate(around.clocks):
        signals += [f"signal clock_{n} : std_logic := '0';", f"signal seen_{n} : {outputs};"]
        body += [
            f"clock_{n} <= not clock_{n} after {clock.period_ps // 2} ps;",
            f"process (clock_{n}) begin",
            f"  if clock_{n} = '1' then seen_{n} <= outputs; end if;",
            "end process;",
        ]
    for n, port in enumerate(ports):
        signals.append(f"signal port_{n} : {port.type_text};")
        connections.append(f"{port.name} => port_{n}")
        for name, shape, low in _leaves(f"port_{n}", port.shape, port.offset, vhdl=True):
            if port.is_input:
                body.append(_vhdl_input(name, shape, clock_at.get(low, f"drive({low})"), low))
            else:
                body.append(_vhdl_output(name, shape, low - inputs))
    given = ", ".join(f"{name} => {value}" for name, value in generics.items())
    instance = f"core : entity work.{ports.top}" + f" generic map ({given})" * bool(given)
    body.append(f"{instance} port map ({', '.join(connections)});")
    head = [*clauses, "library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std;"]
    lines = [
        *head,
        f"entity {BENCH_TOP} is end;",
        f"architecture wrapper of {BENCH_TOP} is",
        *(f"  {line}" for line in signals),
        "begin",
        *(f"  {line}" for line in body),
        "end;",
    ]
    return "\n".join(lines) + "\n"


def vhdl_literal(printed: str) -> str:
    """A generic's value as GHDL prints it, where a string's quotes are not doubled."""
    if re.fullmatch(r"-?\w+|'.'", printed, re.ASCII):
        return printed
    return '"{}"'.format(printed[1:-1].replace('"', '""'))


def vhdl_value(name: str, given: object, default: str) -> str:
    """A vector, a real or a time, as the user typed it. ``default`` is as GHDL prints it."""
    text = unquoted(str(given).strip())
    if default.startswith('"'):
        if digits := re.fullmatch(r'(?i)(?:0x|x")([\da-f]{1,999})"?', text):
            text = f"{int(digits[1], 16):0{len(default) - 2}b}"
        if re.fullmatch(r"[01]+", text) and len(text) == len(default) - 2:
            return f'"{text}"'
        raise InputError(f"the generic {name} takes {len(default) - 2} bits, as 0101 or as 0x5")
    if time := re.fullmatch(r"(\d+(?:\.\d+)?) *([fpnum]s|sec)", text):
        return f"{time[1]} {time[2]}"
    if re.fullmatch(r"-?\d{1,30}(\.\d+)?([eE][-+]?\d{1,2})?", text):
        return f"{float(text):.17e}"
    raise InputError(f"GHDL cannot set the generic {name} to {text[:60]!r}; wrap the core")
