"""A user's files under plain names, so that no path ever becomes part of a Yosys command."""

import codecs
import os
import re
import stat
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from goldcell.synth.errors import DesignError

_COMMENT_OR_STRING = re.compile(rb'//[^\n]*|/\*.*?\*/|"((?:[^"\\\n]|\\.)*)"', re.DOTALL)
_COMPUTED_FILE_NAME = re.compile(rb'(?:`include|\$readmem[hb]\s*\()\s*[^"\s]')
_TAKES_FILE_NAME = re.compile(rb"(?:`include|\$readmem[hb]\s*\()\s*$")
_HDL_SUFFIXES = (".v", ".sv", ".vh", ".svh")


def read_file(path: Path) -> bytes:
    try:
        # A pipe can be read only once, and a device may never end.
        if not stat.S_ISREG(path.stat().st_mode):
            raise DesignError(f"{str(path)!r} is not a plain file")
        return path.read_bytes()
    except OSError as error:
        raise DesignError(f"cannot read {str(path)!r}: {error.strerror}") from None


@dataclass
class Design:
    top: str
    files: dict[str, bytes] = field(default_factory=dict)
    """Contents by plain name: the sources, and the includes and memory images that they name."""
    sources: list[str] = field(default_factory=list)
    origins: dict[str, Path] = field(default_factory=dict)

    @classmethod
    def gather(cls, sources: Sequence[Path], top: str) -> "Design":
        if not re.fullmatch(r"[A-Za-z_]\w*", top, re.ASCII):
            raise DesignError(f"the top module's name must be a plain identifier, not {top!r}")
        if not sources:
            raise DesignError("there is no Verilog file to synthesise")
        design = cls(top)
        folders = [path.parent for path in sources] + [Path()]
        for path in sources:
            if path.suffix.lower() in (".vhd", ".vhdl"):
                raise DesignError(f"{str(path)!r} is VHDL; synthesis reads only (System)Verilog")
            name = design._add(path, folders, is_hdl=True)
            if name not in design.sources:
                design.sources.append(name)
        return design

    def _add(self, path: Path, folders: list[Path], *, is_hdl: bool) -> str:
        for name, origin in self.origins.items():
            if os.path.realpath(origin) == os.path.realpath(path):
                return name
        suffix = ".dat" if not is_hdl else ".sv" if path.suffix.lower() == ".sv" else ".v"
        name = f"source{len(self.origins)}{suffix}"
        self.origins[name] = path

        def rename(token: re.Match[bytes]) -> bytes:
            text = os.fsdecode(token[1] or b"")
            before = token.string[max(0, token.start() - 80) : token.start()]
            # A memory image may be named by a parameter, far from its $readmemh.
            if not text or not ("." in text or _TAKES_FILE_NAME.search(before)):
                return token[0]
            for named in (folder / text for folder in [path.parent, *folders]):
                if os.path.isfile(named):
                    included = named.suffix in _HDL_SUFFIXES or b"`include" in before[-12:]
                    return f'"{self._add(named, folders, is_hdl=included)}"'.encode()
            return token[0]

        content = read_file(path).removeprefix(codecs.BOM_UTF8)
        self.files[name] = _COMMENT_OR_STRING.sub(rename, content) if is_hdl else content
        return name

    @property
    def is_self_contained(self) -> bool:
        """False if a file's name is computed, as the design may then read what ``files`` lacks."""
        return not any(_COMPUTED_FILE_NAME.search(content) for content in self.files.values())

    @property
    def read_commands(self) -> list[str]:
        return [f"read_verilog {'-sv ' * name.endswith('.sv')}{name}" for name in self.sources]

    def with_own_names(self, message: str) -> str:
        """A tool's message, with the user's file names put back."""
        names = {name: " ".join(path.name.split()) for name, path in self.origins.items()}
        return re.sub(r"source\d+\.\w+", lambda found: names.get(found[0], found[0]), message)
