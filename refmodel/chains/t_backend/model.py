"""The DVB-T back end on one endless frame, a piece at a time."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Arrays, Saturating
from goldcell.refmodel.chains.chain import Chain, Stages
from goldcell.refmodel.chains.t_backend.cells import arrays_to_stream
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.fec.rs.model import decode_arrays
from goldcell.refmodel.fec.viterbi.model import ChunkedViterbi
from goldcell.refmodel.interleave.t_inner.model import Cells
from goldcell.refmodel.interleave.t_inner.model import ChunkedDeinterleaver as InnerDeinterleaver
from goldcell.refmodel.interleave.t_outer.model import ChunkedDeinterleaver as OuterDeinterleaver
from goldcell.refmodel.interleave.t_parity.model import ParityKeeper
from goldcell.refmodel.mapping.dvbt import model as demapper
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES, Codes
from goldcell.refmodel.mapping.port_cells import noise_by_cell
from goldcell.refmodel.mapping.stretches import Stretches
from goldcell.refmodel.transport.packets import NO_PACKETS
from goldcell.refmodel.transport.t_descrambler.model import Descrambler


class ChunkedTBackend(Saturating):
    """A mode that is ``any`` comes with the first piece. Each piece may have its own noise."""

    def __init__(self, config: TBackendConfig) -> None:
        super().__init__()
        self._config, self._mode = config, dict[str, np.ndarray]()
        self._stretches = Stretches(config.input_layout)
        self._chain: Chain | None = None

    def _open(self, codes: Codes) -> Chain:
        config, mode = self._config, self._mode
        self._parity = ParityKeeper(config.parity, codes)
        stages: Stages = {
            "demapper": self._demap,
            "parity": self._parity,
            "symbols mode": lambda llrs: {**mode, "llr": llrs},
            "symbols": InnerDeinterleaver(config.symbols),
            "bits mode": lambda llrs: {**mode, **llrs},
            "bits": InnerDeinterleaver(config.bits),
            "decoder mode": lambda llrs: {**mode, **llrs},
            "decoder": ChunkedViterbi(config.decoder),
            "outer": OuterDeinterleaver(config.outer),
            "rs": lambda words: decode_arrays(config.rs, words).arrays,
            "descrambler": Descrambler(config.descrambler),
        }
        return Chain(stages)

    def _demap(self, piece: Arrays) -> Cells:
        """Of cells at the port's level."""
        config = self._config.demapper
        cells, at_input = demapper.arrays_to_stream(config, {**self._mode, **piece})
        result = demapper.demap_stream(config, cells)
        self._count(at_input, result.saturations["llr"])
        self.input_scale = self._stretches.control.factor
        return result.output.data["llr"].astype(np.int8, copy=False)

    def _decode(self, pieces: Iterable[Arrays | None]) -> Arrays:
        """None ends the stream."""
        packets = [NO_PACKETS]
        for piece in pieces:
            assert self._chain
            slips = self._parity.slips
            packets.append(self._chain.feed(piece, ends=piece is None)["descrambler"]["packets"])
            self.saturations["parity.slips"] += self._parity.slips - slips
        return {"packets": np.concatenate(packets)}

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
        self._mode = first
        self._chain = self._chain or self._open({k: int(x[0]) for k, x in codes.items()})
        noise_var = noise_by_cell(arrays, cells.lengths)
        pieces: Iterable[Arrays] = [{"y": arrays["y"], "h": arrays["h"], "noise_var": noise_var}]
        if self._config.demapper.gain_control:
            pieces = self._stretches.feed(arrays, noise_var)
        return self._decode(pieces)

    def flush(self) -> Arrays:
        rest = self._decode(itertools.chain(self._stretches.flush(), [None]) if self._chain else [])
        self._stretches, self._chain, self._mode = Stretches(self._config.input_layout), None, {}
        return rest
