"""A design, flattened to Yosys's word-level cells, with the names that lead back to its Verilog."""

import json
import re
from collections import defaultdict, deque
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from goldcell.synth.yosys import run_script

NETLIST = "netlist.il"
TAPS = "w:tap_*"
"""The wires of a chain that only the bench reads."""
# The clean-up takes out what only reading adds: a multiplexer for each `if`, and padded operands.
_READ = (
    f"setattr -set keep 1 {TAPS}; setattr -mod -unset keep_hierarchy",
    "proc; flatten; delete t:$scopeinfo; opt_expr -mux_undef; opt_reduce -fine; opt_clean",
    "opt_dff; opt_expr -mux_undef; opt_clean",
    "opt_dff; opt_merge; wreduce; opt_clean; memory_collect",
    f"write_json netlist.json; write_rtlil {NETLIST}",
)
_UNNAMED = re.compile(r"_\d+_|\\?\$.*")
_WORD_LEVEL = re.compile(r"\$(add|sub|mul|neg|sh.*|ssh.*|eq|ne|lt|le|gt|ge|reduce_.*|logic_.*)")

Bit = int | str
"""A net's number, or a constant: "0", "1" or "x"."""


@dataclass(frozen=True)
class Pin:
    cell: str
    port: str
    bit: int


class Netlist:
    """Leaves ``NETLIST`` in ``folder``, for later scripts."""

    def __init__(self, verilog: str, top: str, folder: Path) -> None:
        (folder / "design.v").write_text(verilog)
        run_script([f"read_verilog design.v; hierarchy -top {top}", *_READ], folder)
        self.top, self.folder, self._lines = top, folder, verilog.splitlines()
        self.module = json.loads((folder / "netlist.json").read_text())["modules"][top]
        self.cells: dict[str, Any] = self.module["cells"]

    def net(self, pin: Pin) -> Bit:
        return self.cells[pin.cell]["connections"][pin.port][pin.bit]

    def _pins(self, cell: str, direction: str) -> list[Pin]:
        directions, connections = (self.cells[cell][k] for k in ("port_directions", "connections"))
        ports = (port for port, way in directions.items() if way == direction)
        return [Pin(cell, port, bit) for port in ports for bit in range(len(connections[port]))]

    @cached_property
    def _names(self) -> dict[Bit, str]:
        """A designer's name for each net if there is one, or else the one in the Verilog."""
        names: dict[Bit, str] = {bit: f"1'b{bit}" for bit in "01x"}
        wires = [item for item in self.module["netnames"].items() if not item[1]["hide_name"]]
        for name, wire in sorted(wires, key=lambda item: bool(_UNNAMED.fullmatch(item[0]))):
            for index, bit in enumerate(wire["bits"], wire.get("offset", 0)):
                names.setdefault(bit, f"{name}[{index}]" if len(wire["bits"]) > 1 else name)
        return names

    @cached_property
    def _readers(self) -> dict[Bit, list[Pin]]:
        readers = defaultdict(list)
        for cell in self.cells:
            for pin in self._pins(cell, "input"):
                readers[self.net(pin)].append(pin)
        return readers

    def handshake_pins(self) -> list[Pin]:
        """The inputs that a valid or a ready of the ports reaches through gates of one bit."""
        ports = self.module["ports"]
        waiting = [ports[f"{s}_axis_{x}"]["bits"][0] for s in "sm" for x in ("tvalid", "tready")]
        seen, pins = set(waiting), []
        while waiting:
            net = waiting.pop()
            for pin in self._readers.get(net, []) if isinstance(net, int) else []:
                cell, outputs = self.cells[pin.cell], self._pins(pin.cell, "output")
                pins.append(pin)
                is_gate = "Y" in cell["connections"] and len(outputs) == 1
                if is_gate and (driven := self.net(outputs[0])) not in seen:
                    seen.add(driven)
                    waiting.append(driven)
        return pins

    def name_at(self, pin: Pin) -> str | None:
        return self._names.get(self.net(pin))

    def name_of_port(self, cell: str, port: str) -> str:
        """A signal's name if the port has all of it, or else that of the port's first bit."""
        nets = self.cells[cell]["connections"][port]
        first = self._names.get(nets[0], cell)
        whole = first.removesuffix("[0]")
        return whole if self.module["netnames"].get(whole, {}).get("bits") == nets else first

    @cached_property
    def last_net(self) -> int:
        nets = (net for wire in self.module["netnames"].values() for net in wire["bits"])
        return max(net for net in nets if isinstance(net, int))

    def _driven_through(self, pin: Pin) -> list[Pin]:
        outputs = self._pins(pin.cell, "output")
        if pin in outputs:
            return [pin]
        cell = self.cells[pin.cell]
        in_step = len(cell["connections"][pin.port]) == len(outputs)
        return (
            [outputs[pin.bit]] if in_step and not _WORD_LEVEL.fullmatch(cell["type"]) else outputs
        )

    def name_after(self, pin: Pin) -> str | None:
        """The nearest signal downstream that the designer named."""
        waiting, seen = deque([pin]), {pin}
        while waiting:
            for output in self._driven_through(waiting.popleft()):
                name = (self.name_at(output) or "$").partition("[")[0]
                if not _UNNAMED.fullmatch(name):
                    return name
                fresh = [p for p in self._readers.get(self.net(output), []) if p not in seen]
                seen.update(fresh)
                waiting += fresh
        return None

    def source_of(self, cell: str) -> tuple[int | None, str | None]:
        """The number and the text of the line that describes a cell."""
        spans = re.findall(r"design\.v:([1-9]\d*)", self.cells[cell]["attributes"].get("src", ""))
        if not spans:
            return None, None
        number = min(map(int, spans))
        if self._lines[number - 1].strip().removesuffix(" begin") == "always @(posedge clk)":
            number += 1
        return number, self._lines[number - 1].strip()
