"""Find code that a simulator and a synthesis tool read differently."""

import re
from collections.abc import Iterator

from goldcell.cocotb_tests.design import Design
from goldcell.synth.named_files import VERILOG_STRINGS, VHDL_STRINGS

_TOOL_MACRO = re.compile(
    rb"(?i)synthesis|synth|yosys|verilator|__icarus__|xilinx_simulator|model_tech|vcs"
)
_DIRECTIVE = re.compile(rb"`(ifdef|ifndef|elsif|endif)\b\s*(\w*)")
_SKIPPED = re.compile(
    rb"(?is)(?://|/\*|--)\s*(?:\w+\s+)?(?:translate|synthesis)[_ ]off\b[^\n]*"
    rb"(.*?)(?:(?://|/\*|--)\s*(?:\w+\s+)?(?:translate|synthesis)[_ ]on\b|\Z)"
)
_BRACKETS = re.compile(rb"\([^()]*\)")
_CHECK = re.compile(rb"(?i)\$[a-z]|\b(?:assert|assume|cover|report)\b")


def _only_checks(code: bytes, vhdl: bool) -> bool:
    """Assertions and messages change no hardware."""
    code, count = (VHDL_STRINGS if vhdl else VERILOG_STRINGS).sub(b" ", code), 1
    checks = not code.strip() or _CHECK.search(code)
    while count:
        code, count = _BRACKETS.subn(b" ", code)
    return bool(checks) and not re.search(rb"<=" if vhdl else rb"=|`define|`include", code)


def _branches(text: bytes, defined: set[bytes]) -> Iterator[tuple[int, str, bytes]]:
    """The start, the macro and the code of each conditional that asks which tool reads it."""
    text = VERILOG_STRINGS.sub(lambda found: re.sub(rb"[^\n]", b" ", found[0]), text)
    open_ones: list[list[re.Match[bytes]]] = []
    for found in _DIRECTIVE.finditer(text):
        if found[1].startswith(b"if"):
            open_ones.append([found])
        elif found[1] == b"elsif" and open_ones:
            open_ones[-1].append(found)
        elif open_ones:
            asking = [x for x in open_ones.pop() if _TOOL_MACRO.fullmatch(x[2])]
            for one in [x for x in asking if x[2] not in defined][:1]:
                code = text[one.end() : found.start()].replace(b"`else", b"")
                yield one.start(), f"`{one[1].decode()} {one[2].decode()}", code


def simulation_only_code(design: Design) -> tuple[str, ...]:
    """A warning, if there is such code beyond assertions and messages."""
    vhdl, defined = bool(design.libraries), {name.encode() for name in design.options.defines}
    places = []
    for name, text in design.files.items():
        found = [(x.start(), "translate_off", x[1]) for x in _SKIPPED.finditer(text)]
        for start, what, code in found + ([] if vhdl else list(_branches(text, defined))):
            if name in design.origins and not _only_checks(code, vhdl):
                places.append(f"{what} at {name}:{1 + text.count(10, 0, start)}")
    if not places:
        return ()
    more = f" and {len(places) - 1} more" * (len(places) > 1)
    remedy = "; --define SYNTHESIS simulates the other branch" * ("SYNTHESIS" in places[0])
    return (
        "the hardware may not be what was simulated, as synthesis reads other code: "
        f"{design.with_own_names(places[0])}{more}{remedy}",
    )
