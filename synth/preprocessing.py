"""Find an include, a macro or a module that leads back to itself, which Yosys follows for ever."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from goldcell.synth.named_files import VERILOG_STRINGS

_TOKEN = re.compile(
    rb'//[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"'
    rb"|`(?P<directive>ifdef|ifndef|elsif|undef)\s+(?P<name>\w+)"
    rb"|`define\s+(?P<defined>\w+)(?P<body>(?:\\\r?\n|[^\n])*)"
    rb'|`include\s*(?:"(?P<file>[^"\n]*)"|`(?P<file_macro>\w+))'
    rb"|`(?P<macro>\w+)",
    re.DOTALL,
)
_MODULE = re.compile(rb"\bmodule\s+(\w+)(.*?)\bendmodule\b", re.DOTALL)
_CONDITION = re.compile(rb"\b(?:if|case|for)\b|`")
_INSTANCE = re.compile(rb"(?:;|\b(?:begin|end|generate)\b)\s*(\w+)(?=\s*#|\s+\w+\s*[(\[])")
_DEEPEST = 100
"""A file may include itself behind a guard, or count with macros. The standard asks for 15."""


class EndlessError(Exception):
    """Holds the name of the file, or of the macro with its backtick."""


class _Preprocessor:
    def __init__(self, files: Mapping[str, bytes], defined: Iterable[str]) -> None:
        self._files = files
        self._macros = {name.encode(): b"" for name in defined}
        self.skipped: dict[tuple[str, int, int], str] = {}
        self.taken: set[tuple[str, int]] = set()

    def _active(self, name: str, text: bytes) -> Iterator[re.Match[bytes]]:
        """The tokens in the branches that are taken."""
        branches: list[tuple[bool, bool]] = []  # whether this one is taken, and whether any was
        skip_from, macros = 0, []
        for token in _TOKEN.finditer(text):
            was_active = all(taken for taken, _ in branches)
            word, holds = token["directive"] or token["macro"], token["name"] in self._macros
            if word in (b"ifdef", b"ifndef"):
                taken = holds == (word == b"ifdef")
                branches.append((taken, taken))
                macros.append(token["name"].decode())
            elif word in (b"elsif", b"else") and branches:
                was = branches[-1][1]
                taken = not was and (holds or word == b"else")
                branches[-1] = taken, was or taken
            elif word == b"endif":
                del branches[-1:]
            elif was_active:
                yield token
            if was_active:
                skip_from = token.end()
                self.taken.add((name, token.start()))
            elif all(taken for taken, _ in branches):
                self.skipped[name, skip_from, token.start()] = macros[
                    len(branches) - (word != b"endif")
                ]
            del macros[len(branches) :]

    def _included(self, token: re.Match[bytes]) -> str:
        quoted = re.search(rb'"([^"\n]*)"', self._macros.get(token["file_macro"], b""))
        return os.fsdecode(token["file"] or (quoted[1] if quoted else b""))

    def read(self, name: str, text: bytes, depth: int = 0) -> None:
        if depth > _DEEPEST:
            raise EndlessError(name)
        for token in self._active(name, text):
            if token["defined"]:
                self._macros[token["defined"]] = token["body"]
            elif token["directive"] == b"undef":
                self._macros.pop(token["name"], None)
            elif token["macro"] in self._macros:
                self.read(f"`{token['macro'].decode()}", self._macros[token["macro"]], depth + 1)
            elif (included := self._included(token)) in self._files:
                self.read(included, self._files[included], depth + 1)


def skipped_branches(
    files: Mapping[str, bytes], sources: Iterable[str], defined: Iterable[str]
) -> list[tuple[str, int, int, str]]:
    """The file, start, end and macro of each. What an include guard skips was read before.

    ``defined`` are the macros that the tool sets. An endless text raises :class:`EndlessError`.
    """
    preprocessor = _Preprocessor(files, defined)
    for name in sources:
        preprocessor.read(name, files[name])
    return [
        (name, start, end, macro)
        for (name, start, end), macro in preprocessor.skipped.items()
        if (name, end) not in preprocessor.taken
    ]


def endless_module(texts: Iterable[bytes], top: str) -> str | None:
    """One under ``top`` that holds itself, with no condition on the way that could end that."""
    code = b" ".join(VERILOG_STRINGS.sub(b" ", text) for text in texts)
    bodies: dict[bytes, bytes] = {}
    for name, body in _MODULE.findall(code):
        bodies[name] = b"" if name in bodies or _CONDITION.search(body) else body
    holds: dict[bytes, set[bytes]] = {}
    waiting = {top.encode()} & bodies.keys()
    while waiting:
        name = waiting.pop()
        holds[name] = set(_INSTANCE.findall(bodies[name])) & bodies.keys()
        waiting |= holds[name] - holds.keys()
    try:
        TopologicalSorter(holds).prepare()
    except CycleError as cycle:
        return os.fsdecode(cycle.args[1][0])
    return None
