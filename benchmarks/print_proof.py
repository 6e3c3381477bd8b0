"""Prove that a core's printed Verilog is its Amaranth design.

    ./run python benchmarks/print_proof.py [CORE [KEY=VALUE ...]] ...

With no core, it proves every core that is no chain. One side is Amaranth's own netlist, which
shares no code with the printer, and the other is the Verilog as Yosys reads it. Both are cut at
each register and RAM, and ABC shows that all outputs, clocks and next states are equal.
"""

import itertools
import json
import sys
import tempfile
import time
from pathlib import Path

from amaranth.back import rtlil
from verilog_names import chosen_cores, component_of

from goldcell.rtl.verilog.lowering import elaborated
from goldcell.rtl.verilog.printing import print_design
from goldcell.synth.equivalence import ABC
from goldcell.synth.yosys import run_script

TOP, MARK = "proved", "printed_as"
FLATTEN = f"hierarchy -top {TOP}; proc; flatten -noscopeinfo; memory_collect"
TO_GRAPH = (
    "setundef -zero -params; memory_map; opt_clean; wreduce; opt_clean; "
    "bmuxmap; techmap; setundef -zero; aigmap; opt_clean"
)


def number(cell, parameter):
    return int(cell["parameters"][parameter], 2)


def split(bits, count):
    step = len(bits) // count
    return [bits[n * step : (n + 1) * step] for n in range(count)]


class Side:
    """A flat netlist, whose state becomes inputs and whose next state becomes outputs."""

    def __init__(self, path):
        self.module = json.loads(path.read_text())["modules"][TOP]
        self.cells, self.wires = self.module["cells"], self.module["netnames"]
        self.fresh = itertools.count(10**8)
        self.flip_flops = {}
        for name, cell in list(self.cells.items()):
            if cell["type"] in ("$dff", "$adff"):
                del self.cells[name]
                self._note_flip_flop(cell)

    def _note_flip_flop(self, cell):
        pins, edge = cell["connections"], number(cell, "CLK_POLARITY")
        data = pins["D"]
        if "ARST" in pins:
            data = self.mux(pins["ARST"], list(cell["parameters"]["ARST_VALUE"][::-1]), data)
        for q, d in zip(pins["Q"], data, strict=True):
            self.flip_flops[q] = d, pins["CLK"][0], pins.get("ARST", ["0"])[0], str(edge)

    def new_bits(self, count):
        return [next(self.fresh) for _ in range(count)]

    def gate(self, kind, parameters, width, **pins):
        out = self.new_bits(width)
        cell = {"type": kind, "parameters": parameters, "connections": pins | {"Y": out}}
        self.cells[f"$added{out[0]}"] = cell
        return out

    def mux(self, select, chosen, other):
        return self.gate("$mux", {"WIDTH": len(other)}, len(other), S=select, B=chosen, A=other)

    def port(self, name, direction, bits):
        self.module["ports"][name] = {"direction": direction, "bits": list(bits)}

    def register(self, name, bits):
        following, *timing = zip(*(self.flip_flops.pop(bit) for bit in bits), strict=True)
        self.port(f"now:{name}", "input", bits)
        self.port(f"next:{name}", "output", following)
        self.port(f"timing:{name}", "output", itertools.chain(*timing))

    def memory(self, path, cell_name, reads):
        """A RAM's words become inputs. A ROM's stay, and are 0 past its end.

        Yosys reorders read ports, so ``reads`` has the data or the address of each, by its name.
        """
        cell = self.cells.pop(cell_name)
        pins, width, writes = cell["connections"], number(cell, "WIDTH"), number(cell, "WR_PORTS")
        self.port(
            f"shape:{path}:{number(cell, 'SIZE')}x{width}" * bool(writes) or f"rom:{path}",
            "output",
            "0",
        )
        ports = (split(pins[f"WR_{x}"], writes) for x in ("EN", "ADDR", "DATA", "CLK"))
        for n, (enable, address, data, clock) in enumerate(
            zip(*ports, strict=True) if writes else ()
        ):
            parameters = {"A_SIGNED": 0, "A_WIDTH": width, "Y_WIDTH": 1}
            writing = self.gate("$reduce_or", parameters, 1, A=enable)
            shown = self.mux(writing, address + data, ["0"] * len(address + data))
            self.port(f"write:{path}:{n}", "output", enable + shown + clock)
        ports = (split(pins[f"RD_{x}"], len(reads)) for x in ("EN", "ADDR", "DATA", "CLK"))
        reads = dict(reads)
        for n, (enable, address, data, clock) in enumerate(zip(*ports, strict=True)):
            read = next((name for name, bits in reads.items() if bits in (address, data)), None)
            reads.pop(read, None)
            is_clocked = number(cell, "RD_CLK_ENABLE") >> n & 1
            if writes:
                word = self.new_bits(width) if is_clocked else data
                self.port(f"word:{path}:{read}", "input", word)
                self.port(f"read:{path}:{read}", "output", address)
            else:
                words = list(cell["parameters"]["INIT"][::-1].ljust(width << len(address), "0"))
                parameters = {"WIDTH": width, "S_WIDTH": len(address)}
                word = self.gate("$bmux", parameters, width, A=words, S=address)
            if is_clocked:
                edge = str(number(cell, "RD_CLK_POLARITY") >> n & 1)
                for q, d in zip(data, self.mux(enable, word, data), strict=True):
                    self.flip_flops[q] = d, clock[0], "0", edge
                self.register(f"{path}.{read}_data", data)

    def write_graph(self, folder, name):
        self.module["netnames"] = {}
        (folder / f"{name}.json").write_text(json.dumps({"modules": {TOP: self.module}}))
        run_script([f"read_json {name}.json", TO_GRAPH, f"write_aiger -symbols {name}.aig"], folder)


