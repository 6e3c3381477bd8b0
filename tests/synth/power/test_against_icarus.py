"""Each net toggles as often in our simulator as in Icarus, on the netlist that Yosys writes."""

import json
import re
import subprocess

import numpy as np
import pytest

import goldcell
from goldcell.api import power
from goldcell.synth import flows
from goldcell.synth.gate_library import liberty_text
from goldcell.synth.liberty import Liberty
from goldcell.synth.power.circuit import Circuit

STEP = 1000


def unit_delay_cells():
    for name, cell in Liberty.read(liberty_text().encode()).cells.items():
        *inputs, output = cell.groups("pin")
        yield (
            f"module {name}(input {', '.join(pin.name for pin in inputs)}, output Y);\n"
            f"  assign #1 Y = {output.value('function')};\nendmodule\n"
        )


class Recorded(Circuit):
    def __init__(self, *arguments):
        self.steps = []
        super().__init__(*arguments)
        self.steps, self.start = [], self.so_far(0)

    def advance(self, clocks, inputs):
        self.steps.append((clocks, inputs))
        super().advance(clocks, inputs)


def bench(top, module, steps):
    """An input changes as a register would, after the clock has been seen."""
    names = {}
    for name, wire in module["netnames"].items():
        for index, net in enumerate(wire["bits"], wire.get("offset", 0)):
            names.setdefault(
                net,
                "core.\\" + name.removeprefix("\\") + " " + f"[{index}]" * (len(wire["bits"]) > 1),
            )
    nets = sorted(net for net in names if isinstance(net, int))
    inputs = {n: x["bits"] for n, x in module["ports"].items() if x["direction"] == "input"}
    joined = (f".{n}({{{', '.join(f'n{b}' for b in bits[::-1])}}})" for n, bits in inputs.items())
    lines = ["module bench;", *(f"reg n{net} = 0;" for bits in inputs.values() for net in bits)]
    lines += [f"{top} core({', '.join(joined)});", "initial begin"]
    lines += [f'$monitorb("%0d ", $time, {", ".join(map(names.get, nets))});']
    for clocks, data in steps:
        flips = [f"n{net} = !n{net};" for net in clocks] + [f"n{net} <= !n{net};" for net in data]
        lines.append(f"#{STEP}; {' '.join(flips)}")
    return "\n".join([*lines, "end", "endmodule\n"]), nets


def counted_by_icarus(folder, top, steps):
    module = json.loads((folder / "gates.json").read_text())["modules"][top]
    text, nets = bench(top, module, steps)
    (folder / "bench.v").write_text(text + "".join(unit_delay_cells()))
    gates = (folder / "gates.v").read_text()
    (folder / "gates.v").write_text(re.sub(r"(?m)^( +reg [^=\n]*[^]\n]);", r"\1 = 0;", gates))
    subprocess.run(["iverilog", "-g2005", "bench.v", "gates.v"], cwd=folder, check=True)
    printed = subprocess.run(["vvp", "a.out"], cwd=folder, check=True, capture_output=True).stdout
    times, rows = zip(*(line.split() for line in printed.splitlines()), strict=True)
    step = np.array(list(map(int, times))) // STEP
    values = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)
    last_in_step = np.flatnonzero(np.diff(step, append=-1))
    every, settled = values[last_in_step[0] :], values[last_in_step]
    return nets, *((x[1:] != x[:-1]).sum(axis=0) for x in (every, settled))


@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("mimo-metric", {"words": 40}),
        ("t-descrambler", {"words": 500}),
        pytest.param("demapper", {"modulation": "qpsk", "words": 32}, marks=pytest.mark.slow),
        pytest.param("rs-decoder", {"length": 30, "words": 90}, marks=pytest.mark.slow),
    ],
)
def test_every_net_toggles_alike_with_and_without_glitches(core, keys, tmp_path, monkeypatch):
    # Two states: what Icarus would leave unknown starts at zero.
    known = "setundef -zero -params; setparam -set RD_COLLISION_X_MASK 0 t:$mem_v2"
    written = f"write_json {tmp_path}/gates.json; {known}; write_verilog -noattr {tmp_path}/gates.v"
    monkeypatch.setattr(flows, "WRITE_GATES", f"rename -enumerate; {flows.WRITE_GATES}; {written}")
    made = []
    monkeypatch.setattr(power, "Circuit", lambda *x: made.append(Recorded(*x)) or made[0])
    report = goldcell.area(core, power=True, **keys)

    ours = made[0].so_far(0) - made[0].start
    nets, toggles, settled = counted_by_icarus(tmp_path, report.top, made[0].steps)
    print(f"{len(nets)} nets, {toggles.sum()} toggles, {settled.sum()} without glitches")
    assert toggles.sum() > settled.sum() > 10_000
    assert ours.toggles[nets].tolist() == toggles.tolist()
    assert ours.settled[nets].tolist() == settled.tolist()
    assert ours.toggles.sum() == toggles.sum()
