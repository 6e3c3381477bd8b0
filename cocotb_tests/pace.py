"""A core's latency and throughput, from short runs with no stalls and no check of its words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from goldcell.cocotb_tests.bench_source import resource
from goldcell.cocotb_tests.runner import IDLE_LIMIT
from goldcell.errors import ToolError
from goldcell.refmodel.base.streams import Layout, Stream
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import IVERILOG, VERILATOR, VVP, Tool, first_error
from goldcell.vectors.sets.packing import hex_bytes, select_frames

_FIRST_WORDS, _ENOUGH_WORDS, _ENOUGH_FRAMES = 8, 300, 3
_MOST_PATIENT_CYCLES, _FOREVER = 20_000_000, 2**31 - 1
_BENCH = "goldcell_pace"
_MOVES = re.compile(r"^moves (\d+) (....)$", re.MULTILINE)


@dataclass(frozen=True)
class Moves:
    """The cycles in which a word moved on each port, each with the word's ``tlast``."""

    taken: dict[int, bool]
    given: dict[int, bool]


@dataclass(frozen=True)
class Throughput:
    frame_words: int
    """Of each input frame."""
    cycles_per_input: float
    cycles_per_output: float
    is_within_a_frame: bool


@dataclass(frozen=True)
class Pace:
    start: Moves
    """Of the stream as it is."""
    throughput: Throughput | None
    """On its usual frames alone, since corner cases stall a core."""

    @property
    def latency(self) -> int | None:
        """From the first word in to the first word out."""
        taken, given = self.start.taken, self.start.given
        return min(given) - min(taken) if given and taken else None


def _throughput(moves: Moves, frame_words: int) -> Throughput | None:
    """From the end of the first frame, or within it if the core does not wait for its end."""
    cycles = list(moves.given)
    lasts = [cycle for cycle in cycles if moves.given[cycle]]
    streams = cycles and sum(cycle <= cycles[0] for cycle in moves.taken) < frame_words
    ends = lasts if lasts[1:] else cycles if streams else []
    span = range(ends[0], ends[-1]) if ends else range(0)
    taken, given = (sum(cycle in span for cycle in port) for port in (moves.taken, moves.given))
    if not taken or not given:
        return None
    return Throughput(frame_words, len(span) / taken, len(span) / given, ends is cycles)


def _usual_frames(stream: Stream) -> tuple[Stream, int]:
    """Those of the length that holds the most words, and that length."""
    lengths, counts = np.unique(stream.lengths, return_counts=True)
    usual = int(lengths[np.argmax(lengths * counts)])
    return select_frames(stream, stream.lengths == usual), usual


def _output(tool: Tool, arguments: Sequence[str], folder: Path) -> str:
    done = tool.call(arguments, folder)
    if done.returncode:
        raise ToolError(f"the core could not be simulated: {first_error(done.stdout)}")
    return done.stdout


def measure_pace(
    verilog: str,
    top: str,
    layout: Layout,
    stream: Stream,
    busy_cycles: int,
    most_cycles: int | None,
) -> Pace:
    """On Icarus, which starts at once, for at most ``most_cycles``; with None, on Verilator."""
    macros = {
        "TOP": top,
        "S_DATA": layout.tdata_width,
        "S_USER": layout.tuser_width,
        "MOST_WORDS": stream.words,
        "MOST_QUIET": min(IDLE_LIMIT + busy_cycles, _FOREVER),
        "MOST_CYCLES": most_cycles or _MOST_PATIENT_CYCLES,
    } | ({"HAS_S_USER": 1} if layout.tuser_width else {})
    header = "".join(f"`define {name} {value}\n" for name, value in macros.items())
    sources = {"core.v": verilog.encode(), "pace.v": header.encode() + resource("pace.v")}
    with scratch_folder(sources) as folder:
        if most_cycles:
            _output(IVERILOG, ["-g2005", "-s", _BENCH, "-o", "pace", *sources], folder)
            tool, arguments = VVP, ["-n", "pace"]
        else:
            build = ["--binary", "-Wno-fatal", "-Wno-lint", "-Wno-style", "--top-module", _BENCH]
            _output(VERILATOR, [*build, "-o", "pace", *sources], folder)
            tool, arguments = Tool(str(folder / "obj_dir" / "pace")), []

        def played(words: Stream, enough_words: int, enough_frames: int) -> Moves:
            (folder / "input.hex").write_bytes(hex_bytes(layout, words))
            limits = f"+count={words.words} +words={enough_words} +frames={enough_frames}"
            log = _output(tool, [*arguments, *limits.split()], folder)
            rows = [(int(cycle), bits) for cycle, bits in _MOVES.findall(log)]
            return Moves(
                {cycle: bits[1] == "1" for cycle, bits in rows if bits[0] == "1"},
                {cycle: bits[3] == "1" for cycle, bits in rows if bits[2] == "1"},
            )

        start = played(stream, _FIRST_WORDS, 0)
        usual, length = _usual_frames(stream)
        steady = played(usual, _ENOUGH_WORDS, _ENOUGH_FRAMES) if start.given else start
        return Pace(start, _throughput(steady, length))
