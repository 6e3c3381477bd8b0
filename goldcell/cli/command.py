"""What the command line knows of a command, and the options that several have."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from goldcell.api.options import MAX_WORDS, SEED, SIMULATOR, STALL
from goldcell.results import Json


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


def option(metavar: str, about: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": about, "action": _Once, **more}


def switch(about: str) -> dict[str, Any]:
    return {"action": "store_true", "help": about}


SHARED_OPTIONS = {
    "--in": option("FILE", "input arrays: .npz, .npy, .mat, .csv or .ts", dest="arrays"),
    "--config": option("FILE", "keys in TOML or JSON; key=value words win"),
    "--seed": option("S", f"seed of everything random (default {SEED})"),
    "--words": option("N", f"roughly how many words of stimulus, up to {MAX_WORDS:,}"),
    "--sim": option("NAME", f"verilator, icarus or ghdl (default {SIMULATOR}, and ghdl for VHDL)"),
    "--stall": option("P", f"chance that each side stalls in a cycle (default {STALL})"),
    "--workers": option("N", "processes on this machine (default: one for each core)"),
    "--top": option("NAME", "name of the top module (default goldcell_CORE)"),
    "--json": switch("print one JSON object"),
}


@dataclass(frozen=True)
class Command:
    about: str
    shared: str
    """Its flags among the shared options."""
    _: KW_ONLY
    function: str
    """Its name in ``goldcell``."""
    as_lines: Callable[[Json], list[str]]
    own: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """The options that are not shared, or that mean something else here."""
    core: Literal["required", "optional", "none"] = "required"
    paths: tuple[str, ...] = ()
    """What the words after the command stand for, if they are files and no core."""
    names: str | None = None
    """What any number of words after the command stand for, if they are neither of those."""
    out: tuple[str, str] | None = None
    needs_input: bool = False
    epilog: str | None = "`goldcell cores CORE` lists a core's keys."

    @property
    def options(self) -> dict[str, dict[str, Any]]:
        shared = {flag: SHARED_OPTIONS[flag] for flag in self.shared.split()}
        return {**shared, **self.own, "--json": SHARED_OPTIONS["--json"]}
