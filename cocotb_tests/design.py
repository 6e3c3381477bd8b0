"""A core's HDL files, read once, so that what is hashed is what is compiled."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from goldcell.errors import InputError
from goldcell.synth.design import Sources
from goldcell.synth.hdl_options import VHDL_SUFFIXES, HdlOptions
from goldcell.vectors.io.input_files import opened


@dataclass(frozen=True)
class Preset:
    """A register or a RAM that has an initial value."""

    path: str
    """From the top module."""
    name: str
    ranges: tuple[range, ...] = ()
    """The indices of a Verilog array."""


@dataclass
class Design(Sources):
    presets: tuple[Preset, ...] = ()
    """Those that some passes start with other values."""

    def _plain_name(self, path: Path, suffix: str) -> str:
        """With the file's own stem, which lint holds against its module's name."""
        stem = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
        return f"source{len(self.origins)}/{stem}{suffix}"

    @property
    def vhdl_files(self) -> dict[str, bytes]:
        """Of every library."""
        return {name: self.files[name] for members in self.libraries.values() for name in members}

    def with_own_names(self, message: str) -> str:
        """A tool's message, with the user's file names in place of the plain ones."""
        plain = rf"(?:\./)?({'|'.join(map(re.escape, self.origins))})"
        return re.sub(plain, lambda found: repr(str(self.origins[found[1]]))[1:-1], message)

    def lacks_top(self) -> str:
        names = [self.with_own_names(name) for name in self.sources if name in self.origins]
        more = f" and {len(names) - 5} more files" * (len(names) > 5)
        kind = "entity" if self.libraries else "module"
        return f"there is no {kind} {self.top} in {', '.join(names[:5])}{more}"


def read_design(
    sources: Sequence[str | os.PathLike[str]], top: str, options: HdlOptions | None = None
) -> Design:
    if not re.fullmatch(r"[A-Za-z_]\w*", top, re.ASCII):
        raise InputError(f"the top module's name must be a plain Verilog name, not {top[:60]!r}")
    if not sources:
        raise InputError("no Verilog file was given")
    paths = list(map(Path, sources))
    for path in paths:
        with opened(path):
            if path.suffix.lower() not in (".v", ".sv", ".vh", ".svh", *VHDL_SUFFIXES):
                raise InputError(
                    "a source must be Verilog (.v), SystemVerilog (.sv) or VHDL (.vhd)"
                )
    return Design.gather(paths, top, options)
