"""Which files a design's text names: includes, memory images and tables."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

VERILOG_STRINGS = re.compile(rb'//[^\n]*|/\*.*?\*/|"((?:[^"\\\n]|\\.)*)"', re.DOTALL)
VHDL_STRINGS = re.compile(rb"""--[^\n]*|/\*.*?\*/|'"'|"((?:[^"\n]|"")*)\"""", re.DOTALL)
TAKES_FILE_NAME = re.compile(rb"(?:`include|\$(?:readmem[hb]|fopen)\s*\()\s*$")

_COMPUTED_NAME = re.compile(rb'`include(?!\s*"")|\$(?:readmem[hb]|fopen)(?!\s*\(\s*""\s*[,)])')
_VHDL_FILE = re.compile(rb"(?i)\bfile\b")


def computes_file_names(text: bytes, *, vhdl: bool) -> bool:
    """Whether it may open a file that no string in it names whole."""

    def emptied(token: re.Match[bytes]) -> bytes:
        return b" " if token[1] is None or b"\\" in token[1] else b'""'

    strings, opening = (VHDL_STRINGS, _VHDL_FILE) if vhdl else (VERILOG_STRINGS, _COMPUTED_NAME)
    return bool(opening.search(strings.sub(emptied, text)))


def leaves_folder(name: str) -> bool:
    return os.path.isabs(name) or ".." in Path(name).parts


def find_file(name: str, folders: Sequence[Path]) -> Path | None:
    return next(filter(os.path.isfile, (folder / name for folder in folders)), None)


def name_in_place(name: str, folders: Sequence[Path]) -> str:
    """The start of a name such as ``../tables/rom``, made absolute. No copy could stand there."""
    if name.partition("/")[0] == "..":
        for is_there in (os.path.isdir, lambda place: os.path.isdir(place.parent)):
            if found := next(filter(is_there, (folder / name for folder in folders)), None):
                return os.path.realpath(found) + "/" * name.endswith("/")
    return name


def files_spelled_from(
    strings: Collection[str], folders: Sequence[Path]
) -> Iterator[tuple[str, Path]]:
    """Files whose names start and end with some of these, as ``"rom" & index & ".txt"`` would."""
    inside = [text for text in strings if not leaves_folder(text)]
    places = {"", *inside, *map(os.path.dirname, inside)}
    pieces = tuple(filter(None, map(os.path.basename, strings)))
    for folder in folders:
        for place in sorted(places):
            with suppress(OSError, ValueError):
                for name in sorted(os.listdir(folder / place)):
                    path = folder / place / name
                    if name.startswith(pieces) and name.endswith(pieces) and path.is_file():
                        yield os.path.normpath(os.path.join(place, name)), path
