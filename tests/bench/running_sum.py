"""Vectors for running_sum.v, and copies of it with faults planted."""

from pathlib import Path

import numpy as np

from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.streams import Field, Layout, Stream
from goldcell.vectors.vector_set import VectorSet

TOP = "running_sum"
SOURCE = Path(__file__).with_suffix(".v")
INPUT = Layout(
    (Field("a", Format(8)), Field("b", Format(6), 2)), (Field("mode", Format(2, False)),)
)
OUTPUT = Layout(
    (Field("sum", Format(12)), Field("swapped", Format(6), 2)), (Field("code", Format(3, False)),)
)


def vectors(lengths=(30, 1, 2, 50, 17), seed=1):
    rng, lengths = np.random.default_rng(seed), np.array(lengths)
    a = rng.integers(-128, 128, lengths.sum())
    b = rng.integers(-32, 32, (lengths.sum(), 2))
    mode = rng.integers(0, 4, len(lengths))
    sums = np.concatenate([frame.cumsum() for frame in np.split(a, lengths.cumsum()[:-1])])
    given = Stream({"a": a, "b": b}, lengths, {"mode": mode})
    data = {"sum": (sums + 2048) % 4096 - 2048, "swapped": b[:, ::-1]}
    return VectorSet(
        TOP, {}, seed, INPUT, OUTPUT, given, Stream(data, lengths, {"code": mode + 1}), {}
    )


def planted(folder, changes, name="core.v"):
    text = SOURCE.read_text()
    for old, new in changes.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (folder / name).write_text(text)
    return [folder / name]
