"""Cut a user's cells into FEC blocks, each with its mode."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import one_of
from goldcell.refmodel.base.framing import per_frame, stored_lengths, stored_names
from goldcell.refmodel.base.streams import Arrays, Ints
from goldcell.refmodel.fec.code_choice import ANY
from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.mapping.qam.config import MAX_FRAME_CELLS
from goldcell.refmodel.standards.constellations import FRAME_BITS, MODULATIONS
from goldcell.refmodel.standards.t2_modes import RATES, T2Mode

_CHOICES = {"frame": FRAME_BITS, "rate": RATES["short"], "modulation": MODULATIONS}
MODE_ARRAYS = {name: f"each block's {name}, for {name}=any" for name in _CHOICES}

Columns = dict[str, NDArray[Any]]


@cache
def _mode(frame: str, rate: str, modulation: str) -> T2Mode:
    return T2Mode(frame=frame, rate=rate, modulation=modulation)


def _columns(config: T2BitDeinterleaverConfig, arrays: Arrays) -> Columns:
    """Of each key: one value, or one for each block or cell."""
    columns = {}
    for name, choices in _CHOICES.items():
        given = getattr(config, name)
        columns[name] = np.array([given])
        if given == ANY or name in arrays:
            values, where = stored_names(arrays, name, one_of(*choices))
            if given != ANY and values != [given]:
                raise InputError(f"the input's {name} is not {given}; set the key to match")
            columns[name] = np.array(values)[where]
    return columns


def _whole_blocks(columns: Columns, name: str, cells: int) -> Ints:
    lengths: list[int] = []
    start = 0
    while start < cells:
        places = [start if len(x) == cells else len(lengths) for x in columns.values()]
        pairs = zip(columns.values(), places, strict=True)
        mode = _mode(*(str(x[min(place, len(x) - 1)]) for x, place in pairs))
        lengths.append(mode.cells_per_block)
        start += lengths[-1]
    if start != cells:
        raise InputError(
            f"{name} has {cells} cells, not a whole number of FEC blocks of {lengths[-1]} "
            f"({mode.modulation}, frame={mode.frame}); check modulation and frame, or give lengths"
        )
    return np.array(lengths)


def blocks_of(
    config: T2BitDeinterleaverConfig, arrays: Arrays, name: str, shape: tuple[int, ...]
) -> tuple[list[T2Mode], Ints]:
    """The modes and lengths of the blocks in ``arrays[name]``, whose cells have ``shape``."""
    cells, columns = int(np.prod(shape)), _columns(config, arrays)
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, name, cells, MAX_FRAME_CELLS)
    else:
        lengths = _whole_blocks(columns, name, cells)
    if len(shape) == 2 and min(shape) > 1:
        row_ends = np.arange(1, shape[0]) * shape[1]
        if not np.isin(row_ends, np.cumsum(lengths)).all():
            raise InputError(
                f"{name} has rows of {shape[1]} cells, but a FEC block has {lengths[0]}; "
                "check modulation and frame"
            )
    names = [per_frame(key, column, lengths).tolist() for key, column in columns.items()]
    return [_mode(*row) for row in zip(*names, strict=True)], lengths


def mode_columns(config: T2BitDeinterleaverConfig, modes: list[T2Mode]) -> dict[str, Ints]:
    """Each block's ``tuser`` fields."""
    rows = [config.fields_of(mode) for mode in modes]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
