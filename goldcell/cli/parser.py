"""From the words of a command line to one call. Imports nothing heavy, so that help is instant."""

import argparse
import difflib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

from goldcell import __version__
from goldcell.api.options import MAX_WORDS, SEED, SIMULATOR, STALL
from goldcell.refmodel.errors import InputError

_KEY_WORD = re.compile(r"[A-Za-z_][\w.-]*=")


class _Once(argparse.Action):
    """argparse would let a second value replace the first."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if hasattr(namespace, self.dest):
            parser.error(f"{option_string} is given twice, but takes one value")
        setattr(namespace, self.dest, values)


def _option(metavar: str, about: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": about, "action": _Once, **more}


_OPTIONS = {
    "--in": _option("FILE", "input arrays: .npz, .npy, .csv or .ts", dest="arrays"),
    "--config": _option("FILE", "keys in TOML or JSON; key=value words win"),
    "--seed": _option("S", f"seed of everything random (default {SEED})"),
    "--words": _option("N", f"roughly how many words of stimulus, up to {MAX_WORDS:,}"),
    "--sim": _option("NAME", f"verilator or icarus (default {SIMULATOR})"),
    "--stall": _option("P", f"chance that each side stalls in a cycle (default {STALL})"),
    "--waves": _option("FILE", "write a waveform, as .vcd or .fst"),
    "--vectors": _option("DIR", "replay a stored vector set"),
    "--dut": _option("FILE", "your own Verilog; needs --top", nargs="+", action="extend"),
    "--top": _option("NAME", "name of the top module (default goldcell_CORE)"),
    "--target": _option("NAME", "gates (default), ecp5, ice40 or xilinx"),
    "--liberty": _option("FILE", "map to the cells of this Liberty file"),
    "--route": {"action": "store_true", "help": "place and route on an ECP5-85F, for Fmax"},
    "--cn": _option("A[:B:STEP]", "C/N in dB: one value, or from A up to B"),
    "--target-ber": _option("X", "find the C/N for this BER after LDPC or Viterbi, 1e-9 to 1e-2"),
    "--precision": _option("DB", "search until the 95 %% interval is within +/- DB"),
    "--frames": _option("N", "the most FEC frames at one C/N"),
    "--frame-errors": _option("E", "leave a C/N after E failed frames"),
    "--seconds": _option("T", "leave a C/N, or end a search, after T seconds"),
    "--against": _option(
        "key=value", "a reference design, on the same noise", nargs="+", action="extend"
    ),
    "--sweep": _option("key=A,B,...", "also measure these values of one key, or key=A:B:STEP"),
    "--workers": _option("N", "processes on this machine (default: one for each core)"),
    "--scheduler": _option("ADDRESS", "run on a Dask cluster instead"),
    "--out": _option("DIR", "folder for ber.json, ber.csv and the store from which a run resumes"),
    "--plot": _option("FILE", "draw the curves, as .png or .svg"),
    "--overlay": _option("FILE", "earlier ber.json files to draw too", nargs="+", action="extend"),
    "--json": {"action": "store_true", "help": "print one JSON object"},
}


@dataclass(frozen=True)
class _Command:
    about: str
    options: str
    core: Literal["required", "optional", "none"] = "required"
    out: tuple[str, str] | None = None
    needs_input: bool = False
    epilog: str | None = "`goldcell cores CORE` lists a core's keys."


_COMMANDS = {
    "run": _Command(
        "vectors, Verilog, co-simulation, gates and dB lost, in one report",
        "--in --config --sim --seed --stall",
        out=("DIR", "folder for the vectors, the Verilog and report.json"),
    ),
    "cores": _Command("list the cores, or print one's data sheet", "--config", core="optional"),
    "model": _Command(
        "run the bit-true model on your data",
        "--in --config",
        out=("FILE.npz", "file for the output arrays"),
        needs_input=True,
    ),
    "vectors": _Command(
        "write golden vectors", "--in --config --seed --words", out=("DIR", "folder to write into")
    ),
    "verilog": _Command("write Verilog", "--config --top", out=("DIR", "folder to write into")),
    "cosim": _Command(
        "check our RTL, or yours, against the model",
        "--in --config --sim --seed --stall --words --waves --vectors --dut --top",
        core="optional",
    ),
    "area": _Command(
        "count gates or FPGA resources",
        "--config --target --liberty --route --dut --top",
        core="optional",
    ),
    "subsets": _Command(
        "train the demapper's candidate subsets on a channel",
        "--config --seed",
        core="none",
        out=("FILE", "JSON file for the demapper's trained_on key"),
        epilog="keys: modulation, rotation, channel, erasures, rate, cn_db, llr_limit, cells",
    ),
    "ber": _Command(
        "simulate a DVB-T or T2 link: error rates, required C/N and dB lost",
        "--cn --target-ber --config --seed --frames --frame-errors --seconds --precision "
        "--against --sweep --workers --scheduler --out --plot --overlay",
        core="none",
        epilog="main keys: modulation, rate, frame, rotation, channel, erasures, antennas, miso, "
        "fft, guard, schedule, gain_error_db, noise_error_db, estimate_error_db, demapper.kind, "
        "demapper.KEY, decoder.kind, decoder.KEY; docs/link.md lists them all",
    ),
    "doctor": _Command("show which tools are installed", "", core="none", epilog=None),
}


@dataclass(frozen=True)
class Call:
    command: str
    core: str | None
    keys: dict[str, str]
    options: dict[str, Any]
    """Only those that were given, so that the function's own defaults hold."""
    as_json: bool


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _top_parser() -> _Parser:
    commands = "\n".join(f"  {name:9}{command.about}" for name, command in _COMMANDS.items())
    parser = _Parser(
        prog="goldcell",
        usage="goldcell COMMAND [CORE] [key=value ...] [options]",
        description=f"Bit-true models, vectors, RTL and their cost.\n\ncommands:\n{commands}",
        epilog="Start with: goldcell run demapper modulation=qpsk --out build/demo\n"
        "Exit status: 0 passed, 1 a check failed, 2 bad input or a missing tool.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"goldcell {__version__}")
    return parser


def _command_parser(name: str) -> _Parser:
    command = _COMMANDS[name]
    takes_keys = "--config" in command.options
    core = {"required": " CORE", "optional": " [CORE]", "none": ""}[command.core]
    needed = " --in FILE" * command.needs_input + (
        f" --out {command.out[0]}" if command.out else ""
    )
    parser = _Parser(
        prog=f"goldcell {name}",
        usage=f"goldcell {name}{core}{' [key=value ...]' * takes_keys}{needed} [options]",
        description=f"{command.about[0].upper()}{command.about[1:]}.",
        epilog=command.epilog,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.add_argument("positionals", nargs="*", default=[], help=argparse.SUPPRESS)
    if command.out:
        parser.add_argument("--out", required=True, **_option(*command.out))
    for flag in [*command.options.split(), "--json"]:
        parser.add_argument(flag, required=flag == "--in" and command.needs_input, **_OPTIONS[flag])
    return parser


def _keys(words: Sequence[str], name: str) -> dict[str, str]:
    keys: dict[str, str] = {}
    for word in words:
        text, _, value = word.partition("=")
        key = text.strip().lower().replace("-", "_")
        if not key or not value:
            raise InputError(f"{word[:60]!r} is not key=value")
        flag = f"--{key.replace('_', '-')}"
        if flag in [*_COMMANDS[name].options.split(), "--out", "--json"]:
            raise InputError(f"{key} is an option, not a key; write {flag}")
        if keys.setdefault(key, value) != value:
            raise InputError(f"{key} is given twice, as {keys[key][:60]!r} and {value[:60]!r}")
    return keys


def _unknown_command(word: str) -> InputError:
    close = difflib.get_close_matches(word, _COMMANDS, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(_COMMANDS)}"
    return InputError(f"unknown command {word[:60]!r}; {hint}")


def _with_signs_attached(words: Sequence[str]) -> list[str]:
    """argparse would take the value in ``--cn -2:0:0.5`` for an option."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] == ["--cn"] and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def parse(argv: Sequence[str]) -> Call:
    if not argv:
        raise InputError(f"give a command: {', '.join(_COMMANDS)}; see `goldcell --help`")
    name, rest = argv[0], argv[1:]
    if name in ("-h", "--help", "--version"):
        _top_parser().parse_args([name])
    if name not in _COMMANDS:
        raise _unknown_command(name)
    command, parser = _COMMANDS[name], _command_parser(name)
    given, unknown = parser.parse_known_intermixed_args(_with_signs_attached(rest))
    if unknown:
        parser.error(f"unknown option {unknown[0][:60]!r}")
    options = vars(given)
    words = options.pop("positionals")
    # A list of files takes every word up to the next option, keys included.
    for files in (options.get("dut", []), options.get("overlay", [])):
        for word in list(files):
            if _KEY_WORD.match(word) and not os.path.exists(word):
                files.remove(word)
                words.append(word)
    if "against" in options:
        options["against"] = _keys(options["against"], name)

    keys = _keys([word for word in words if "=" in word], name)
    bare = [word for word in words if "=" not in word]
    core = bare.pop(0) if bare and command.core != "none" else None
    if bare or (keys and "--config" not in command.options):
        parser.error(f"unexpected word {(bare or words)[0][:60]!r}")
    if core is None and command.core == "required":
        raise InputError(f"{name} needs a core; `goldcell cores` lists them")
    as_json = options.pop("json", False)
    return Call(name, core, keys, options, as_json)
