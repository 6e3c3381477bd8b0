"""A user's cells at the port of the DVB-T back end."""

from collections.abc import Mapping

import numpy as np

from goldcell.refmodel.backend.t_config import TBackendConfig
from goldcell.refmodel.dvbt import demapper
from goldcell.refmodel.dvbt.mode import data_cells
from goldcell.refmodel.dvbt.port_frames import check_fixed_modes, frames_of
from goldcell.refmodel.dvbt.port_mode import ANY
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.streams import Arrays, Stream


def with_first_symbol(config: TBackendConfig, arrays: Arrays) -> Arrays:
    """Cells begin with an even symbol, unless they say otherwise."""
    return {"first_symbol": np.array("even"), **arrays} if config.first_symbol == ANY else arrays


def arrays_to_stream(config: TBackendConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    check_fixed_modes(config.demapper, arrays)
    stream, counts = demapper.arrays_to_stream(config.demapper, with_first_symbol(config, arrays))
    shape = np.shape(arrays["y"])
    for _, codes in frames_of(stream.lengths, stream.user):
        fft = config.demapper.chosen("fft", codes)
        if len(shape) == 2 and min(shape) > 1 and shape[1] % data_cells(fft):
            raise InputError(
                f"y has rows of {shape[1]} cells, but a symbol has {data_cells(fft)} data cells "
                f"with fft={fft}; check fft, and leave out the pilots"
            )
    return stream, counts
