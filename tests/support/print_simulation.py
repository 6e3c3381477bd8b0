"""One design on Amaranth's own simulator, and its print on Icarus."""

import random
import subprocess

from amaranth import ClockDomain, Module, Value
from amaranth.lib.wiring import In
from amaranth.sim import Simulator

from goldcell.rtl.verilog import printed

CYCLES = 150


def _ports(component, is_input):
    members = component.signature.flatten(component)
    return {"__".join(p): Value.cast(x) for p, kind, x in members if (kind.flow == In) == is_input}


def _on_amaranth(component, rows):
    m, seen = Module(), []
    m.domains.sync = domain = ClockDomain()
    m.submodules.design = component

    async def bench(ctx):
        for row in rows:
            for port, value in zip(
                [domain.rst, *_ports(component, True).values()], row, strict=True
            ):
                ctx.set(port, value)
            ctx.set(domain.clk, 1)
            ctx.set(domain.clk, 0)
            outputs = _ports(component, False).values()
            seen.append([f"{ctx.get(x) % (1 << len(x)):0{len(x)}b}" for x in outputs])

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


def _on_icarus(component, rows, folder):
    inputs, outputs = {"rst": [0]} | _ports(component, True), _ports(component, False)
    lines = ["module bench; reg clk = 0;"]
    lines += [f"reg [{len(x) - 1}:0] {name};" for name, x in inputs.items()]
    lines += [f"wire [{len(x) - 1}:0] {name};" for name, x in outputs.items()]
    lines += [f"dut dut({', '.join(f'.{x}({x})' for x in ['clk', *inputs, *outputs])});"]
    show = f'$display("row {" %b" * len(outputs)}", {", ".join(outputs)});'
    design = printed(component, "dut")
    lines.append("initial begin #1;")
    lines += [f"dut.{path} = {net.init};" for path, net in design.registers.items()]
    for row in rows:
        lines += [f"{name} = {value};" for name, value in zip(inputs, row, strict=True)]
        lines.append(f"#1 clk = 1; #1 clk = 0; #1 {show}")
    (folder / "bench.v").write_text("\n".join([*lines, "end endmodule"]))
    (folder / "dut.v").write_text(design.one_file([]))
    subprocess.run(["iverilog", "-g2005", "bench.v", "dut.v"], cwd=folder, check=True)
    log = subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True)
    return [line.split()[1:] for line in log.splitlines() if line.startswith("row")]


def differences(make, folder, resets=True):
    """A RAM starts unknown in Verilog, so only the last third of the cycles must be known."""
    draw, inputs = random.Random(1), _ports(first := make(), True).values()
    rows = [
        [int(resets and cycle % 40 == 39), *(draw.getrandbits(len(x)) for x in inputs)]
        for cycle in range(CYCLES)
    ]
    pairs = zip(_on_amaranth(first, rows), _on_icarus(make(), rows, folder), strict=True)
    return [
        (cycle, name, wanted, got)
        for cycle, both in enumerate(pairs)
        for name, wanted, got in zip(_ports(first, False), *both, strict=True)
        if wanted != got and ("x" not in got or 3 * cycle > 2 * CYCLES)
    ]
