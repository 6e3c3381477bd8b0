"""A user's cells at the port of the DVB-T2 back end."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import flag
from goldcell.refmodel.base.framing import per_frame, stored_names
from goldcell.refmodel.base.streams import Arrays, Stream
from goldcell.refmodel.chains.t2_backend.config import T2BackendConfig
from goldcell.refmodel.fec.code_choice import ANY
from goldcell.refmodel.interleave.t2_bit.blocks import blocks_of, mode_columns
from goldcell.refmodel.mapping.port_cells import PortCells
from goldcell.refmodel.mapping.qam.model import arrays_to_stream as demapper_stream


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
