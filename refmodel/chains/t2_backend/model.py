"""The DVB-T2 back end on a user's cells, whole or a piece at a time."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, flag
from goldcell.refmodel.base.framing import per_frame, stored_names
from goldcell.refmodel.base.streams import Arrays, Saturating, Stream, StreamResult
from goldcell.refmodel.chains.chain import PortModels, chain_stream
from goldcell.refmodel.chains.t2_backend.config import T2BackendConfig
from goldcell.refmodel.interleave.t2_bit.model import blocks_of, mode_columns
from goldcell.refmodel.mapping.gain_control import GainControl
from goldcell.refmodel.mapping.port_cells import PortCells
from goldcell.refmodel.mapping.qam.model import arrays_to_stream as demapper_stream
from goldcell.refmodel.transport.bb.model import Deframer, no_packets, packet_arrays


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


class ChunkedT2Backend(Saturating):
    """A piece is any number of whole FEC blocks. Only the deframer remembers the last."""

    def __init__(self, models: PortModels, config: T2BackendConfig) -> None:
        super().__init__()
        self._config, self._deframer = config, Deframer()
        self._control = GainControl(config.input_layout)
        self._models = {**models, "deframer": lambda _, x: StreamResult(self._deframer.packets(x))}

    def feed(self, arrays: Arrays) -> Arrays:
        cells, at_input = arrays_to_stream(self._config, arrays)
        if self._config.demapper.gain_control:
            arrays, scale = self._control.by_frame(arrays, cells.lengths)
            self.input_scale = self._control.factor
            if scale != 1:
                cells, at_input = arrays_to_stream(self._config, arrays)
        result = chain_stream(self._models, self._config, cells)
        self.saturations.update({**at_input, **result.saturations})
        return packet_arrays(result.output)

    def flush(self) -> Arrays:
        self._deframer, self._control = Deframer(), GainControl(self._config.input_layout)
        return no_packets()
