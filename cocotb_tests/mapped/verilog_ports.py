"""Read a Verilog module's ports from Verilator's syntax tree, with its parameters applied."""

import json
import re
from collections.abc import Iterator, Mapping

from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.initial_values import Node
from goldcell.cocotb_tests.mapped.ports import Port, Ports, Shape
from goldcell.cocotb_tests.simulators import compile_error
from goldcell.errors import InputError
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import VERILATOR

_PROBE = "goldcell_probe"
_LOGIC = Shape("logic")


def _indices(text: str) -> range:
    left, right = map(int, text.strip("[]").split(":"))
    return range(left, right + 1) if left <= right else range(left, right - 1, -1)


def _literals(enum: Node) -> Iterator[tuple[str, int]]:
    for item in enum["itemsp"]:
        if digits := re.fullmatch(r"\d+'s?h([\da-f]+)", item["valuep"][0]["name"]):
            yield item["name"], int(digits[1], 16)


def _shape(types: Mapping[str, Node], address: str) -> Shape:
    node = types.get(address, {"type": ""})
    kind = node["type"].removesuffix("DTYPE")
    if kind == "BASIC" and node["keyword"] not in ("real", "string", "chandle", "event"):
        return Shape.array(_indices(node["range"]), _LOGIC, True) if "range" in node else _LOGIC
    if kind in ("REF", "CONST"):
        return _shape(types, node["refDTypep"])
    if kind == "ENUM":
        return Shape("enum", _shape(types, node["refDTypep"]).width, literals=dict(_literals(node)))
    if kind in ("PACKARRAY", "UNPACKARRAY"):
        element = _shape(types, node["refDTypep"])
        return Shape.array(_indices(node["declRange"]), element, kind == "PACKARRAY")
    if kind in ("STRUCT", "UNION") and node.get("packed"):
        members = [(item["name"], _shape(types, item["refDTypep"])) for item in node["membersp"]]
        return Shape.of_parts("record", members, True) if kind == "STRUCT" else members[0][1]
    raise InputError("the bench cannot drive its type")


def _ports(top: str, tree: Node) -> Iterator[Port]:
    types = {node["addr"]: node for table in tree["miscsp"] for node in table.get("typesp", ())}
    modules = {module["addr"]: module for module in tree["modulesp"]}
    probe = next(module for module in modules.values() if module["name"] == _PROBE)
    core = next(node for node in probe["stmtsp"] if node["type"] == "CELL")
    for node in modules[core["modp"]]["stmtsp"]:
        if node["type"] == "VAR" and node.get("direction") in ("INPUT", "OUTPUT"):
            name = node["verilogName"].strip("\\ ")
            try:
                yield Port(name, node["direction"] == "INPUT", _shape(types, node["dtypep"]))
            except InputError as error:
                raise InputError(f"port {name} of {top}: {error}; wrap the core") from None


def read_verilog_ports(design: Design, flags: tuple[str, ...]) -> Ports:
    instance = f"{design.top}{design.options.verilog_parameters} core ();"
    probe = {"mapped_bench.sv": f"module {_PROBE}; {instance} endmodule\n".encode()}
    lenient = ("--timing", "--timescale", "1ns/1ps", "-Wno-fatal", "-Wno-lint", "-Wno-style")
    output = ("--json-only", "--json-only-output", "tree.json", "--top-module", _PROBE)
    with scratch_folder(design.files | probe) as folder:
        command = [*lenient, "+1364-2005ext+v", *flags, *output, *design.sources, *probe]
        done = VERILATOR.call(command, folder)
        if done.returncode:  # .v files may hold SystemVerilog, or use its keywords as names
            command.remove("+1364-2005ext+v")
            done = VERILATOR.call(command, folder)
        if done.returncode:
            raise InputError(compile_error(design, "verilator", done.stdout))
        tree = json.loads((folder / "tree.json").read_text(errors="replace"))
    return Ports(design.top, list(_ports(design.top, tree)))
