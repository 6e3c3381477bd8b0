"""Verilator's line and toggle coverage, and the bins that only a simulation can fill."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from goldcell.cocotb_tests.coverage.bins import Bin
from goldcell.cocotb_tests.coverage.player import Plan, built_player

_CORE_FILE = "core.v"
_FLAGS = (
    "--coverage-line",
    "--coverage-toggle",
    "--coverage-user",
    "--coverage-max-width",
    "65536",
)
_ONLY_THE_CORE = """`verilator_config
coverage_off -file "stream_bench.v"
coverage_off -file "wrapper.v"
coverage_off -file "probe.v"
"""
_MOST_LISTED = 200
# A ROM's bits cannot toggle, and a RAM's would outnumber the logic's.
_MEMORY = re.compile(r"^ *reg .* \[\d+:\d+\];")
_UNCOUNTED = r"/* verilator coverage_off */ \g<0> /* verilator coverage_on */"

_TAKES, _GIVES = "s_axis_tvalid && s_axis_tready", "m_axis_tvalid && m_axis_tready"
_HELD_BACK, _STALLED = "s_axis_tvalid && !s_axis_tready", "m_axis_tvalid && !m_axis_tready"
_STALLS = {
    "the source pauses within a frame": "cover_in_frame && !s_axis_tvalid && s_axis_tready",
    "the source pauses after a frame": "cover_frame_ended && !s_axis_tvalid",
    "a frame follows with no pause": "cover_frame_ended && s_axis_tvalid",
    "the sink stalls within a frame": f"{_STALLED} && !m_axis_tlast",
    "the sink stalls on a frame's last word": f"{_STALLED} && m_axis_tlast",
    "the stall reaches the source": f"{_STALLED} && {_HELD_BACK}",
    "both sides stall": f"{_STALLED} && !s_axis_tvalid",
    "both sides move": f"{_TAKES} && {_GIVES}",
}
_RESETS = {
    "a reset within an input frame": "cover_in_frame",
    "a reset with a word on the output": "cover_running && m_axis_tvalid",
}
_HISTORY = f"""
  /* verilator coverage_off */
  reg cover_in_frame = 0, cover_frame_ended = 0, cover_running = 0;
  always @(posedge clk) begin
    cover_running <= !rst;
    cover_frame_ended <= !rst && {_TAKES} && s_axis_tlast;
    if (rst || {_TAKES}) cover_in_frame <= !rst && !s_axis_tlast;
  end
  /* verilator coverage_on */
"""
# A comparison, or a difference that may serve as one.
_RIVALS = re.compile(r" *assign .*? = (?P<a>[^?]+?) (?:<|<=|>|>=|-) (?P<b>[^?]+);")
_CONSTANT = re.compile(r"(\$signed\()?\d+'s?[hd]\w+\)?")


@dataclass(frozen=True)
class Points:
    covered: int
    total: int
    missed: list[str]
    """The first few."""


@dataclass(frozen=True)
class Structure:
    lines: Points
    toggles: Points
    bins: list[Bin]


def _watched(lines: list[str]) -> Iterator[tuple[Bin, str]]:
    """Each bin, and the condition that fills it."""
    for name, condition in _STALLS.items():
        yield Bin("stall", name, 0), f"!rst && {condition}"
    for name, condition in _RESETS.items():
        yield Bin("stall", name, 0), f"rst && {condition}"
    for number, line in enumerate(lines, 1):
        found = _RIVALS.fullmatch(line)
        if found and not any(map(_CONSTANT.fullmatch, found.groups())):
            name = f"equal operands in line {number}: {line.strip()}"
            yield Bin("tie", name, 0), f"!rst && {found['a']} == {found['b']}"


def _records(text: str) -> Iterator[tuple[dict[str, str], int]]:
    """The fields and the count of each point in Verilator's ``coverage.dat``."""
    for fields, count in re.findall(r"^C '(.*)' (\d+)$", text, re.MULTILINE):
        yield dict(re.findall("\x01(.*?)\x02([^\x01]*)", fields)), int(count)


def _as_in_verilog(name: str) -> str:
    """Verilator writes a dot as ``__02e``."""
    return re.sub(r"__0([2-7][0-9a-f])", lambda code: chr(int(code[1], 16)), name)


def _points(counts: list[tuple[str, int]]) -> Points:
    missed = [name for name, count in counts if not count]
    return Points(len(counts) - len(missed), len(counts), missed[:_MOST_LISTED])


def measure_structure(
    plan: Plan, verilog: str, top: str, announce: Callable[[str], None]
) -> Structure:
    """``verilog`` is one flat module."""
    lines = verilog[: verilog.rindex("endmodule")].splitlines()
    watched = list(_watched(lines))
    covers = (
        f"  bin_{number}: cover property (@(posedge clk) {condition});"
        for number, (_, condition) in enumerate(watched)
    )
    counted = (_MEMORY.sub(_UNCOUNTED, line) for line in lines)
    sources = {
        "coverage.vlt": _ONLY_THE_CORE,
        "wrapper.v": plan.wrapper(top, ""),
        _CORE_FILE: "\n".join([*counted, _HISTORY, *covers, "endmodule\n"]),
    }
    # Any other start than zeros would count as a toggle of each register.
    plan = replace(plan, power_ups=False)
    with built_player(plan, sources, _FLAGS, lambda _: announce("building for coverage")) as player:
        announce("measuring line and toggle coverage")
        player.play_original("+verilator+rand+reset+0")
        records = list(_records((player.folder / "coverage.dat").read_text()))

    branches, toggles, hits = [], [], {}
    for point, count in sorted(records, key=lambda record: int(record[0]["l"])):
        number, what = int(point["l"]), point["o"]
        if point["t"] == "user":
            hits[int(what.removeprefix("bin_"))] = count
        elif point["t"] == "toggle":
            toggles.append((_as_in_verilog(what), count))
        else:
            branches.append((f"line {number}, {what}: {lines[number - 1].strip()}", count))
    bins = [replace(found, hits=hits[number]) for number, (found, _) in enumerate(watched)]
    return Structure(_points(branches), _points(toggles), bins)
