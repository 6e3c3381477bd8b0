"""Record the signals that a port map binds to nodes, and find the first that differs."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.cocotb_tests.bench_source import BENCH_TOP
from goldcell.cocotb_tests.node_bindings import Binding, Bound
from goldcell.cocotb_tests.passes import Run
from goldcell.cocotb_tests.verdict import Failure
from goldcell.errors import InputError
from goldcell.refmodel.base.nodes import Node, Trace, Traced
from goldcell.refmodel.base.streams import Ints, Stream
from goldcell.refmodel.fec.galois import field_of
from goldcell.vectors.sets.pauses import NEVER
from goldcell.vectors.sets.vector_set import VectorSet

_SOURCE, _WIDTHS = "goldcell_nodes.v", "nodes.widths"
_RECORDS = ("first", "latest")
"""A run's first pass, and its last, which is the one that failed if any did."""


class _Wrong(NamedTuple):
    row: int
    text: str


def _all_of(terms: Sequence[str]) -> str:
    return "&&\n".join(["1'b1", *(f"{'!' * (x[0] in '!~')}{_inside(x)}" for x in terms)])


def _recorder(number: int, bound: Bound) -> str:
    """A record has its pass in the first line. Each other has the valid, and then the signals."""
    keys = bound.binding.keys
    first, latest = (f'$fopen("node{number}.{record}", "w")' for record in _RECORDS)
    signals = "\n".join(f'$fwrite(file, "%b", {{{_inside(x)}}});' for x in reversed(keys.signal))
    return f"""
  always @(posedge {_inside(keys.clock[0]) if keys.clock else "clk"}) begin : node{number}
    integer file, recorded;
    reg [{keys.delay}:0] valid;
    reg enable;
    if (running) begin
      if (recorded !== pass || opened[{number}] == 0) begin
        if (opened[{number}]) $fclose(file);
        if (pass == 1) file = {first};
        else file = {latest};
        $fwrite(file, "%0d\\n", pass);
        {{opened[{number}], recorded}} = {{1'b1, pass}};
        valid = 0;
      end
      enable = {_all_of(keys.enable)};
      if (enable !== 0) begin
        valid = valid << 1;
        valid[0] = {_all_of(keys.valid)};
        if (valid[{keys.delay}] !== 0) begin
          $fwrite(file, "%b", enable && valid[{keys.delay}]);
          {signals}
          $fwrite(file, "\\n");
        end
      end
    end
  end"""


def _inside(name: str) -> str:
    return f"{BENCH_TOP}.core.{name.lstrip('!~')}"


def _names(bound: Bound) -> tuple[str, ...]:
    keys = bound.binding.keys
    return *keys.signal, *keys.flags


def _read(bound: Bound, text: bytes) -> tuple[Ints, NDArray[np.bool_]]:
    """Whole rows of values, and which of them hold X or Z, or came with such a valid."""
    width, count = bound.width, bound.columns.stop - bound.columns.start
    line, lines_in_row = bound.lanes * width + 2, count // bound.lanes
    size = len(text) - len(text) % (line * lines_in_row)
    lines = np.frombuffer(text, np.uint8, size).reshape(-1, line)
    bits = lines[:, 1:-1].reshape(-1, bound.lanes, width)[:, ::-1]
    values, unknown = np.zeros(bits.shape[:2], np.int64), lines[:, :1] != ord("1")
    for place in range(width):
        values = 2 * values + (bits[..., place] == ord("1"))
        unknown = unknown | (bits[..., place] > ord("1"))
    signed = bound.binding.keys.signed
    if bound.node.format.signed if signed is None else signed:
        values -= values >> width - 1 << width
    step = -1 if bound.binding.keys.lane_order == "reversed" else 1
    return values.reshape(-1, count)[:, ::step], unknown.reshape(-1, count)[:, ::step]


def _with_offset(bound: Bound, got: Ints, expected: Ints, known: NDArray[np.bool_]) -> Ints:
    """The model's rows, moved to agree with the core's in the first lane that has a value."""
    wrap = (1 << min(bound.width, bound.node.format.width)) - 1
    offset = np.take_along_axis(got - expected, known.argmax(axis=1)[:, None], axis=1)
    return (got & ~wrap) | (expected + offset) & wrap


def _with_factor(got: Ints, expected: Ints, polynomials: Ints) -> Ints:
    """The model's rows, whose lane 0 is 1, times the core's lane 0 if that can be a factor."""
    scaled = expected.copy()
    for polynomial in np.unique(polynomials).tolist():
        order, powers, logs = field_of(polynomial)
        rows = (polynomials == polynomial) & (got[:, 0] > 0) & (got[:, 0] <= order)
        products = powers[logs[expected[rows]] + logs[got[rows, :1]]]
        scaled[rows] = np.where(expected[rows] == 0, 0, products)
    return scaled


def _first_wrong(
    bound: Bound, traced: Traced, text: bytes, is_whole: bool, endless: bool
) -> _Wrong | None:
    """If the pass ``is_whole``, the core must have given each row."""
    frames = np.repeat(np.arange(len(traced.lengths)), traced.lengths)
    places = np.arange(len(frames)) - (np.cumsum(traced.lengths) - traced.lengths)[frames]
    due = np.flatnonzero(places >= bound.binding.keys.skip)
    got, unknown = _read(bound, text)
    given, rows = len(got), due[: len(got)]
    got, unknown = got[: len(rows)], unknown[: len(rows)]
    expected: Ints = traced.values.reshape(-1, bound.node.lanes)[rows, bound.columns]
    known = traced.known.reshape(-1, bound.node.lanes)[rows, bound.columns]
    if bound.node.up_to == "offset":
        expected = _with_offset(bound, got, expected, known)
    elif bound.node.up_to == "factor":
        expected = _with_factor(got, expected, traced.field_polynomials[frames[rows]])
    if (wrong := known & (unknown | (got != expected))).any():
        first = n, lane = divmod(int(wrong.argmax()), wrong.shape[1])
        row, name = int(rows[n]), bound.node.name
        name += f"[{bound.columns.start + lane}]" * (bound.node.lanes > 1)
        return _Wrong(
            row,
            f"its word {row} (frame {frames[row]}, word {places[row]} of it): "
            f"{name} expected {expected[first]}, got {'X' if unknown[first] else got[first]}",
        )
    if is_whole and (given < len(due) or (given > len(due) and not endless)):
        return _Wrong(len(frames), f"it gives {given} words for the model's {len(due)}")
    return None


