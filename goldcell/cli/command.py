"""What the command line knows of a command, and the options that several have."""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Self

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
    """Decorates the function that words its result, and takes that function's name."""

    about: str
    shared: str = ""
    """Its flags among the shared options."""
    _: KW_ONLY
    function: str = ""
    """Its name in ``goldcell``, if that is another."""
    own: Mapping[str, dict[str, Any]] = field(default_factory=dict)
    """The options that are not shared, or that mean something else here."""
    takes: str = "CORE"
    """The words after the command, as its usage shows them: a core, files, or any names."""
    out: tuple[str, str] | None = None
    needs_input: bool = False
    epilog: str | None = "`goldcell cores CORE` lists a core's keys."
    as_lines: Callable[[Json], list[str]] = list

    def __call__(self, as_lines: Callable[[Json], list[str]]) -> Self:
        return replace(self, function=self.function or as_lines.__name__, as_lines=as_lines)

    @property
    def paths(self) -> list[str]:
        return [] if "CORE" in self.takes or "..." in self.takes else self.takes.split()

    @property
    def options(self) -> dict[str, dict[str, Any]]:
        shared = {flag: SHARED_OPTIONS[flag] for flag in self.shared.split()}
        return {**shared, **self.own, "--json": SHARED_OPTIONS["--json"]}
