"""Vectors for running_sum.v, and copies of it with faults planted."""

from pathlib import Path

import numpy as np

from goldcell.refmodel.base.streams import Field, Layout, Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.sets.vector_set import VectorSet

TOP = "running_sum"
SOURCE = Path(__file__).with_suffix(".v")
INPUT = Layout(
    (Field("a", Format(8)), Field("b", Format(6), 2)), (Field("mode", Format(2, False)),)
)
OUTPUT = Layout(
    (Field("sum", Format(12)), Field("swapped", Format(6), 2)), (Field("code", Format(3, False)),)
)


def _counting(condition):
    return f"reg [15:0] n; always @(posedge clk) n <= !rst && {condition} ? n + 1 : 0;"


def _loses_a_waiting_word(where):
    return {
        "reg full, last;": f"reg full, last; {_counting('full && !m_axis_tready')}",
        "if (give) full <= 0;": f"if (give || n == 4095 && {where}) full <= 0;",
    }


def _sleeps(where):
    return {
        "reg full, last;": f"reg full, last; {_counting('!s_axis_tvalid')}",
        "if (give) full <= 0;": f"if (give) full <= 0; if (n == 4095 && {where}) total <= 1;",
    }


LATE_FAULTS = {
    "loses a waiting word within a frame": _loses_a_waiting_word("!last"),
    "loses a frame's waiting last word": _loses_a_waiting_word("last"),
    "forgets in a pause within a frame": _sleeps("!last"),
    "forgets in a pause between frames": _sleeps("last"),
    "swallows its first word": {
        "localparam WAIT = 0;": "localparam WAIT = 0; reg [1:0] late;"
        "always @(posedge clk) late <= rst ? 2'b11 : late >> 1;",
        "if (rst) begin": "if (rst || late[0]) begin",
    },
    "lacks a reset that only a first frame of one word needs": {
        "localparam WAIT = 0;": "localparam WAIT = 0; reg stale;",
        "+ 3'd1;": "+ 3'd1 + (taken == 0 && s_axis_tlast && stale); stale <= 1;",
    },
}


def model(given, keys=None):
    a, b, lengths = given.data["a"], given.data["b"], given.lengths
    sums = np.concatenate([frame.cumsum() for frame in np.split(a, lengths.cumsum()[:-1])])
    data = {"sum": (sums + 2048) % 4096 - 2048, "swapped": b[:, ::-1]}
    return Stream(data, lengths, {"code": given.user["mode"] + 1})


def vectors(lengths=(30, 1, 2, 50, 17), seed=1):
    rng, lengths = np.random.default_rng(seed), np.array(lengths)
    a = rng.integers(-128, 128, lengths.sum())
    b = rng.integers(-32, 32, (lengths.sum(), 2))
    mode = rng.integers(0, 4, len(lengths))
    given = Stream({"a": a, "b": b}, lengths, {"mode": mode})
    return VectorSet(TOP, {}, seed, INPUT, OUTPUT, given, model(given), {})


def planted(folder, changes, name="core.v"):
    text = SOURCE.read_text()
    for old, new in changes.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (folder / name).write_text(text)
    return [folder / name]
