"""The frames and modes of DVB-T's inner receiver cores, from a user's arrays or from a stream."""

from collections.abc import Sequence

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, one_of
from goldcell.refmodel.base.framing import per_frame, stored_lengths, stored_names
from goldcell.refmodel.base.streams import Arrays, Columns, Ints, frames_of
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES, QAM_KEYS, PortMode


def mode_arrays(names: Sequence[str]) -> dict[str, str]:
    """What the catalogue says of the arrays that this module reads."""
    return {
        "lengths": "cells in each frame, if there are several",
        **{name: f"each frame's {name}, for {name}=any" for name in names},
    }


def check_fixed_modes(config: PortMode, arrays: Arrays) -> None:
    """Refuse an input that contradicts a key, where it comes too late to settle the config."""
    for name, choices in CHOICES.items():
        given = getattr(config, name)
        is_fixed = name in arrays and given != ANY
        if is_fixed and stored_names(arrays, name, one_of(*choices))[0] != [given]:
            raise InputError(f"the input's {name} is not {given}; set the key to match")


def stored_codes(config: PortMode, arrays: Arrays) -> Columns:
    """The codes of the input port's mode fields: one, or one for each frame or cell."""
    columns = {}
    for name in (field.name for field in config.input_layout.user if field.name in CHOICES):
        values, where = stored_names(arrays, name, one_of(*CHOICES[name]))
        columns[name] = np.array([CHOICES[name].index(value) for value in values])[where]
    return columns


def _implied_lengths(columns: Columns, cells: int, rows: int) -> Ints:
    """A frame for each row if a setting is given so; else a new one wherever a setting changes."""
    if rows < cells and any(1 < len(column) == rows for column in columns.values()):
        return np.full(rows, cells // rows)
    changes = [np.flatnonzero(x[1:] != x[:-1]) + 1 for x in columns.values() if len(x) == cells]
    return np.diff(np.unique(np.concatenate([[0, cells], *changes])))


def cut_into_frames(
    config: PortMode, arrays: Arrays, name: str, shape: tuple[int, ...], columns: Columns
) -> tuple[Ints, Columns]:
    """The frames of ``arrays[name]``, whose cells have ``shape``, and each frame's settings."""
    cells = int(np.prod(shape))
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, name, cells, cells)
    else:
        lengths = _implied_lengths(columns, cells, shape[0] if shape else 1)
    settings = {key: per_frame(key, column, lengths) for key, column in columns.items()}
    modes = {key: settings[key] for key in QAM_KEYS if key in settings}
    for _, codes in frames_of(lengths, modes):
        if config.constellation_of(codes) is None:
            raise InputError("a QPSK frame cannot be hierarchical; give it hierarchy=none")
    return lengths, settings
