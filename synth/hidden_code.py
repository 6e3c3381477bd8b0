"""Code that synthesis does not read, where it bears on the hardware that is counted."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

from goldcell.synth.design import Design
from goldcell.synth.named_files import VERILOG_STRINGS, VHDL_STRINGS
from goldcell.synth.net_faults import listed
from goldcell.synth.preprocessing import skipped_branches

_PRAGMA = rb"(?://|/\*|--)[ \t]*(?:\w+[ \t]+)?(?:translate|synthesis)[_ ]"
_TRANSLATE_OFF = re.compile(rb"(?is)%soff\b.*?(?:%son\b|\Z)" % (_PRAGMA, _PRAGMA))
_TOOL_MACRO = re.compile(r"(?i)synth|yosys|^_*sim(ulat\w*)?_*$|_sim|sim_|verilator|icarus")
_WORD = re.compile(rb"[A-Za-z_]\w*")
_CHECK = re.compile(
    rb"(?i)(?:\$(?!(?:un)?signed|clog2|bits)\w+|\b(?:assert|assume|cover|report)\b)[^;]*"
)
_BRACKETS = re.compile(rb"\([^()]*\)|\[[^][]*\]")
_TARGET = re.compile(rb"([A-Za-z_]\w*)(?:\s*\.\w+)*[\s}]*(?:<=|:=|=(?![=>]))[^;]*")
_BLOCK = re.compile(rb"\b(?:initial|begin|end)\b|;")


def _without_initial_blocks(code: bytes) -> bytes:
    """They set up a simulation. A ROM that needs one is found by its missing words."""
    kept, start, depth = [], 0, None
    for token in _BLOCK.finditer(code):
        if depth is None and token[0] == b"initial":
            kept.append(code[start : token.start()])
            start, depth = len(code), 0
        elif depth is not None:
            depth += (token[0] == b"begin") - (token[0] == b"end")
            if depth == 0:
                start, depth = token.end(), None
    return b" ".join([*kept, code[start:]])


def _assigned(code: bytes, vhdl: bool) -> set[bytes]:
    count = 1
    while count:
        code, count = _BRACKETS.subn(b" ", code)
    if vhdl:  # where = compares
        return set(_TARGET.findall(re.sub(rb"(?<![<:])=", b" ", code)))
    return set(_TARGET.findall(_without_initial_blocks(code)))


def _hidden(design: Design) -> Iterator[tuple[str, int, int, str, bool]]:
    """File, start, end, what hides it, and whether a simulator would read it."""
    for name in design.origins.keys() & design.files.keys():
        for found in _TRANSLATE_OFF.finditer(design.files[name]):
            yield name, *found.span(), "translate_off", True
    if not design.libraries:
        for name, start, end, macro in skipped_branches(
            design.files, design.sources, design.macros
        ):
            yield name, start, end, f"the test of `{macro}", bool(_TOOL_MACRO.search(macro))


def hidden_hardware(design: Design, idle_ports: Collection[str]) -> list[str]:
    """Assertions, messages and signals of a simulation's own give no warning."""
    vhdl = bool(design.libraries)

    def bare(text: bytes) -> bytes:
        text = (VHDL_STRINGS if vhdl else VERILOG_STRINGS).sub(b" ", text)
        return _CHECK.sub(b" ", text.lower() if vhdl else text)

    regions = [region for region in _hidden(design) if region[0] in design.origins]
    visible = {name: bytearray(design.files[name]) for name, *_ in regions}
    for name, start, end, *_ in regions:
        visible[name][start:end] = b" " * (end - start)
    mentions = {name: Counter(_WORD.findall(bare(bytes(text)))) for name, text in visible.items()}
    idle = {(name.lower() if vhdl else name).encode() for name in idle_ports}
    places = []
    for name, start, end, cause, is_simulated in regions:
        code = bare(design.files[name][start:end])
        # The first mention is the declaration.
        nets = {net for net in _assigned(code, vhdl) if is_simulated and mentions[name][net] > 1}
        if not is_simulated or not nets:
            drives = any(mentions[name][net] for net in _assigned(code, vhdl)) or b"." in code
            nets = idle.intersection(_WORD.findall(code)) if drives else set()
        if nets:
            line = 1 + design.files[name].count(b"\n", 0, start)
            places.append(f"{cause} at {name}:{line} ({listed(net.decode() for net in nets)})")
    return [f"synthesis skips code, which is not counted: {listed(places)}"] * bool(places)
