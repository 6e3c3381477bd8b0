"""Find the registers that have an initial value, which only an FPGA would load."""

import random
import re
from collections.abc import Iterator, Mapping
from typing import Any

from goldcell.cocotb_tests.bench_test import start_value
from goldcell.cocotb_tests.design import Preset
from goldcell.synth.named_files import VHDL_STRINGS

Node = Mapping[str, Any]

_VHDL_DECLARATION = re.compile(
    rb"(?i)\b(?P<kind>signal|variable)\s+(?P<names>\w+(?:\s*,\s*\w+)*)(?P<type>\s*:[^;:]+:=\s*)"
    rb"(?P<value>(?:\(\s*others\s*=>\s*)*'[01]'[\s)]*|x?\"[\da-f]+\"|true|false|0)\s*;"
)
_VHDL_PROCESS = re.compile(rb"(?is)\bprocess\b.*?\bend\s+process\b")
_VHDL_EDGE = re.compile(rb"(?i)(?:rising|falling)_edge|'event")


def _nodes(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += [x for part in node.values() if isinstance(part, list) for x in part]


def _written(node: Node) -> set[str]:
    return {x["varp"] for x in _nodes(node) if x["type"] == "VARREF" and x["access"] != "RD"}


def _is_clocked(process: Node) -> bool:
    edges = (x["edgeType"] for tree in process.get("sentreep", ()) for x in tree["sensesp"])
    return any(edge in ("POS", "NEG") for edge in edges)


def _ranges(types: Mapping[str, Node], address: str) -> tuple[range, ...]:
    kind = types.get(address, {})
    if kind.get("type") != "UNPACKARRAYDTYPE":
        return ()
    low, high = sorted(map(int, re.findall(r"-?\d+", kind["declRange"])[:2]))
    return range(low, high + 1), *_ranges(types, kind["refDTypep"])


def in_tree(tree: Node) -> tuple[Preset, ...]:
    """From Verilator's flat syntax tree of a module that holds the core, as ``core``.

    A memory that is loaded from a file is a table, even if it has a write port.
    """
    started, clocked, loaded, cleared = (set[str]() for _ in range(4))
    variables = {}
    for node in _nodes(tree["modulesp"][0]):
        kind = node["type"]
        if kind == "VAR":
            variables[node["addr"]] = node
        elif kind.startswith("INITIAL"):
            started |= _written(node)
        elif kind == "READMEM":
            loaded |= _written(node)
        elif kind == "ASSIGNDLY" and node["rhsp"][0]["type"] == "CONST":
            cleared |= _written(node)
        elif kind == "ALWAYS" and _is_clocked(node):
            clocked |= _written(node)
    presets, types = [], {x["addr"]: x for part in tree["miscsp"] for x in _nodes(part)}
    for address, variable in reversed(variables.items()):
        name = variable["verilogName"]
        if address in (started & clocked) - loaded and "__V" not in variable["name"]:
            plain = name.strip("\\ ")
            scope = variable["name"].removesuffix(plain).partition(".core.")[2]
            preset = Preset(scope + name, plain, _ranges(types, variable["dtypep"]))
            presets.append((address in cleared, preset))
    # Those that are never given a constant are the likeliest to lack a reset.
    return tuple(preset for _, preset in sorted(presets, key=lambda pair: pair[0]))


def verilog_overwrite(number: int, preset: Preset) -> str:
    """A statement of ``bench.sv``."""
    loops = "".join(
        f"for (int i{n} = {x.start}; i{n} < {x.stop}; i{n}++) " for n, x in enumerate(preset.ranges)
    )
    indices = "".join(f"[i{n}]" for n in range(len(preset.ranges)))
    return f"{loops}{{spare, core.{preset.path}{indices}}} <= start_value({number});"


def _without_comments(text: bytes) -> bytes:
    return VHDL_STRINGS.sub(lambda x: x[0] if x[0][:1] in b"\"'" else b" " * len(x[0]), text)


def _vhdl_declarations(text: bytes) -> Iterator[tuple[re.Match[bytes], list[bytes]]]:
    """Each with a plain value, and those of its names that a clocked process assigns whole."""
    code = _without_comments(text)
    bodies = (x.lower() for x in _VHDL_PROCESS.findall(code) if _VHDL_EDGE.search(x))
    assignment = rb"(?:;|\b(?:begin|then|else|loop)|=>)\s*(\w+)\s*[<:]="
    assigned = {name for body in bodies for name in re.findall(assignment, body)}
    for found in _VHDL_DECLARATION.finditer(code):
        if names := [x for x in re.findall(rb"\w+", found["names"]) if x.lower() in assigned]:
            yield found, names


def in_vhdl(files: Mapping[str, bytes]) -> tuple[Preset, ...]:
    found = (x for text in files.values() for _, names in _vhdl_declarations(text) for x in names)
    return tuple(Preset(name.decode(), name.decode()) for name in found)


def _vhdl_value(old: bytes, bit: int) -> bytes:
    if old.lower() in (b"true", b"false"):
        return (b"false", b"true")[bit]
    digit = (b"0", b"f" if old[:1] in b"xX" else b"1")[bit]
    return re.sub(rb"(?i)[\da-f](?=[\da-f]*[\"']|$)", digit, old)


def scrambled_vhdl(files: Mapping[str, bytes], style: str, seed: int) -> dict[str, bytes]:
    """GHDL never releases a signal that cocotb has written, so the text gets the other values."""
    draw, count, made = random.Random(seed), 0, {}
    for file, text in files.items():
        for found, names in reversed(list(_vhdl_declarations(text))):
            parts = []
            for name in re.findall(rb"\w+", found["names"]):
                value, count = found["value"], count + (name in names)
                if name in names:
                    value = _vhdl_value(value, start_value(style, count, 1, draw))
                parts.append(b" ".join((found["kind"], name, found["type"], value, b";")))
            lines = b"\n" * text.count(b"\n", *found.span())
            one_line = b" ".join(parts).replace(b"\n", b" ")
            text = text[: found.start()] + one_line + lines + text[found.end() :]
        made[file] = text
    return made
