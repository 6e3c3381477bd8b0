"""The DVB-T receiver: from port to port, and on an endless recording a piece at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Codes,
    Saturating,
    Stream,
    StreamResult,
)
from goldcell.refmodel.chains.backend.model import with_faults
from goldcell.refmodel.chains.chain import Chain, PortModels, chain_stream
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.chains.t_backend.model import llr_stages
from goldcell.refmodel.chains.t_receiver.config import TReceiverConfig
from goldcell.refmodel.frontend.samples import Parts, adc_stream, parts_of
from goldcell.refmodel.frontend.t_carriers.frames import WORDS, stream_of
from goldcell.refmodel.frontend.t_equaliser.equaliser import Cells, Equaliser
from goldcell.refmodel.frontend.t_synchroniser import model as synchroniser
from goldcell.refmodel.frontend.t_synchroniser.model import Diagnosis, symbols_of
from goldcell.refmodel.frontend.t_synchroniser.synchroniser import Symbol, Synchroniser
from goldcell.refmodel.interleave.t_parity.model import ParityKeeper
from goldcell.refmodel.mapping.dvbt.model import demap_stream
from goldcell.refmodel.transport.packets import NO_PACKETS
from goldcell.refmodel.transport.t_descrambler.model import Descrambler

_PIECE = 1 << 18
_NOTHING: Arrays = {
    "packets": NO_PACKETS,
    "flagged": np.zeros(0, bool),
    "errors": np.zeros(0, np.int32),
}
CAUTIONS = {
    **synchroniser.CAUTIONS,
    "failed": "some packets have too many errors, and are flagged",
    "no_packets": "the signal gave a lock, but is too short or too noisy for a packet",
}


class FrontEnd:
    """The synchroniser, and the equaliser that tells it where to put its window."""

    def __init__(self, config: TReceiverConfig) -> None:
        self.synchroniser = Synchroniser(config.synchroniser)
        self._equaliser, self.diagnosis = (
            Equaliser(config.equaliser),
            Diagnosis(config.synchroniser),
        )
        self.last_locked: Codes | None = None
        """The ``tuser`` of the synchroniser's last symbol that had a lock."""

    def equalise(self, symbol: Symbol) -> list[Cells]:
        cells = list(filter(None, self._equaliser.feed(*symbol)))
        self.synchroniser.advice = self._equaliser.advice
        self.last_locked = symbol.codes if symbol.codes["locked"] else self.last_locked
        return cells

    def _cells(self, symbols: Iterable[Symbol]) -> Iterator[Cells]:
        for symbol in symbols:
            self.diagnosis.see(symbol)
            yield from self.equalise(symbol)

    def feed(self, samples: Parts) -> list[Cells]:
        self.diagnosis.hear(samples)
        return list(self._cells(self.synchroniser.feed(samples)))

    def flush(self) -> list[Cells]:
        return list(self._cells(self.synchroniser.flush()))

    @property
    def cautions(self) -> dict[str, int]:
        return self.diagnosis.counts(self.synchroniser.guards_found)


class BackEnd:
    """``t-backend`` on the equaliser's frames."""

    def __init__(self, config: TBackendConfig) -> None:
        self._config = config
        self._chain: Chain | None = None
        self.counts = Counter[str](dict.fromkeys((x.name for x in config.counters), 0))
        """Under the names of the status counters."""

    def _open(self, codes: Codes) -> Chain:
        config = self._config
        mode = {
            field.name: np.array([WORDS[field.name][codes[field.name]]], str)
            for field in config.symbols.input_layout.user
        }
        stages = llr_stages(config, ParityKeeper(config.parity, codes), mode)
        return Chain({**stages, "descrambler": Descrambler(config.descrambler, tells_flags=True)})

    def _decode(self, frames: list[Cells]) -> Arrays:
        config, ends = self._config, not frames[-1].codes["continues"]
        chain = self._chain or self._open(frames[0].codes)
        self._chain = None if ends else chain
        llrs = demap_stream(config.demapper, stream_of(config.demapper.input_layout, frames))
        taps = chain.feed(llrs.output.data["llr"], ends)
        packets, errors = taps["descrambler"]["packets"], taps["rs"]["errors"]
        flagged = taps["descrambler"]["flagged"]
        self.counts.update(frames=len(frames), packets=len(packets), flagged=int(flagged.sum()))
        self.counts.update(corrected=int((errors > 0).sum()), failed=int((errors < 0).sum()))
        self.counts.update(corrected_bytes=int(errors.clip(0).sum()))
        return {"packets": packets, "flagged": flagged, "errors": errors}

    def feed(self, frames: list[Cells]) -> Arrays:
        parts = [_NOTHING]
        ends = [n + 1 for n, frame in enumerate(frames) if not frame.codes["continues"]]
        for start, end in zip([0, *ends], [*ends, len(frames)], strict=True):
            parts += [self._decode(frames[start:end])] if end > start else []
        return _joined(parts)


class ChunkedTReceiver(Saturating):
    def __init__(self, config: TReceiverConfig) -> None:
        super().__init__()
        self._config, self.front, self.back = config, FrontEnd(config), BackEnd(config.backend)

    def feed(self, arrays: Arrays) -> Arrays:
        stream, counts = arrays_to_stream(self._config, arrays)
        self.saturations.update(counts)
        parts = parts_of(stream)
        starts = range(0, stream.words, _PIECE)
        return _joined(self.back.feed(self.front.feed(parts[:, n : n + _PIECE])) for n in starts)

    def flush(self) -> Arrays:
        rest, counts = self.back.feed(self.front.flush()), self.back.counts
        found = {**self.front.cautions, "failed": counts["failed"]}
        found["no_packets"] = bool(self.front.last_locked and not counts["packets"])
        for name in CAUTIONS:
            self.saturations[name] = int(found.get(name, 0))
        self.saturations += Counter()  # drops the zeros
        return rest


def _joined(pieces: Iterable[Arrays]) -> Arrays:
    given = list(pieces)
    return {name: np.concatenate([piece[name] for piece in given]) for name in given[0]}


def arrays_to_stream(config: TReceiverConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    return adc_stream(arrays, config.synchroniser.conditioner.input_format)


def receive_arrays(config: TReceiverConfig, arrays: Arrays) -> ArrayResult:
    receiver = ChunkedTReceiver(config)
    out = _joined([receiver.feed(arrays), receiver.flush()])
    status = {f"status_{name}": np.array(count) for name, count in receiver.back.counts.items()}
    return ArrayResult({**out, **status}, receiver.saturations)


def receive_stream(models: PortModels, config: TReceiverConfig, stream: Stream) -> StreamResult:
    """``models`` has those of the back end's stages."""
    front, symbols, cells = FrontEnd(config), [], list[Cells]()
    for symbol in symbols_of(front.synchroniser, stream, front.diagnosis):
        symbols.append(symbol)
        cells += front.equalise(symbol)
    ports = config.ports
    taps = {
        "synchroniser": stream_of(ports["synchroniser"].gives, symbols),
        "equaliser": stream_of(ports["equaliser"].gives, cells),
    }
    if cells:
        result = chain_stream(models, config.backend, taps["equaliser"])
    else:
        empty = {name: stream_of(ports[name].gives, []) for name in config.backend.stages}
        result = StreamResult(empty["descrambler"], taps=empty)
    counts = {**result.saturations, **front.cautions}
    return with_faults(config, replace(result, saturations=counts, taps={**taps, **result.taps}))
