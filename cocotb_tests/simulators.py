"""How each simulator compiles and starts a bench."""

import re
import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version as package_version
from pathlib import Path

from goldcell.cocotb_tests import cocotb_setup
from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.passes import PowerUp
from goldcell.errors import InputError, ToolError
from goldcell.refmodel.base.config import unknown_name
from goldcell.runtime.caches import Cache, cache_folder, cache_key, is_writable
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import IVERILOG, MAKE, VERILATOR, VVP, Tool, first_error

PROGRAM = "simulation"
WAVES = "waves.dump"
LONG_RUN_WORDS = 20_000
_MAX_BUILD_BYTES = 512 << 20


@dataclass(frozen=True)
class Job:
    """What to compile."""

    design: Design
    bench_top: str
    bench_files: dict[str, bytes]
    waves: str | None = None
    """``vcd``, ``fst`` or None."""
    long_run: bool = False


@dataclass(frozen=True)
class Recipe:
    files: dict[str, bytes]
    commands: tuple[tuple[Tool, Sequence[str]], ...]
    """The first reads the HDL, so its failure is the design's; any other's is the tools'."""


class Simulator(ABC):
    name: str
    two_state: bool
    version: str

    @abstractmethod
    def recipes(self, job: Job) -> list[Recipe]:
        """Builds that would each serve, best first. The last is made if none is cached."""

    @abstractmethod
    def command(self, waves: str | None, power_up: PowerUp, seed: int) -> list[str]:
        """Starts ``PROGRAM`` in the current folder."""

    def build(self, job: Job, announce: Callable[[str], None]) -> bytes:
        # The cache would not notice a change in a file that we do not know, and pass the old core.
        cached = job.design.is_self_contained
        builds = Cache(cache_folder() / "builds-1", _MAX_BUILD_BYTES)
        for recipe in self.recipes(job):
            parts = [self.version, package_version("cocotb"), repr(recipe.commands)]
            parts += [tool.require() for tool, _ in recipe.commands]
            key = cache_key([*parts, *recipe.files, *recipe.files.values()])
            if cached and (program := builds.fetch(key)) is not None:
                return program
        announce(f"building {job.design.top} with {self.name}")
        program = self._compile(job.design, recipe)
        if cached:
            builds.store(key, program)
        return program

    def _compile(self, design: Design, recipe: Recipe) -> bytes:
        with scratch_folder(recipe.files) as folder:
            cocotb_setup.link_libraries(folder)
            for step, (tool, arguments) in enumerate(recipe.commands):
                done = tool.call(arguments, folder, settings=_compiler_cache())
                if done.returncode and step == 0:
                    raise InputError(compile_error(design, self.name, done.stdout))
                if done.returncode:
                    raise ToolError(
                        f"{self.name} could not build its C++ (put ./run before the command to "
                        f"use a known compiler): {first_error(done.stdout)}"
                    )
            return (folder / PROGRAM).read_bytes()


def compile_error(design: Design, simulator: str, output: str) -> str:
    line, top = first_error(output), design.top
    if re.search(r"(?:stream|mapped)_bench\.s?v", line):
        if port := re.search(r"(?:Pin not found: '|port ``)(\w+)", line):
            return f"{top} has no port {port[1]}"
        if parameter := re.search(r"(?:Parameter not found: '|parameter `)(\w+)", line):
            return f"{top} has no parameter {parameter[1]}"
        if re.search(rf"(?:(?:module|interface): '|Unknown module type: ){top}\b", line):
            return design.lacks_top()
    return f"{top} does not compile on {simulator}: {design.with_own_names(line)}"


def _compiler_cache() -> dict[str, str]:
    """Verilator's run-time library takes longer to compile than most cores, and never changes."""
    folder = cache_folder() / "ccache"
    if not shutil.which("ccache") or not is_writable(folder):
        return {}
    return {"OBJCACHE": "ccache", "CCACHE_DIR": str(folder), "CCACHE_MAXSIZE": "256M"}


