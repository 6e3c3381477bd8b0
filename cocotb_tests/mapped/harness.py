"""What differs between the languages: reading a core's ports, and building it with a wrapper."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from goldcell.cocotb_tests import cocotb_setup
from goldcell.cocotb_tests.bench_source import BENCH_TOP
from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.initial_values import scrambled_vhdl
from goldcell.cocotb_tests.mapped import vhdl_ports, wrappers
from goldcell.cocotb_tests.mapped.bulk import agents_source
from goldcell.cocotb_tests.mapped.verilog_ports import read_verilog_ports
from goldcell.cocotb_tests.node_watch import NodeWatch
from goldcell.cocotb_tests.passes import PowerUp
from goldcell.cocotb_tests.simulators import WAVES, Job, find_simulator, install_program
from goldcell.errors import InputError, ToolError
from goldcell.runtime.scratch import scratch_folder, write_files
from goldcell.runtime.tools import GHDL
from goldcell.synth import ghdl

Announce = Callable[[str], None]

_ELABORATION_SECONDS = 60


class VerilogHarness:
    """Verilator reads the ports for Icarus too, which forgets their types."""

    bulk = True
    """Whether the agents run in the simulator's own language."""

    def __init__(self, design: Design, sim: str, nodes: NodeWatch) -> None:
        self._design, self._simulator, self._nodes = design, find_simulator(sim), nodes
        self.name, self.version = self._simulator.name, self._simulator.version
        self.two_state = self._simulator.two_state
        flags = design.options.flags
        shared = tuple(flag for flag in flags if re.fullmatch("-[DI].+", flag))
        self.ports = read_verilog_ports(design, flags if sim == "verilator" else shared)

    def install(
        self,
        around: wrappers.Surroundings,
        folder: Path,
        waves: str | None,
        long_run: bool,
        announce: Announce,
    ) -> None:
        clock = f"clock_{around.table_clocks[0]}"
        recorder = self._nodes.instance(clock, "agents.running", "agents.pass")
        text = wrappers.verilog_wrapper(around, self._design.options.verilog_parameters, recorder)
        bench = {
            "mapped_bench.vlt": wrappers.VERILATOR_SETTINGS.encode(),
            "agents.v": agents_source(),
            "mapped_bench.v": text.encode(),
            **self._nodes.sources,
        }
        job = Job(self._design, BENCH_TOP, bench, waves, long_run)
        with self._nodes.building(self._design.top):
            install_program(folder, self._simulator.build(job, announce))
        write_files(folder, self._design.files)

    def command(self, waves: str | None, power_up: PowerUp, seed: int) -> list[str]:
        return self._simulator.command(waves, power_up, seed)


class VhdlHarness:
    """GHDL analyses in about a second, and so has no cache."""

    name, two_state, bulk = "ghdl", False, False

    def __init__(self, design: Design) -> None:
        self._design, self._flags = design, ghdl.analysis_flags(design.options)
        self._program, self.version = GHDL.require(), GHDL.version()
        self._clauses = vhdl_ports.context_clauses(design)
        with scratch_folder() as folder:
            self._make(folder, design.top, {})
            generics = {name.lower(): value for name, value in design.options.parameters.items()}
            dump, unset = self._elaborated(folder, generics)
        self.ports = vhdl_ports.read_vhdl_ports(dump, design.top, self._clauses)
        values = vhdl_ports.generic_values(dump, design.top)
        if unknown := [name for name in generics if name not in values]:
            raise InputError(f"{design.top} has no generic {unknown[0]}")
        self._generics = {
            name: wrappers.vhdl_value(name, value, values[name])
            if name in unset
            else wrappers.vhdl_literal(values[name])
            for name, value in generics.items()
        }

    def _refusal(self, output: str) -> InputError:
        design = self._design
        line = design.with_own_names(ghdl.ghdl_error(output))
        if "cannot find entity or configuration" in line:
            return InputError(design.lacks_top())
        if generic := re.search(r"cannot find in top entity generic '(\w+)'", line):
            return InputError(f"{design.top} has no generic {generic[1]}")
        return InputError(f"{design.top} does not compile on ghdl: {line}")

    def _make(self, folder: Path, top: str, more: dict[str, bytes]) -> None:
        design = self._design
        write_files(folder, design.files | more)
        libraries = design.libraries | {ghdl.WORK: [*design.libraries[ghdl.WORK], *more]}
        for arguments in ghdl.make_commands(libraries, top, design.options):
            if (done := GHDL.call(arguments, folder)).returncode:
                raise self._refusal(done.stdout)

    def _elaborated(self, folder: Path, generics: dict[str, Any]) -> tuple[str, set[str]]:
        """GHDL's description, and the generics that only an instance can set."""
        top, unset = self._design.top, {n for n, x in generics.items() if isinstance(x, float)}
        # GHDL describes a design only if it may start it, which can fail with no inputs.
        show = ["--dump-rti", "--disp-tree=port", "--stop-time=0ns", "--assert-level=none"]
        while True:
            given = ghdl.generic_flags({n: x for n, x in generics.items() if n not in unset})
            command = ["-r", *self._flags, top, *given, *show]
            try:
                output = replace(GHDL, seconds=_ELABORATION_SECONDS).call(command, folder).stdout
            except ToolError as error:
                text = f"{top} does not start: {error}; look for an endless loop"
                raise InputError(text) from None
            if "ghdl_rtik_entity" in output:
                return output, unset
            refused = re.search(r"unhandled type for generic override of '(\w+)'", output)
            if not refused or refused[1] in unset:
                raise self._refusal(output)
            unset.add(refused[1])

    def install(
        self,
        around: wrappers.Surroundings,
        folder: Path,
        waves: str | None,
        long_run: bool,
        announce: Announce,
    ) -> None:
        announce(f"building {self._design.top} with {self.name}")
        text = wrappers.vhdl_wrapper(around, self._clauses, self._generics)
        self._make(folder, BENCH_TOP, {"mapped_bench.vhd": text.encode()})

    def scramble(self, around: wrappers.Surroundings, folder: Path, style: str, seed: int) -> None:
        """Install it again, with other initial values."""
        design = self._design
        texts = scrambled_vhdl(design.vhdl_files, style, seed)
        self._design = replace(design, files=design.files | texts)
        self.install(around, folder, None, False, lambda _: None)
        self._design = design

    def command(self, waves: str | None, power_up: PowerUp, seed: int) -> list[str]:
        return [
            *(self._program, "-r", *self._flags, BENCH_TOP),
            f"--vpi=./{cocotb_setup.LIBRARIES}/libcocotbvpi_ghdl.so",
            *("--assert-level=error", "--ieee-asserts=disable"),
            *ghdl.run_flags(self._design.options),
            *([f"--{waves}={WAVES}"] if waves else []),
        ]


def harness_for(
    design: Design, sim: str, nodes: NodeWatch | None = None
) -> VerilogHarness | VhdlHarness:
    if design.libraries:
        return VhdlHarness(design)
    return VerilogHarness(design, sim, nodes or NodeWatch())
