"""Bring a design into Yosys, whatever its language. The flow after that is the same for all."""

import re
from dataclasses import replace
from pathlib import Path

from goldcell.errors import InputError
from goldcell.runtime.tools import GHDL, YOSYS
from goldcell.synth import ghdl
from goldcell.synth.design import Design
from goldcell.synth.ghdl_netlist import mended
from goldcell.synth.hdl_options import verilog_literal

FROM_VHDL, _PARENT = "from_vhdl.v", "goldcell_parent"
_LENIENT = (
    *("--single-unit", "--ignore-assertions", "--ignore-timing"),
    *("--allow-use-before-declare", "--relax-enum-conversions"),
)
# Yosys has no escapes in its scripts, and `;` or `#` would end a command.
_SCRIPT_WORD = re.compile(r"""[\w=+.,/:'{}-]+|"[\w=+.,/:-]*\"""", re.ASCII)


def _word(what: str, text: str) -> str:
    if not _SCRIPT_WORD.fullmatch(text):
        raise InputError(f"{what} may hold no space, quote or semicolon for Yosys: {text[:60]!r}")
    return text


def verilog_of_vhdl(design: Design, folder: Path) -> str:
    def printed(arguments: list[str]) -> str:
        done = GHDL.call(arguments, folder, errors_apart=True)
        if done.returncode:
            raise InputError(f"GHDL cannot synthesise the VHDL: {ghdl.ghdl_error(done.stderr)}")
        return done.stdout

    options, top = design.options, design.top
    for arguments in ghdl.make_commands(design.libraries, top, options):
        printed(arguments)
    flags = ["--synth", *ghdl.analysis_flags(options), *ghdl.generic_flags(options.parameters)]
    netlists = (
        printed([*flags, "--no-formal", f"--out={x}", top]) for x in ("verilog", "raw-vhdl")
    )
    # VHDL ignores letter case, and GHDL keeps the entity's own.
    return re.sub(rf"(?im)^module {top}$", f"module {top}", mended(*netlists))


def _own_reader(design: Design, flags: list[str]) -> list[str]:
    # Deferred, because a module need not make sense with its defaults.
    parameters, top = design.options.verilog_parameters, design.top
    reader = ["read_verilog", *["-defer"] * bool(parameters), *flags]
    commands = [" ".join([*reader, *["-sv"] * n.endswith(".sv"), n]) for n in design.sources]
    if not parameters:
        return commands
    # Set by an instance, as chparam would lose a value's sign.
    return [
        *commands,
        f"read_verilog <<END\nmodule {_PARENT}; {top}{parameters} core (); endmodule\nEND",
        f"hierarchy -top {_PARENT}",
        f"setattr -mod -set top 1 {_PARENT}/core %M",
        f"delete {_PARENT}",
        f"rename -top {top}",
    ]


def _slang(design: Design, flags: list[str]) -> list[str]:
    given = [
        f"-G {name}={_word(f'the parameter {name}', verilog_literal(value))}"
        for name, value in design.options.parameters.items()
    ]
    return [
        " ".join(["read_slang", *_LENIENT, "--top", design.top, *given, *flags, *design.sources])
    ]


def slang_lint(design: Design, options: list[str]) -> str:
    """A command that only checks the design, as the reader that was chosen sees it."""
    if design.read_commands[0].startswith("read_slang"):
        (command,) = design.read_commands
    else:
        plain = "-sv" not in design.options.flags and all(x.endswith(".v") for x in design.sources)
        flags = [*(f"-D {macro}" for macro in design.macros), *["--std 1364-2005"] * plain]
        given = design.options.parameters.items()
        words = {name: x for name, x in given if _SCRIPT_WORD.fullmatch(verilog_literal(x))}
        options_of_slang = replace(design.options, parameters=words)
        (command,) = _slang(replace(design, options=options_of_slang), flags)
    return " ".join([command, "--ast-compilation-only", *options])


def _refusal(commands: list[str], top: str, folder: Path) -> str | None:
    (folder / "read.ys").write_text("\n".join([*commands, f"hierarchy -top {top}\n"]))
    done = YOSYS.call(["-s", "read.ys"], folder)
    if not done.returncode:
        return None
    # slang's own line has the place; Yosys adds only that it failed.
    found = re.search(r".*error: .*", done.stdout) or re.search(r".*ERROR: .*", done.stdout)
    return found[0].strip()[:400] if found else f"it stopped with status {done.returncode}"


def choose_frontend(design: Design, folder: Path) -> list[str]:
    """Yosys's own reader, which reads our Verilog; slang for the SystemVerilog that it cannot."""
    if design.libraries:
        (folder / FROM_VHDL).write_text(verilog_of_vhdl(design, folder))
        return [f"read_verilog {FROM_VHDL}"]
    flags = [_word("a tool flag", flag) for flag in design.options.flags]
    own = _own_reader(design, flags)
    if not any(name.endswith(".sv") for name in design.sources):
        return own
    if _refusal(own, design.top, folder) is None:
        return own
    slang = _slang(design, flags)
    refusal = _refusal(slang, design.top, folder)
    if refusal is None:
        return slang
    if "No such command" in refusal:  # a Yosys without slang
        return own
    raise InputError(f"yosys: {refusal}")
