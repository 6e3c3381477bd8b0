"""Functional bins that the vectors alone fill: saturations, ties and modes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from goldcell.refmodel.base.streams import Field, Ints
from goldcell.vectors.sets.vector_set import VectorSet

_WIDEST_MODE = 4
# Models keep these counts beside their saturations.
_EVENTS = ("cut_frames", "failed", "no_packets", "relocks", "unconverged", "unsure")


@dataclass(frozen=True)
class Bin:
    kind: str
    name: str
    hits: int


def _count(kind: str, name: str, found: ArrayLike) -> Bin:
    return Bin(kind, name, int(np.count_nonzero(found)))


def _data_bins(side: str, field: Field, values: Ints) -> Iterator[Bin]:
    number, name = field.format, f"{side} {field.name}"
    yield _count("saturation", f"{name} at its highest", values == number.max_raw)
    # An output that saturates symmetrically never has the most negative value.
    lowest = number.min_raw + (number.signed and side == "output")
    yield _count("saturation", f"{name} at its lowest", values <= lowest)
    if number.signed:
        yield _count("tie", f"{name} is 0", values == 0)


def _mode_bins(field: Field, values: Ints) -> Iterator[Bin]:
    number, name = field.format, f"input {field.name}"
    if number.width > _WIDEST_MODE or field.name == "errors":
        return
    for code in range(number.min_raw, number.max_raw + 1):
        yield _count("mode", f"{name} is {code}", values == code)
    yield _count("mode", f"{name} changes", np.diff(values, axis=0))


def _status_bins(field: Field, values: Ints) -> Iterator[Bin]:
    name = f"output {field.name}"
    if field.format.width == 1:
        yield from (_count("mode", f"{name} is {code}", values == code) for code in (0, 1))
    else:
        yield _count("mode", f"{name} changes", np.diff(values, axis=0))


def vector_bins(vectors: VectorSet) -> list[Bin]:
    given, expected = vectors.input, vectors.expected
    bins = [
        Bin("mode" if name in _EVENTS else "saturation", f"the model counts {name}", count)
        for name, count in vectors.saturations.items()
    ]
    for side, layout, stream in (
        ("input", vectors.input_layout, given),
        ("output", vectors.output_layout, expected),
    ):
        for field in layout.data:
            bins += _data_bins(side, field, stream.data[field.name])
    for field in vectors.input_layout.user:
        bins += _mode_bins(field, given.user[field.name])
    for field in vectors.output_layout.user:
        bins += _status_bins(field, expected.user[field.name])
    bins.append(_count("mode", "input frame of one word", given.lengths == 1))
    return bins
