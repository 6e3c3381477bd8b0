"""Nets too narrow for what passes through them, by slang's lint.

A netlist cannot tell the bits that a designer selects from those that an assignment cuts off.
"""

import json
import re
from pathlib import Path

from goldcell.runtime.tools import YOSYS
from goldcell.synth.design import Design
from goldcell.synth.frontends import slang_lint
from goldcell.synth.net_faults import is_named, listed

_FOUND = "widths.json"
_CHECKS = ("width-trunc", "width-expand", "port-width-trunc", "port-width-expand")
_NAME = r"[A-Za-z_][\w.]*"
_RESIZED = re.compile(r"Resizing cell port (\S+) from (\d+) bits to (\d+) bits")


def _around(design: Design, location: str) -> tuple[str, str]:
    """The text of a line before and after a column."""
    name, line, column = location.rsplit(":", 2)
    lines = design.files.get(name, b"").split(b"\n")
    text = b"".join(lines[int(line) - 1 : int(line)]).decode("latin-1")
    return text[: int(column) - 1], text[int(column) - 1 :]


def _cut_nets(design: Design, diagnostics: list[dict[str, str]]) -> list[str]:
    """Cutting a value is common. It is suspect at a port, down to one bit, or if padded again."""
    suspect, cut, padded = [], {}, set()
    for found in diagnostics:
        check, scope = found.get("optionName"), found.get("symbolPath", "").split(".")
        if check not in _CHECKS or scope[0] != design.top:
            continue
        before, after = _around(design, found["location"])
        target = re.search(rf"({_NAME})\s*(<?=\s*)?$", before)
        value = re.match(rf"\.?({_NAME})", after)
        bits = re.findall(r"\d+", found["message"])
        net = value if check.startswith("port") or check == "width-expand" else target
        place = f"{' to '.join(bits)} bits at {found['location'].rpartition(':')[0]}"
        text = f"{net[1] if net else 'a net'} ({place})"
        named = net and is_named(f"\\{net[1]}")
        # `word >> n` picks a bit, and a sum of two bits drops only a carry.
        to_one_bit = bits[1:] == ["1"] and int(bits[0]) > 2 and ">>" not in after.partition(";")[0]
        if check == "port-width-trunc" or (check == "width-trunc" and to_one_bit and named):
            suspect.append(text)
        elif net and named and check == "width-trunc":
            cut[net[1], found["location"].partition(":")[0]] = text
        elif net and not after[net.end() :].lstrip().startswith(tuple("+-*/%&|^<>?")):
            padded.add((net[1], found["location"].partition(":")[0]))
    return suspect + [text for net, text in cut.items() if net in padded]


def narrow_nets(design: Design, folder: Path, reader_log: str) -> list[str]:
    options = [*(f"-W{check}" for check in _CHECKS), "--diag-json", _FOUND]
    (folder / "lint.ys").write_text(slang_lint(design, options) + "\n")
    linted = YOSYS.call(["-q", "-s", "lint.ys"], folder).returncode == 0
    found = (folder / _FOUND).read_text(errors="replace") if (folder / _FOUND).exists() else ""
    nets = _cut_nets(design, json.loads(found or "[]"))
    if not linted and not nets:  # Yosys reads some Verilog that slang refuses
        resized = _RESIZED.findall(reader_log)
        nets = [f"{port} ({b} to {a} bits)" for port, a, b in resized if int(a) < int(b)]
    warning = f"bits are cut off, and synthesis drops their logic: {listed(nets)}"
    return [warning] * bool(nets)
