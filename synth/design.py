"""A user's files under plain names, so that no path ever becomes part of a command."""

import codecs
import os
import re
import stat
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from goldcell.errors import InputError
from goldcell.synth.ghdl import WORK
from goldcell.synth.hdl_options import HdlOptions, is_vhdl, unquoted
from goldcell.synth.named_files import (
    TAKES_FILE_NAME,
    VERILOG_STRINGS,
    VHDL_STRINGS,
    computes_file_names,
    files_spelled_from,
    find_file,
    leaves_folder,
    name_in_place,
)
from goldcell.synth.preprocessing import EndlessError, endless_module, skipped_branches

_HDL_SUFFIXES = (".v", ".sv", ".vh", ".svh")
_LANGUAGES = {".sv": ".sv", ".svh": ".sv", ".vhd": ".vhd", ".vhdl": ".vhd"}
_DEFINES = "defines.v"
# The benches' own files, whose names a user's copy must not take.
_TAKEN = re.compile(
    r"(input|expected|actual|pass|status|log|fault|ports|plan|report|tap_\w+)\.[\w.]+"
)


def read_file(path: Path) -> bytes:
    try:
        # A pipe can be read only once, and a device may never end.
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{str(path)!r} is not a plain file")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}") from None


@dataclass
class Sources:
    predefined: ClassVar[tuple[str, ...]] = ()
    """Macros that the tool sets."""

    top: str
    options: HdlOptions = field(default_factory=HdlOptions)
    files: dict[str, bytes] = field(default_factory=dict)
    """Contents by plain name: the sources, and the includes and memory images that they name."""
    sources: list[str] = field(default_factory=list)
    libraries: dict[str, list[str]] = field(default_factory=dict)
    """The files of each VHDL library, ``work`` too. Empty for Verilog."""
    origins: dict[str, Path] = field(default_factory=dict)
    _strings: set[str] = field(default_factory=set)
    _computes_names: bool = False

    @classmethod
    def gather(cls, sources: Sequence[Path], top: str, options: HdlOptions | None = None) -> Self:
        if not re.fullmatch(r"[A-Za-z_]\w*", top, re.ASCII):
            raise InputError(f"the top module's name must be a plain identifier, not {top!r}")
        if not sources:
            raise InputError("there is no Verilog file to synthesise")
        design = cls(top, options or HdlOptions())
        vhdl = design.options.check_language(list(sources))
        folders = [*design.options.include, *(path.parent for path in sources), Path()]
        if design.options.defines:
            design.files[_DEFINES] = design._renamed(design.options.define_lines, folders, False)
            design.sources.append(_DEFINES)
        names = (design._add(path, folders, is_hdl=True) for path in sources)
        design.sources += dict.fromkeys(names)
        if vhdl:
            for library, paths in [*design.options.libraries.items(), (WORK, tuple(sources))]:
                members = design.libraries.setdefault(library.lower(), [])
                members += [design._add(path, folders, is_hdl=True) for path in paths]
        design._add_computed(folders, vhdl)
        if not vhdl:
            design._check_ends()
        return design

    def _plain_name(self, path: Path, suffix: str) -> str:
        return f"source{len(self.origins)}{suffix}"

    def _add(self, path: Path, folders: list[Path], *, is_hdl: bool) -> str:
        for name, origin in self.origins.items():
            if os.path.realpath(origin) == os.path.realpath(path):
                return name
        suffix = _LANGUAGES.get(path.suffix.lower(), ".v") if is_hdl else ".dat"
        name = self._plain_name(path, suffix)
        self.origins[name] = path
        content = read_file(path)
        if is_hdl:
            text, beside = content.removeprefix(codecs.BOM_UTF8), [path.parent, *folders]
            content = self._renamed(text, beside, is_vhdl(path))
        self.files[name] = content
        return name

    def _renamed(self, text: bytes, folders: list[Path], vhdl: bool) -> bytes:
        """The text with the name of a copy for each file that it names."""
        self._computes_names |= computes_file_names(text, vhdl=vhdl)

        def rename(token: re.Match[bytes]) -> bytes:
            if not token[1]:
                return token[0]
            before = text[max(0, token.start() - 80) : token.start()]
            name = self._name_of_copy(os.fsdecode(token[1]), folders, vhdl, before)
            return b'"%s"' % os.fsencode(name)

        return (VHDL_STRINGS if vhdl else VERILOG_STRINGS).sub(rename, text)

    def _name_of_copy(self, name: str, folders: list[Path], vhdl: bool, before: bytes = b"") -> str:
        self._strings.add(name)
        path = find_file(name, folders)
        if path is None:
            return name_in_place(name, folders)
        # A memory image may be named by a parameter, far from its $readmemh.
        if "." not in name and not leaves_folder(name) and not TAKES_FILE_NAME.search(before):
            return name
        # A VHDL string may have a declared length, so it stays as it is if it can.
        if vhdl and self._copy_as(name, path):
            return name
        included = not vhdl and (path.suffix in _HDL_SUFFIXES or b"`include" in before[-12:])
        return self._add(path, folders, is_hdl=included)

    def _copy_as(self, name: str, path: Path) -> bool:
        if leaves_folder(name) or _TAKEN.fullmatch(name := os.path.normpath(name)):
            return False
        content = read_file(path)
        return self.files.setdefault(name, content) == content

    def _add_computed(self, folders: list[Path], vhdl: bool) -> None:
        """Files that a parameter names, or whose names the design puts together."""

        def resolved(value: Any) -> Any:
            if not isinstance(value, str) or not (name := unquoted(value)):
                return value
            copy = self._name_of_copy(name, folders, vhdl)
            return value if copy == name else copy

        if self._computes_names:
            parameters = {name: resolved(x) for name, x in self.options.parameters.items()}
            self.options = replace(self.options, parameters=parameters)
            beside = [*folders, *(path.parent for path in self.origins.values())]
            for name, path in files_spelled_from(self._strings, list(dict.fromkeys(beside))):
                self._copy_as(name, path)

    @property
    def macros(self) -> list[str]:
        """Those that are set before the first file is read."""
        by_flag = re.findall(r"(?:-D\s*|\+define\+)(\w+)", " ".join(self.options.flags))
        return [*self.predefined, *by_flag]

    def _check_ends(self) -> None:
        try:
            skipped_branches(self.files, self.sources, self.macros)
        except EndlessError as endless:
            name = str(endless)
            if name.startswith("`"):
                raise InputError(f"the macro {name} expands to itself without end") from None
            path = str(self.origins.get(name, name))
            raise InputError(f"{path!r} includes itself without end; add a guard") from None
        if module := endless_module((self.files[name] for name in self.sources), self.top):
            raise InputError(f"the module {module} holds an instance of itself without end")

    @property
    def is_self_contained(self) -> bool:
        """False if a computed file name or a tool flag may make it read what ``files`` lacks."""
        return not self._computes_names and not self.options.flags


@dataclass
class Design(Sources):
    predefined = ("SYNTHESIS", "YOSYS")

    read_commands: list[str] = field(default_factory=list)
    """What brings it into Yosys; see ``frontends``."""
    last_commands: list[str] = field(default_factory=list)
    """What Yosys does after the count."""

    @property
    def reads_tables(self) -> bool:
        return self._computes_names or any(name.endswith(".dat") for name in self.origins)

    def with_own_names(self, message: str) -> str:
        """A tool's message, with the user's file names put back."""
        names = {name: " ".join(path.name.split()) for name, path in self.origins.items()}
        return re.sub(r"source\d+\.\w+", lambda found: names.get(found[0], found[0]), message)
