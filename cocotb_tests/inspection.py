"""Look a user's design over before it is simulated, in the same way for every simulator.

A simulator may pick one of two modules or drivers in silence, and honours initial values that an
ASIC will not have.
"""

import json
import re
from collections import Counter
from dataclasses import dataclass, replace

from goldcell.cocotb_tests import initial_values
from goldcell.cocotb_tests.design import Design, Preset
from goldcell.cocotb_tests.sensitivity import with_whole_lists
from goldcell.cocotb_tests.simulation_only import simulation_only_code
from goldcell.errors import InputError, ToolError
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import GHDL, VERILATOR, first_error
from goldcell.synth import ghdl
from goldcell.synth.named_files import VERILOG_STRINGS, VHDL_STRINGS

_HOLDER = "goldcell_holder"
_READ = ("--timing", "--timescale", "1ns/1ps", "-Wno-fatal", "--top-module", _HOLDER)
_LINT = ("--lint-only", "-Wall", "-Wno-WIDTH", "-Wno-UNUSED")
# Verilator finds a second driver only in logic that it has not yet folded or dropped. It takes a
# signal that is kept in this way for driven, so that needs a run of its own.
_UNFOLDED = ("all.vlt", "-fno-const-before-dfg", "-fno-inline")
_KEEP_ALL = b'`verilator_config\npublic_flat_rd -module "*" -var "*"\n'
_TREE = ("--json-only", "--flatten", "--json-only-output", "tree.json", "-Wno-lint", "-Wno-style")
_WARNING = re.compile(r"^%Warning-(\w+): (\S+):(\d+):\d+: (.*)((?:\n .*)*)", re.MULTILINE)
_BEAR_ON_THE_VERDICT = (
    *("UNDRIVEN", "IMPLICIT", "PINMISSING", "SELRANGE", "LATCH", "ALWNEVER"),
    *("MULTIDRIVEN", "MULTIDRIVENPROC"),
)
_MAY_PRESET = re.compile(
    rb"\binitial\b|\b(?:reg|logic|bit|byte|int|integer)\b[^;]*=|^\s*\w+(?<!assign)\s+\w+\s*=", re.M
)
_PROCESS = re.compile(rb"\b(initial|always(?:_ff|_comb|_latch)?|assign|task|function|module)\b")
_VHDL_UNIT = re.compile(rb"(?i)\b(entity|package)\s+(\w+)\s+is\b")
_VHDL_DRIVERS = re.compile(r'^(\S+:\d+):\d+:(?:error:)? multiple assignments for "(.+?)"', re.M)
_VHDL_DOUBT = re.compile(
    r"^(\S+:\d+):\d+:(?:\w+:)? (latch infer+ed for net \S+|.* is never assigned|no assignment .*)",
    re.M,
)
_VHDL_LETS_GO = re.compile(rb"<=[^;]*['\"][ZHL]+['\"]")  # GHDL refuses a tri-state bus too
_SYNTHESIS_SECONDS = 60
_UNSEEN = "not checked: several drivers, and state that only an initial value sets"


