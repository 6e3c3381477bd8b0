"""A core's HDL files, read once, so that what is hashed is what is compiled."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from goldcell.refmodel.errors import InputError
from goldcell.vectors.input_files import opened

_COMMENT_OR_STRING = re.compile(rb'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.DOTALL)


@dataclass(frozen=True)
class Design:
    top: str
    files: dict[str, bytes]
    """By a plain relative name: the tools pass file names through shells and makefiles."""
    origins: dict[str, Path]

    def with_own_names(self, message: str) -> str:
        """A tool's message, with the user's file names in place of the plain ones."""
        plain = "|".join(map(re.escape, self.origins))
        return re.sub(plain, lambda found: repr(str(self.origins[found[0]]))[1:-1], message)


def read_design(sources: Sequence[str | os.PathLike[str]], top: str) -> Design:
    if not re.fullmatch(r"[A-Za-z_]\w*", top, re.ASCII):
        raise InputError(f"the top module's name must be a plain Verilog name, not {top[:60]!r}")
    if not sources:
        raise InputError("no Verilog file was given")
    files, origins = {}, {}
    for number, path in enumerate(map(Path, sources)):
        with opened(path) as file:
            if path.suffix.lower() not in (".v", ".sv", ".vh", ".svh"):
                raise InputError("a source must be Verilog (.v) or SystemVerilog (.sv)")
            text = file.read().removeprefix(b"\xef\xbb\xbf")
            # The cache would not notice a change in an included file, and would pass the old core.
            if b"`include" in text and b"`include" in _COMMENT_OR_STRING.sub(b"", text):
                raise InputError("`include is not supported; list that file as an earlier source")
        stem = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
        name = f"source{number}/{stem}{path.suffix.lower()}"
        files[name], origins[name] = text, path
    return Design(top, files, origins)


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
