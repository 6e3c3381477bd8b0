"""The frames of the port between the synchroniser and the equaliser, and their user's arrays."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from goldcell.refmodel.base.streams import Arrays, Codes, Ints, Layout, Stream
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES
from goldcell.refmodel.standards.dvbt import GUARDS

WORDS: Mapping[str, tuple[Any, ...]] = {**CHOICES, "guard": GUARDS}
"""The fields that a user's arrays hold as words, in the order of their codes."""


def stream_of(layout: Layout, frames: Iterable[tuple[Ints, Codes]]) -> Stream:
    """Each frame's values have a row for each field of the data."""
    given = list(frames)
    values = np.hstack([np.zeros((len(layout.data), 0), np.int32), *(x for x, _ in given)])
    user = {f.name: np.array([codes[f.name] for _, codes in given], np.int64) for f in layout.user}
    data = {field.name: row for field, row in zip(layout.data, values, strict=True)}
    return Stream(data, np.array([x.shape[1] for x, _ in given], np.int64), user)


def user_arrays(stream: Stream) -> Arrays:
    return {
        name: np.array(WORDS[name], str)[codes] if name in WORDS else codes
        for name, codes in stream.user.items()
    }