@dataclass(frozen=True)
class Inspection:
    design: Design
    """With its ``presets``."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Warning:
    code: str
    place: str
    text: str
    context: str

    @property
    def name(self) -> str:
        found = re.search(r"'([^']*)'", self.text)
        return found[1].removeprefix(f"{_HOLDER}.core.") if found else ""

    @property
    def places(self) -> str:
        others = re.findall(r"(\S+:\d+):\d+: \.\.\. Location", self.context)
        return " and ".join(dict.fromkeys(others if len(others) > 1 else [*others, self.place]))

    @property
    def is_second_driver(self) -> bool:
        """Two processes may share a variable of their own, and two clocks a RAM."""
        if self.code == "MULTIDRIVENPROC":
            return bool(re.search(rf"{re.escape(self.name)}\s*<=", self.context))
        return self.code == "MULTIDRIVEN" and "different clocking" not in self.text


def _blames_an_initial_block(design: Design, warning: _Warning) -> bool:
    """SystemVerilog forbids one beside ``always_ff``, but it only gives an initial value."""
    for file, line, column in re.findall(r"(\S+):(\d+):(\d+): ", warning.context):
        *before, own = design.files.get(file.removeprefix("./"), b"").split(b"\n")[: int(line)]
        code = VERILOG_STRINGS.sub(b" ", b"\n".join([*before, own[: int(column)]]))
        if _PROCESS.findall(code)[-1:] == [b"initial"]:
            return True
    return False


def _judged(design: Design, output: str) -> tuple[str, ...]:
    """Refuses the design, or gives a note on each kind of warning that could hide a fault."""
    found = [
        _Warning(code, f"{file}:{line}", text, context)
        for code, file, line, text, context in _WARNING.findall(output)
        if not file.startswith(_HOLDER)
    ]
    found = [
        x for x in found if "also written" not in x.text or not _blames_an_initial_block(design, x)
    ]
    for one in found:
        if one.code == "MODDUP":
            cause = f"the module {one.name} is defined twice, at {one.places}; give only one"
            raise InputError(design.with_own_names(cause))
    for one in found:
        if one.is_second_driver:
            raise InputError(design.with_own_names(f"{one.name} has several drivers: {one.places}"))
    places = dict.fromkeys((one.code, one.place) for one in found)
    counts = Counter(code for code, _ in places if code in _BEAR_ON_THE_VERDICT)
    first = {one.code: one for one in reversed(found)}
    return tuple(
        design.with_own_names(f"verilator warns at {first[code].place}: {first[code].text}")
        + f" (and {count - 1} more of the kind)" * (count > 1)
        for code, count in counts.items()
    )


def _verilog(design: Design, sim: str) -> Inspection:
    if sim != "verilator" and not VERILATOR.find():
        return Inspection(design, (f"{_UNSEEN}, as verilator is not on PATH",))
    flags = [x for x in design.options.flags if sim == "verilator" or re.fullmatch("-[DI].+", x)]
    holder = f"module {_HOLDER}; {design.top}{design.options.verilog_parameters} core (); endmodule"
    ours = {f"{_HOLDER}.sv": f"{holder}\n".encode(), "all.vlt": _KEEP_ALL}
    command = [*_READ, *flags, *design.sources, f"{_HOLDER}.sv"]
    with scratch_folder(design.files | ours) as folder:
        done = VERILATOR.call([*command, *_LINT], folder)
        if done.returncode:  # a .v file may use SystemVerilog's keywords as names
            command.append("+1364-2005ext+v")
            done = VERILATOR.call([*command, *_LINT], folder)
        unfolded = (
            "" if done.returncode else VERILATOR.call([*_UNFOLDED, *command, *_LINT], folder).stdout
        )
        notes = _judged(design, done.stdout + unfolded)
        if done.returncode:
            cause = design.with_own_names(first_error(done.stdout))
            return Inspection(design, (*notes, f"{_UNSEEN}, as verilator stopped: {cause}"))
        if not any(_MAY_PRESET.search(VERILOG_STRINGS.sub(b" ", x)) for x in design.files.values()):
            return Inspection(design, notes)
        # What only a simulator sees, such as an assertion's history, may keep its initial value.
        done = VERILATOR.call([*command, *_TREE, "-DSYNTHESIS"], folder)
        if done.returncode and VERILATOR.call([*command, *_TREE], folder).returncode:
            return Inspection(
                design, (*notes, "not checked: state that only an initial value sets")
            )
        tree = json.loads((folder / "tree.json").read_text(errors="replace"))
    return Inspection(replace(design, presets=initial_values.in_tree(tree)), notes)


def _ghdl_synthesis(design: Design) -> tuple[int, str]:
    options, tool = design.options, replace(GHDL, seconds=_SYNTHESIS_SECONDS)
    flags = [*ghdl.analysis_flags(options), *ghdl.generic_flags(options.parameters)]
    with scratch_folder(design.files) as folder:
        for arguments in ghdl.make_commands(design.libraries, design.top, options):
            tool.call(arguments, folder)  # the build says what does not compile
        done = tool.call(["--synth", *flags, "--no-formal", "--out=none", design.top], folder)
    return done.returncode, done.stdout


def _vhdl_nets(design: Design) -> tuple[str, ...]:
    """A simulator resolves two drivers, but synthesis refuses them."""
    try:
        status, output = _ghdl_synthesis(design)
    except (InputError, ToolError) as error:
        status, output = 1, str(error)
    output = design.with_own_names(output)
    shares_nets = any(map(_VHDL_LETS_GO.search, design.vhdl_files.values()))
    if (found := _VHDL_DRIVERS.search(output)) and not shares_nets:
        raise InputError(f"{found[2]}, declared at {found[1]}, has several drivers")
    doubts = [f"ghdl warns at {place}: {text}" for place, text in _VHDL_DOUBT.findall(output)]
    notes = [x + f" (and {len(doubts) - 1} more)" * (len(doubts) > 1) for x in doubts[:1]]
    if status and "latch infer" not in output:
        cause = ghdl.ghdl_error(output)
        notes.append(f"not checked: several drivers, as ghdl cannot synthesise the core: {cause}")
    return tuple(notes)


def _vhdl(design: Design) -> Inspection:
    texts = design.vhdl_files
    for members in design.libraries.values():
        homes: dict[bytes, str] = {}
        for name in dict.fromkeys(members):
            for kind, unit in _VHDL_UNIT.findall(VHDL_STRINGS.sub(b" ", texts[name])):
                if homes.setdefault(unit.lower(), name) != name:
                    what, both = f"{kind.decode().lower()} {unit.decode()}", homes[unit.lower()]
                    cause = f"the {what} is defined twice, in {both} and {name}; give only one"
                    raise InputError(design.with_own_names(cause))
    return Inspection(replace(design, presets=initial_values.in_vhdl(texts)), _vhdl_nets(design))


def inspected(design: Design, sim: str, *, trusts_initial_values: bool = False) -> Inspection:
    """Raises InputError for a module that is defined twice, or a net with several drivers."""
    design, incomplete = with_whole_lists(design)
    found = _vhdl(design) if design.libraries else _verilog(design, sim)
    looked_at = design if trusts_initial_values else found.design
    return Inspection(looked_at, found.notes, (*simulation_only_code(design), *incomplete))


def inspected_for_any_simulator(design: Design) -> tuple[tuple[Preset, ...], list[str]]:
    """The initial values that a bench can replace from outside, and all that there is to say."""
    seen = inspected(design, "any")
    presets, said = seen.design.presets, [*seen.warnings, *seen.notes]
    if design.libraries and presets:
        names = ", ".join(preset.name for preset in presets[:6])
        return (), [*said, f"only `goldcell cosim` replaces initial values in VHDL, as of {names}"]
    return presets, said
