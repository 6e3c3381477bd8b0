"""A user's cells at the port of the DVB-T2 back end."""

from collections.abc import Mapping

import numpy as np

from goldcell.refmodel.backend.blocks import blocks_of, mode_columns
from goldcell.refmodel.backend.t2_config import T2BackendConfig
from goldcell.refmodel.config import flag
from goldcell.refmodel.demap.model import arrays_to_stream as demapper_stream
from goldcell.refmodel.demap.port_cells import PortCells
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.fec.code_choice import ANY
from goldcell.refmodel.framing import per_frame, stored_names
from goldcell.refmodel.streams import Arrays, Stream


def arrays_to_stream(config: T2BackendConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    shape = PortCells(config.demapper.plan.cell_format, arrays).shape
    modes, lengths = blocks_of(config.deinterleaver, arrays, "y", shape)
    given = {**arrays, "lengths": lengths, "modulation": np.array([x.modulation for x in modes])}
    if config.rotation == ANY or "rotation" in arrays:
        values, where = stored_names(arrays, "rotation", flag())
        if config.rotation != ANY and values != [config.rotation]:
            raise InputError("the input's rotation is not the key's; set the key to match")
        given["rotation"] = per_frame("rotation", np.array(values)[where], lengths)
    cells, counts = demapper_stream(config.demapper, given)
    return Stream(
        cells.data, lengths, {**cells.user, **mode_columns(config.deinterleaver, modes)}
    ), counts