def _marked(things):
    return {
        x["attributes"][MARK]: (name, x) for name, x in things.items() if MARK in x["attributes"]
    }


def is_proved(component, change=lambda verilog: verilog):
    """``change`` can plant a fault in the text."""
    design = elaborated(component, TOP)
    printed = print_design(design, TOP)
    for net in printed.registers.values():
        net.signal.attrs[MARK] = f"signal{net.signal.duid}"
    for path, fragment in printed.memories.items():
        fragment._attrs[MARK] = path
        for port in fragment._read_ports:
            port._data.attrs[MARK] = f"signal{port._data.duid}"
    shapes = {".".join(path): module.memory for path, module in printed.top.tree()}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "design.il").write_text(rtlil.convert_fragment(design, emit_src=False)[0])
        (folder / "print.v").write_text(change(printed.one_file([])))
        run_script(["read_rtlil design.il", FLATTEN, "write_json design.json"], folder)
        run_script(["read_verilog print.v", FLATTEN, "write_json print.json"], folder)
        source, text = Side(folder / "design.json"), Side(folder / "print.json")
        signals, memories = _marked(source.wires), _marked(source.cells)
        for path, net in printed.registers.items():
            bits = signals[net.signal.attrs[MARK]][1]["bits"]
            source.register(path, bits[net.offset : net.offset + net.width])
            text.register(path, text.wires[path]["bits"])
        for path, fragment in printed.memories.items():
            reads = list(shapes[path].named_reads)
            words = (signals[x._data.attrs[MARK]][1]["bits"] for x in fragment._read_ports)
            source.memory(path, memories[path][0], dict(zip(reads, words, strict=True)))
            if shapes[path].is_rom:
                text.port(f"rom:{path}", "output", "0")
            else:
                addresses = {x: text.wires[f"{path}.{x}_address"]["bits"] for x in reads}
                text.memory(path, f"{path}.memory", addresses)
            for name in (f"{path}.{read}_data" for read in reads):
                text.register(name, text.wires[name]["bits"])
        # What the printer left out as idle may hold anything, and must then make no difference.
        idle = list(source.flip_flops)
        for name, cell in list(source.cells.items()):
            if cell["type"] == "$mem_v2" and number(cell, "WR_PORTS") + number(
                cell, "RD_CLK_ENABLE"
            ):
                idle += source.cells.pop(name)["connections"]["RD_DATA"]
        # So may the variables that Yosys adds as it reads a function or a write to a RAM.
        source.port("idle", "input", idle + source.new_bits(len(text.flip_flops) + 1))
        text.port("idle", "input", text.new_bits(len(idle) + 1) + list(text.flip_flops))
        ports = [
            {k: len(x["bits"]) for k, x in s.module["ports"].items() if x["bits"]}
            for s in (source, text)
        ]
        if ports[0] != ports[1]:
            return False
        source.write_graph(folder, "design")
        text.write_graph(folder, "print")
        log = ABC.run(["-s", "-c", "cec -T 3600 -C 10000000 design.aig print.aig"], folder)
    verdicts = [sign in log for sign in ("Networks are equivalent", "NOT EQUIVALENT")]
    assert sum(verdicts) == 1, log[-2000:]
    return verdicts[0]


def main():
    failed = False
    for name, keys in chosen_cores(sys.argv[1:], chains=False):
        start, proved = time.monotonic(), is_proved(component_of(name, keys))
        failed |= not proved
        print(
            f"{name}: {'proved' if proved else 'DIFFERS'} in {time.monotonic() - start:.0f} s",
            flush=True,
        )
    return failed


if __name__ == "__main__":
    sys.exit(main())
