"""From the words of a command line to one call. Imports nothing heavy, so that help is instant."""

import argparse
import difflib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from goldcell import __version__
from goldcell.cli.command import option
from goldcell.cli.groups import COMMANDS
from goldcell.errors import InputError

_KEY_WORD = re.compile(r"[A-Za-z_][\w.-]*=")


@dataclass(frozen=True)
class Call:
    command: str
    core: str | None
    paths: list[str]
    keys: dict[str, str]
    options: dict[str, Any]
    """Only those that were given, so that the function's own defaults hold."""
    as_json: bool


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _top_parser() -> _Parser:
    commands = "\n".join(f"  {name:10}{command.about}" for name, command in COMMANDS.items())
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


def command_parser(name: str) -> _Parser:
    command = COMMANDS[name]
    words = [name, command.takes, "[key=value ...]" * ("--config" in command.options)]
    words += ["--in FILE" * command.needs_input, f"--out {command.out[0]}" if command.out else ""]
    parser = _Parser(
        prog=f"goldcell {name}",
        usage=f"goldcell {' '.join(filter(None, words))} [options]",
        description=f"{command.about[0].upper()}{command.about[1:]}.",
        epilog=command.epilog,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.add_argument("positionals", nargs="*", default=[], help=argparse.SUPPRESS)
    if command.out:
        parser.add_argument("--out", required=True, **option(*command.out))
    for flag, settings in command.options.items():
        parser.add_argument(flag, required=flag == "--in" and command.needs_input, **settings)
    return parser


def _keys(words: Sequence[str], name: str) -> dict[str, str]:
    keys: dict[str, str] = {}
    for word in words:
        text, _, value = word.partition("=")
        key = text.strip().lower().replace("-", "_")
        if not key or not value:
            raise InputError(f"{word[:60]!r} is not key=value")
        flag = f"--{key.replace('_', '-')}"
        if flag in [*COMMANDS[name].options, "--out"]:
            raise InputError(f"{key} is an option, not a key; write {flag}")
        if keys.setdefault(key, value) != value:
            raise InputError(f"{key} is given twice, as {keys[key][:60]!r} and {value[:60]!r}")
    return keys


def _unknown_command(word: str) -> InputError:
    close = difflib.get_close_matches(word, COMMANDS, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(COMMANDS)}"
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
        raise InputError(f"give a command: {', '.join(COMMANDS)}; see `goldcell --help`")
    name, rest = argv[0], argv[1:]
    if name in ("-h", "--help", "--version"):
        _top_parser().parse_args([name])
    if name not in COMMANDS:
        raise _unknown_command(name)
    command, parser = COMMANDS[name], command_parser(name)
    given, unknown = parser.parse_known_intermixed_args(_with_signs_attached(rest))
    if unknown:
        hint = f" ({name} takes {command.takes})" if command.paths else ""
        parser.error(f"unknown option {unknown[0][:60]!r}{hint}")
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

    paths, words = words[: len(command.paths)], words[len(command.paths) :]
    if len(paths) < len(command.paths):
        parser.error(f"{name} needs {' and '.join(command.paths)}")
    if "..." in command.takes:
        paths, words = paths + words, []
    keys = _keys([word for word in words if "=" in word], name)
    bare = [word for word in words if "=" not in word]
    core = bare.pop(0) if bare and "CORE" in command.takes else None
    if bare or (keys and "--config" not in command.options):
        parser.error(f"unexpected word {(bare or words)[0][:60]!r}")
    if core is None and command.takes == "CORE":
        raise InputError(f"{name} needs a core; `goldcell cores` lists them")
    as_json = options.pop("json", False)
    return Call(name, core, paths, keys, options, as_json)
