"""Give each register of a design a switch that takes its reset away."""

import itertools
import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from goldcell.synth.mutants import SELECT, Place, switched_verilog
from goldcell.synth.netlist import Bit, Netlist

Cell = dict[str, Any]
"""As Yosys's JSON has it."""


def _nets(cell: Cell, direction: str) -> list[Bit]:
    ports = (port for port, way in cell["port_directions"].items() if way == direction)
    return [net for port in ports for net in cell["connections"][port]]


def _rewired(cell: Cell, nets: dict[Bit, Bit]) -> Cell:
    ports = {port: [nets.get(n, n) for n in own] for port, own in cell["connections"].items()}
    return cell | {"connections": ports}


def _unless_selected(reset: Bit, select: Bit, output: Bit) -> Cell:
    connections = {"A": [reset], "B": ["0"], "S": [select], "Y": [output]}
    return {"type": "$mux", "parameters": {"WIDTH": 1}, "connections": connections}


class _ResetLogic:
    """The gates that depend on ``rst``, as where a reset is merged with another clear."""

    def __init__(self, cells: dict[str, Cell], reset: Bit) -> None:
        self._cells, readers = cells, defaultdict(list)
        for name, cell in cells.items():
            for net in _nets(cell, "input"):
                readers[net].append(name)
        self._drivers: dict[Bit, str] = {}
        reached, waiting = set[str](), [reset]
        while waiting:
            for name in set(readers[waiting.pop()]) - reached:
                reached.add(name)
                outputs = cells[name]["connections"].get("Y", [])
                self._drivers |= dict.fromkeys(outputs, name)
                waiting += outputs
        self.registers = [x for x in cells if x in reached and "Q" in cells[x]["connections"]]

    def ahead_of(self, register: str) -> list[str]:
        found = [register]
        for name in found:
            drivers = map(self._drivers.get, _nets(self._cells[name], "input"))
            found += [x for x in dict.fromkeys(drivers) if x and x not in found]
        return found[1:]


def _place(netlist: Netlist, register: str) -> Place:
    line, text = netlist.source_of(register)
    signal = netlist.name_of_port(register, "Q")
    return Place(pin="reset", change="dropped", signal=signal, feeds=None, line=line, text=text)


def _seen_outside(netlist: Netlist, instances: tuple[str, ...]) -> set[Bit]:
    named = (item for item in netlist.module["netnames"].items() if not item[1]["hide_name"])
    return {net for name, wire in named if not name.startswith(instances) for net in wire["bits"]}


def with_dropped_resets(netlist: Netlist, spared: Sequence[str] = ()) -> tuple[str, list[Place]]:
    """The design with a ``SELECT`` input for each register that has a reset, and their places.

    The registers of the ``spared`` instances get none, but for those that drive their ports.
    """
    cells, ports = dict(netlist.cells), dict(netlist.module["ports"])
    (reset,) = ports["rst"]["bits"]
    logic, fresh = _ResetLogic(netlist.cells, reset), itertools.count(netlist.last_net + 1)
    seen = _seen_outside(netlist, tuple(f"{path}." for path in spared))
    registers = [x for x in logic.registers if not spared or seen & {*_nets(cells[x], "output")}]
    for number, register in enumerate(registers):
        # It gets its own copy of that logic, so that no other register loses its reset.
        gates = logic.ahead_of(register)
        outputs = [net for name in gates for net in _nets(cells[name], "output")]
        own: dict[Bit, Bit] = {net: next(fresh) for net in (reset, *outputs)}
        ports[SELECT.format(number)] = {"direction": "input", "bits": [select := next(fresh)]}
        cells[f"$dropped{number}"] = _unless_selected(reset, select, own[reset])
        cells |= {f"{name}$dropped{number}": _rewired(cells[name], own) for name in gates}
        cells[register] = _rewired(cells[register], own)
    module = netlist.module | {"ports": ports, "cells": cells}
    (netlist.folder / "dropped.json").write_text(json.dumps({"modules": {netlist.top: module}}))
    verilog = switched_verilog(["read_json dropped.json"], netlist.folder)
    return verilog, [_place(netlist, register) for register in registers]
