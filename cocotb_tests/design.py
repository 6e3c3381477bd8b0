"""A core's HDL files, read once, so that what is hashed is what is compiled."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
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


@dataclass(frozen=True)
class Design:
    top: str
    files: dict[str, bytes]
    """By a plain relative name: the tools pass file names through shells and makefiles."""
    origins: dict[str, Path]
    named_files: dict[str, bytes] = field(default_factory=dict)
    """The includes and memory images that the sources name."""
    libraries: dict[str, list[str]] = field(default_factory=dict)
    """The files of each VHDL library. Empty for Verilog."""
    options: HdlOptions = field(default_factory=HdlOptions)
    is_self_contained: bool = True
    presets: tuple[Preset, ...] = ()
    """Those that some passes start with other values."""

    @property
    def vhdl_files(self) -> dict[str, bytes]:
        """Of every library."""
        texts = self.files | self.named_files
        return {name: texts[name] for members in self.libraries.values() for name in members}

    def with_own_names(self, message: str) -> str:
        """A tool's message, with the user's file names in place of the plain ones."""
        plain = rf"(?:\./)?({'|'.join(map(re.escape, self.origins))})"
        return re.sub(plain, lambda found: repr(str(self.origins[found[1]]))[1:-1], message)

    def lacks_top(self) -> str:
        names = [self.with_own_names(name) for name in self.files if name in self.origins]
        more = f" and {len(names) - 5} more files" * (len(names) > 5)
        kind = "entity" if self.libraries else "module"
        return f"there is no {kind} {self.top} in {', '.join(names[:5])}{more}"


class _Sources(Sources):
    def _plain_name(self, path: Path, suffix: str) -> str:
        """With the file's own stem, which lint holds against its module's name."""
        stem = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
        return f"source{len(self.origins)}/{stem}{suffix}"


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
    found = _Sources.gather(paths, top, options)
    return Design(
        top,
        {name: found.files[name] for name in found.sources},
        found.origins,
        {name: text for name, text in found.files.items() if name not in found.sources},
        found.libraries,
        found.options,
        found.is_self_contained,
    )


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
