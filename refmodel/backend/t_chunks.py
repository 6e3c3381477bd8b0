"""The DVB-T back end on one endless frame, a piece at a time."""

import numpy as np

from goldcell.refmodel.backend.t_cells import arrays_to_stream
from goldcell.refmodel.backend.t_config import TBackendConfig
from goldcell.refmodel.dvbt.deinterleaver import ChunkedDeinterleaver as InnerDeinterleaver
from goldcell.refmodel.dvbt.demapper import demap_stream
from goldcell.refmodel.dvbt.descrambler import Descrambler
from goldcell.refmodel.dvbt.outer_model import ChunkedDeinterleaver as OuterDeinterleaver
from goldcell.refmodel.dvbt.port_mode import CHOICES
from goldcell.refmodel.errors import InputError
from goldcell.refmodel.rs.model import decode_arrays
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.streams import Arrays, Chunked
from goldcell.refmodel.viterbi.model import ChunkedViterbi


class ChunkedTBackend:
    """A mode that is ``any`` comes with the first piece. Each piece may have its own noise."""

    def __init__(self, config: TBackendConfig) -> None:
        self._config, self._mode = config, dict[str, np.ndarray]()
        self._stages: list[Chunked] = [
            InnerDeinterleaver(config.symbols),
            InnerDeinterleaver(config.bits),
            ChunkedViterbi(config.decoder),
            OuterDeinterleaver(config.outer),
        ]
        self._descrambler = Descrambler(config.descrambler)

    def _packets(self, arrays: Arrays, first_stage: int) -> Arrays:
        for stage in self._stages[first_stage:]:
            if not any(values.size for values in arrays.values()):
                break
            arrays = stage.feed({**self._mode, **arrays})
        if not any(values.size for values in arrays.values()):
            return {"packets": np.zeros((0, PACKET_BYTES), np.uint8)}
        return self._descrambler.feed(decode_arrays(self._config.rs, arrays).arrays)

    def feed(self, arrays: Arrays) -> Arrays:
        if np.size(arrays.get("lengths", 0)) > 1:
            raise InputError("a stream is one frame; leave out lengths, and flush between frames")
        cells, _ = arrays_to_stream(self._config, {**self._mode, **arrays})
        llrs = demap_stream(self._config.demapper, cells).output
        mode = {name: np.array(CHOICES[name], str)[np.unique(x)] for name, x in llrs.user.items()}
        if any(x.tolist() != self._mode.get(name, x[:1]).tolist() for name, x in mode.items()):
            raise InputError("a stream is one frame of one mode; flush before the next begins")
        self._mode = mode
        return self._packets(llrs.data, 0)

    def flush(self) -> Arrays:
        rest = [self._packets(x.flush(), n + 1)["packets"] for n, x in enumerate(self._stages)]
        self._descrambler.flush()
        self._mode = {}
        return {"packets": np.concatenate(rest)}