class Icarus(Simulator):
    name, two_state = "icarus", False

    def __init__(self) -> None:
        self.version, self._runtime = IVERILOG.version(), VVP.require()

    def recipes(self, job: Job) -> list[Recipe]:
        bench = {n: text for n, text in job.bench_files.items() if not n.endswith(".vlt")}
        sources = [*bench, *job.design.sources]
        # In SystemVerilog mode, Yosys's `always @*` blocks stay X until an input changes.
        dialect = "-g2012" if any(name.endswith(".sv") for name in sources) else "-g2005"
        flags = (dialect, *job.design.options.flags, "-o", PROGRAM, "-s", job.bench_top)
        return [Recipe(bench | job.design.files, ((IVERILOG, (*flags, *sources)),))]

    def command(self, waves: str | None, power_up: PowerUp, seed: int) -> list[str]:
        module = f"./{cocotb_setup.LIBRARIES}/libcocotbvpi_icarus.so"
        dump = [f"-{waves}", "+waves"] if waves else ["-none"]
        return [self._runtime, "-n", "-m", module, PROGRAM, *dump]


class Verilator(Simulator):
    name, two_state = "verilator", True
    _OLDEST = (5, 36)  # for cocotb 2

    def __init__(self) -> None:
        self.version = VERILATOR.version()
        MAKE.require()
        if tuple(map(int, self.version.split("."))) < self._OLDEST:
            raise ToolError(
                f"verilator {self.version} is too old for cocotb; put ./run before the command"
            )

    def recipes(self, job: Job) -> list[Recipe]:
        return [self._recipe(job, level) for level in (["-O1"] if job.long_run else ["-O1", "-O0"])]

    def _recipe(self, job: Job, optimisation: str) -> Recipe:
        bench, main = job.bench_files, {"main.cpp": cocotb_setup.verilator_main()}
        if names := sorted({preset.name for preset in job.design.presets}):
            public = "".join(f'public_flat_rw -module "*" -var "{name}"\n' for name in names)
            bench = {"presets.vlt": f"`verilator_config\n{public}".encode()} | bench
        trace = {None: [], "vcd": ["--trace"], "fst": ["--trace-fst"]}[job.waves]
        verilate = (
            *("--cc", "--exe", "--vpi", "--timing", "--no-public-flat-rw"),
            *("--x-assign", "unique", "--x-initial", "unique", "--timescale", "1ns/1ps"),
            *("-Wno-fatal", "-Wno-lint", "-Wno-style", *trace),
            *job.design.options.flags,
            *("--top-module", job.bench_top, "--prefix", "Vtop", "-Mdir", ".", "-o", PROGRAM),
            *("-LDFLAGS", f"-L{cocotb_setup.LIBRARIES} -lcocotbvpi_verilator -lgpi"),
            *(*bench, *job.design.sources, *main),
        )
        # One C++ file: for cores of this size, parsing the headers again costs more than it saves.
        make = ["-j2", "-f", "Vtop.mk", "VM_PARALLEL_BUILDS=0"]
        make += [f"OPT_FAST={optimisation}", "OPT_GLOBAL=-O1"]
        return Recipe(bench | job.design.files | main, ((VERILATOR, verilate), (MAKE, make)))

    def command(self, waves: str | None, power_up: PowerUp, seed: int) -> list[str]:
        start = {"zeros": 0, "ones": 1, "random": 2}[power_up]
        dump = ["--trace", "--trace-file", WAVES] if waves else []
        # Seed 0 would ask Verilator for a different seed on every run.
        state = [f"+verilator+rand+reset+{start}", f"+verilator+seed+{1 + seed % (2**31 - 2)}"]
        return [f"./{PROGRAM}", *dump, *state]


def install_program(folder: Path, program: bytes) -> None:
    (folder / PROGRAM).write_bytes(program)
    (folder / PROGRAM).chmod(0o700)


def find_simulator(name: str) -> Simulator:
    known: dict[str, type[Icarus | Verilator]] = {"verilator": Verilator, "icarus": Icarus}
    if name == "ghdl":
        raise InputError("GHDL simulates only VHDL; for Verilog choose verilator or icarus")
    if name not in known:
        raise unknown_name("simulator", str(name), [*known, "ghdl"])
    return known[name]()
