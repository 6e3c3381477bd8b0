"""The DVB-T back end on one endless frame, a piece at a time."""

from collections.abc import Iterable, Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import Arrays, Chunked, Saturating
from goldcell.refmodel.chains.t_backend.cells import arrays_to_stream
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.fec.rs.model import decode_arrays
from goldcell.refmodel.fec.viterbi.model import ChunkedViterbi
from goldcell.refmodel.interleave.t_inner.model import Cells
from goldcell.refmodel.interleave.t_inner.model import ChunkedDeinterleaver as InnerDeinterleaver
from goldcell.refmodel.interleave.t_outer.model import ChunkedDeinterleaver as OuterDeinterleaver
from goldcell.refmodel.interleave.t_parity.model import ParityKeeper
from goldcell.refmodel.mapping.dvbt import model as demapper
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES
from goldcell.refmodel.mapping.port_cells import noise_by_cell
from goldcell.refmodel.mapping.stretches import Stretches
from goldcell.refmodel.standards.dvbt import PACKET_BYTES
from goldcell.refmodel.transport.t_descrambler.model import Descrambler


class ChunkedTBackend(Saturating):
    """A mode that is ``any`` comes with the first piece. Each piece may have its own noise."""

    def __init__(self, config: TBackendConfig) -> None:
        super().__init__()
        self._config, self._mode = config, dict[str, np.ndarray]()
        self._stretches = Stretches(config.input_layout)
        self._stages: list[Chunked] = [
            InnerDeinterleaver(config.symbols),
            InnerDeinterleaver(config.bits),
            ChunkedViterbi(config.decoder),
            OuterDeinterleaver(config.outer),
        ]
        self._descrambler = Descrambler(config.descrambler)
        self._parity: ParityKeeper | None = None

    def _packets(self, arrays: Arrays, first_stage: int) -> Arrays:
        for stage in self._stages[first_stage:]:
            if not any(values.size for values in arrays.values()):
                break
            arrays = stage.feed({**self._mode, **arrays})
        if not any(values.size for values in arrays.values()):
            return {"packets": np.zeros((0, PACKET_BYTES), np.uint8)}
        return self._descrambler.feed(decode_arrays(self._config.rs, arrays).arrays)

    def _in_turn(self, llrs: Cells | None) -> Bytes:
        """None ends the stream."""
        if (parity := self._parity) is None:
            return np.zeros((0, PACKET_BYTES), np.uint8)
        slips, cells = parity.slips, parity.flush() if llrs is None else parity.feed(llrs)
        self.saturations["parity.slips"] += parity.slips - slips
        return self._packets({"llr": cells}, 0)["packets"]

    def _decode(self, pieces: Iterable[Arrays]) -> list[Bytes]:
        """Of cells at the port's level."""
        config, packets = self._config.demapper, [np.zeros((0, PACKET_BYTES), np.uint8)]
        for piece in pieces:
            cells, at_input = demapper.arrays_to_stream(config, {**self._mode, **piece})
            result = demapper.demap_stream(config, cells)
            self._count(at_input, result.saturations["llr"])
            packets.append(self._in_turn(result.output.data["llr"].astype(np.int8, copy=False)))
        self.input_scale = self._stretches.control.factor if packets[1:] else self.input_scale
        return packets

    def _count(self, at_input: Mapping[str, int], llrs: int) -> None:
        """What the model counts by frames is 0 or 1 here, as the stream is one frame."""
        counts, is_first = self.saturations, not self.saturations
        counts.update({name: at_input[name] for name in ("input_cell", "input_gain")})
        counts["demapper.llr"] += llrs
        counts["weak_gain"] = bool(at_input["weak_gain"] and (is_first or counts["weak_gain"]))
        for name in ("input_noise", "snr_ceiling"):
            counts[name] = bool(counts[name] or at_input[name])

    def feed(self, arrays: Arrays) -> Arrays:
        if np.size(arrays.get("lengths", 0)) > 1:
            raise InputError("a stream is one frame; leave out lengths, and flush between frames")
        cells, _ = arrays_to_stream(self._config, {**self._mode, **arrays})
        codes = {name: x for name, x in cells.user.items() if name in CHOICES}
        mode = {name: np.array(CHOICES[name], str)[x] for name, x in codes.items()}
        first = self._mode or {name: x[:1] for name, x in mode.items()}
        if any((x != first[name]).any() for name, x in mode.items() if name != "first_symbol"):
            raise InputError("a stream is one frame of one mode; flush before the next begins")
        if self._parity is None:
            self._parity = ParityKeeper(
                self._config.parity, {k: int(x[0]) for k, x in codes.items()}
            )
        self._mode = first
        noise_var = noise_by_cell(arrays, cells.lengths)
        pieces: Iterable[Arrays] = [{"y": arrays["y"], "h": arrays["h"], "noise_var": noise_var}]
        if self._config.demapper.gain_control:
            pieces = self._stretches.feed(arrays, noise_var)
        return {"packets": np.concatenate(self._decode(pieces))}

    def flush(self) -> Arrays:
        rest = [*self._decode(self._stretches.flush()), self._in_turn(None)]
        self._stretches, self._parity = Stretches(self._config.input_layout), None
        rest += [self._packets(x.flush(), n + 1)["packets"] for n, x in enumerate(self._stages)]
        self._descrambler.flush()
        self._mode = {}
        return {"packets": np.concatenate(rest)}