@dataclass(frozen=True)
class NodeWatch:
    """With no bindings it adds nothing to a bench, and changes no verdict."""

    bound: Sequence[Bound] = ()
    """In the order of the datapath."""
    trace: Callable[[Stream], Trace] = lambda stream: {}

    @classmethod
    def of(
        cls, bindings: Sequence[Binding], nodes: Sequence[Node], trace: Callable[[Stream], Trace]
    ) -> "NodeWatch":
        bound = (Bound.checked(binding, nodes) for binding in bindings)
        return cls(sorted(bound, key=lambda one: nodes.index(one.node)), trace)

    @property
    def notes(self) -> tuple[str, ...]:
        names = ", ".join(dict.fromkeys(one.node.name for one in self.bound))
        return (f"also compared: the nodes {names}",) if names else ()

    def instance(self, clock: str, running: str, number: str) -> str:
        """For the bench's top module. ``number`` counts the passes from 1."""
        return f"goldcell_nodes nodes ({clock}, {running}, {number});" if self.bound else ""

    def _source(self) -> str:
        """Each of the user's names has a line to itself, so that an error tells which is meant."""
        names = [_inside(name) for one in self.bound for name in _names(one)]
        lines = [
            "`timescale 1ns / 1ps",
            "module goldcell_nodes (input clk, input running, input [31:0] pass);",
            f'integer widths; initial begin widths = $fopen("{_WIDTHS}", "w");',
            *(f'$fwrite(widths, "%0d\\n", $bits({{{name}}}));' for name in names),
            "$fclose(widths); end",
            f"reg [{len(self.bound) - 1}:0] opened = 0;",
            *(_recorder(*pair) for pair in enumerate(self.bound)),
            "endmodule\n",
        ]
        return "\n".join(lines)

    @property
    def sources(self) -> dict[str, bytes]:
        return {_SOURCE: self._source().encode()} if self.bound else {}

    @contextmanager
    def building(self, top: str) -> Iterator[None]:
        """A compiler's error in the recorder becomes a refusal of the binding."""
        try:
            yield
        except InputError as error:
            found = re.search(rf"{_SOURCE}:(\d+)", str(error))
            line = self._source().split("\n")[int(found[1]) - 1] if found else ""
            for one in self.bound:
                for name in _names(one):
                    if re.search(rf"{re.escape(_inside(name))}[}};&)]", line):
                        with one.binding.at():
                            raise InputError(f"{top} has no signal {name.lstrip('!~')}") from None
            raise

    def _check_widths(self, folder: Path) -> None:
        if (folder / _WIDTHS).exists():
            widths = map(int, (folder / _WIDTHS).read_text().split())
            for one in self.bound:
                one.check_widths([next(widths) for _ in _names(one)])

    def _first_node(
        self, trace: Trace, records: Sequence[bytes], is_whole: bool, endless: bool
    ) -> tuple[str, str] | None:
        """Within a block the earliest word counts, as its nodes may feed each other."""
        blocks = [one.node.block for one in self.bound]
        found = [
            (blocks.index(one.node.block), wrong.row, n, one.node.name, wrong.text)
            for n, (one, text) in enumerate(zip(self.bound, records, strict=True))
            if (wrong := _first_wrong(one, trace[one.node.name], text, is_whole, endless))
        ]
        return min(found)[3:] if found else None

    def judged(
        self,
        failure: Failure | None,
        run: Run,
        sets: Sequence[VectorSet],
        folder: Path,
        endless: bool = False,
    ) -> Failure | None:
        """A wrong node fails a core, even if no output shows it.

        ``sets`` are the whole set and its openings. An ``endless`` core may give extra words.
        """
        if not self.bound:
            return failure
        self._check_widths(folder)
        counts = []
        for record in _RECORDS:
            paths = [folder / f"node{n}.{record}" for n in range(len(self.bound))]
            parts = [(p.read_bytes() if p.exists() else b"").partition(b"\n") for p in paths]
            for path in paths:
                path.unlink(missing_ok=True)
            number = max(int(part[0] or record == "first") for part in parts)
            if not number:
                continue
            played, texts = run.passes[number - 1], [part[2] for part in parts]
            vectors = sets[played.opening]
            is_whole = not failure and played.settings["cut"] == NEVER
            if wrong := self._first_node(self.trace(vectors.input), texts, is_whole, endless):
                failure = failure or Failure("node-mismatch", (), vectors.expected.words)
                line = "the first node that differs is {}; {}".format(*wrong)
                lines = (f"{line} [in the pass {played.about}]", *failure.lines)
                return replace(failure, lines=lines, node=wrong[0])
            counts.append(list(map(len, texts)))
        if failure is None:
            return None
        sizes = zip(self.bound, np.sum(counts, axis=0), strict=True)
        silent = ", ".join(one.binding.name for one, size in sizes if not size)
        line = "no bound node differs" + f", but no value came for {silent}" * bool(silent)
        return replace(failure, lines=(*failure.lines, line))
