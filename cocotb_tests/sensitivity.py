"""Find processes that read more than their sensitivity list names.

Synthesis ignores the list of a process without a clock edge, so a simulator that honours it
shows memory that the hardware will not have.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from goldcell.cocotb_tests.design import Design
from goldcell.errors import InputError
from goldcell.synth.named_files import VERILOG_STRINGS, VHDL_STRINGS

_NAME = re.compile(rb"(?<![\w.'`$])[A-Za-z_]\w*")
_CLOCK = re.compile(rb"(?i)(?:\w*_|a)?(?:clk|clock)(?:_i|_in)?")

_VHDL_PROCESS = re.compile(rb"(?s)\bprocess\s*\(((?:[^()]|\([^()]*\))*)\)(.*?)\bend\s+process\b")
_VHDL_SIGNALS = re.compile(rb"\bsignal\s+([\w\s,]+):|[(;]([\w\s,]+):\s*(?:in|out|inout|buffer)\b")
_VHDL_NOT_PLAIN = re.compile(rb"edge|'\s*(?:event|stable)|\b(?:after|report|assert|write\w*)\b")
# A target, or what is only asked for its bounds.
_VHDL_NOT_READ = re.compile(
    rb"(?:;|\b(?:begin|then|else|loop)|=>)\s*\b(?!(?:begin|else)\b)\w+(?=[^;=]*<=)|\w+\s*'\w\w"
)

_VERILOG_LIST = re.compile(rb"\balways\s*@\s*\(([^()*]+)\)")
_VERILOG_SIGNALS = re.compile(rb"\b(?:input|output|inout|wire|reg|logic)\b([^;=]*)")
_VERILOG_NOT_PLAIN = re.compile(rb"edge\b|[#@]|->|\$(?!(?:un)?signed)")
_VERILOG_TARGET = re.compile(rb"(\{[^{};]*\}|\w+)\s*(?:\[[^\]]*\]\s*)*<?=(?!=)")
_VERILOG_NESTING = re.compile(rb"\b(?:begin|case[xz]?|endcase|end)\b|[();]")
_ELSE = re.compile(rb"\s*else\b")


@dataclass(frozen=True)
class _Process:
    sensitivity: slice
    missing: list[bytes]
    level_of: list[bytes]
    """The listed signals whose level it tests."""


def _names(text: bytes) -> set[bytes]:
    return set(_NAME.findall(text))


def _in_vhdl(code: bytes) -> Iterator[_Process]:
    code = code.lower()
    signals = _names(b" ".join(map(b"".join, _VHDL_SIGNALS.findall(code))))
    for found in _VHDL_PROCESS.finditer(code):
        listed, body = _names(found[1]), found[2]
        if b"all" not in listed and not _VHDL_NOT_PLAIN.search(body):
            missing = sorted((_names(_VHDL_NOT_READ.sub(b";", body)) & signals) - listed)
            tested = listed.intersection(re.findall(rb"(\w+)\s*=\s*'[01]'", body))
            yield _Process(slice(*found.span(1)), missing, sorted(tested))


def _statement(code: bytes, start: int) -> bytes:
    depth = 0
    for token in _VERILOG_NESTING.finditer(code, start):
        depth += token[0].startswith((b"(", b"begin", b"case"))
        depth -= token[0].startswith((b")", b"end"))
        if depth <= 0 and token[0] != b")" and not _ELSE.match(code, token.end()):
            return code[start : token.end()]
    return b""


def _in_verilog(code: bytes) -> Iterator[_Process]:
    declared = b" ".join(_VERILOG_SIGNALS.findall(code))
    signals = _names(re.sub(rb"\[[^\]]*\]", b" ", declared))
    for found in _VERILOG_LIST.finditer(code):
        listed, body = _names(found[1]), _statement(code, found.end())
        if not _VERILOG_NOT_PLAIN.search(found[1] + body):
            written = _names(b" ".join(_VERILOG_TARGET.findall(body)))
            missing = sorted((_names(body) & signals) - listed - written)
            tested = listed.intersection(re.findall(rb"\bif\s*\(\s*[!~]?\s*(\w+)", body))
            yield _Process(slice(*found.span(1)), missing, sorted(tested))


def _incomplete(text: bytes, vhdl: bool) -> list[_Process]:
    strings, processes = (VHDL_STRINGS, _in_vhdl) if vhdl else (VERILOG_STRINGS, _in_verilog)
    code = strings.sub(lambda found: b" " * len(found[0]), text)
    return [process for process in processes(code) if process.missing]


def with_whole_lists(design: Design) -> tuple[Design, tuple[str, ...]]:
    """The design as synthesis reads it, and a warning if that differs.

    Raises InputError for flip-flops that lack their clock's edge.
    """
    vhdl, places = bool(design.libraries), []
    # VHDL has `all` only since 2008.
    can_mend = not any(re.fullmatch("--std=(?!08|19).*", flag) for flag in design.options.flags)
    texts = dict(design.files)
    for name in design.vhdl_files if vhdl else design.sources:
        text = texts[name]
        for process in reversed(_incomplete(text, vhdl)):
            start, stop = process.sensitivity.start, process.sensitivity.stop
            place = design.with_own_names(f"{name}:{1 + text.count(10, 0, start)}")
            for clock in filter(_CLOCK.fullmatch, process.level_of):
                raise InputError(
                    f"the process at {place} tests the level of {clock.decode()} and not an edge, "
                    "so it simulates as flip-flops but is built as latches"
                )
            places.append(f"{place} lacks {b', '.join(process.missing[:3]).decode()}")
            if can_mend:
                whole = (b"all" if vhdl else b"*") + b"\n" * text.count(10, start, stop)
                texts[name] = texts[name][:start] + whole + texts[name][stop:]
    if not places:
        return design, ()
    warning = f"the sensitivity list at {places[-1]}"
    warning += f", and {len(places) - 1} more are not whole" * (len(places) > 1)
    warning += "; synthesis ignores such a list" + ", and so does cosim" * can_mend
    return replace(design, files=texts), (warning,)
