"""Verilator's line and toggle coverage, and the bins that only a simulation can fill."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from goldcell.cocotb_tests.bench_source import BENCH_TOP
from goldcell.cocotb_tests.coverage.bins import Bin
from goldcell.cocotb_tests.coverage.player import Plan, built_player
from goldcell.cocotb_tests.coverage.rivals import find_rivals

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
_MODULE = re.compile(r"^module (\w+).*?^(?=endmodule)", re.MULTILINE | re.DOTALL)
# A ROM's rows and a RAM's bits would outnumber the logic's.
_MEMORY = re.compile(r"_r[ao]m_\d+x\d+")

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


def _watched(module: re.Match[str], top: str) -> Iterator[tuple[Bin, str]]:
    """Each bin of a module, and the condition that fills it. Not every module has a reset."""
    if module[1] == top:
        for name, condition in _STALLS.items():
            yield Bin("stall", name, 0), f"!rst && {condition}"
        for name, condition in _RESETS.items():
            yield Bin("stall", name, 0), f"rst && {condition}"
    for rivals in find_rivals(module[0]):
        line = _line_at(module.string, module.start() + rivals.place)
        name = f"equal operands in line {line}: {rivals.left} {rivals.operator} {rivals.right}"
        yield Bin("tie", name, 0), f"!{BENCH_TOP}.rst && {rivals.left} == {rivals.right}"


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _with_bins(verilog: str, top: str) -> tuple[str, list[Bin]]:
    """What is added shares the line of its ``endmodule``, so that the line numbers hold."""
    bins: list[Bin] = []

    def watching(module: re.Match[str]) -> str:
        if _MEMORY.search(module[1]):
            return f"/* verilator coverage_off */ {module[0]} /* verilator coverage_on */ "
        added = " ".join(_HISTORY.split()) if module[1] == top else ""
        for found, condition in _watched(module, top):
            added += f" bin_{len(bins)}: cover property (@(posedge {BENCH_TOP}.clk) {condition});"
            bins.append(found)
        return f"{module[0]}{added} "

    return _MODULE.sub(watching, verilog), bins


def _records(text: str) -> Iterator[tuple[dict[str, str], int]]:
    """The fields and the count of each point in Verilator's ``coverage.dat``."""
    for fields, count in re.findall(r"^C '(.*)' (\d+)$", text, re.MULTILINE):
        yield dict(re.findall("\x01(.*?)\x02([^\x01]*)", fields)), int(count)


def _signal(point: dict[str, str], top: str) -> str:
    module = point["page"].partition("/")[2]
    return point["o"] if module == top else f"{module.removeprefix(top + '_')}.{point['o']}"


def _points(counts: list[tuple[str, int]]) -> Points:
    missed = [name for name, count in counts if not count]
    return Points(len(counts) - len(missed), len(counts), missed[:_MOST_LISTED])


def measure_structure(
    plan: Plan, verilog: str, top: str, announce: Callable[[str], None]
) -> Structure:
    """The instances of one module count together."""
    lines, (core, bins) = verilog.splitlines(), _with_bins(verilog, top)
    sources = {"coverage.vlt": _ONLY_THE_CORE, "wrapper.v": plan.wrapper(top, ""), _CORE_FILE: core}
    # Any other start than zeros would count as a toggle of each register.
    plan = replace(plan, power_ups=False)
    with built_player(plan, sources, _FLAGS, lambda _: announce("building for coverage")) as player:
        announce("measuring line and toggle coverage")
        player.play_original("+verilator+rand+reset+0")
        records = list(_records((player.folder / "coverage.dat").read_text()))

    branches, toggles, hits = [], [], Counter[int]()
    for point, count in sorted(records, key=lambda record: int(record[0]["l"])):
        number, what = int(point["l"]), point["o"]
        if point["t"] == "user":
            hits[int(what.removeprefix("bin_"))] += count
        elif point["t"] == "toggle":
            toggles.append((_signal(point, top), count))
        else:
            branches.append((f"line {number}, {what}: {lines[number - 1].strip()}", count))
    bins = [replace(found, hits=hits[number]) for number, found in enumerate(bins)]
    return Structure(_points(branches), _points(toggles), bins)
