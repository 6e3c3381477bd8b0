"""The outer de-interleaver as a core: on a user's arrays, in pieces, and from port to port."""

from collections.abc import Mapping

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, as_words
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Stream, StreamResult
from goldcell.refmodel.fec.frames import packet_stream
from goldcell.refmodel.interleave.t_outer.config import OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_outer.kernel import OuterSync
from goldcell.refmodel.standards.dvbt import CODED_PACKET_BYTES

_WIDTHS = {"bits": 1, "bytes": 8, "outer_interleaved": 8}


def _values_of(config: OuterDeinterleaverConfig, arrays: Arrays) -> tuple[Bytes, int]:
    """The stream, and the bits in each of its values. Rows of an array follow each other."""
    names = [name for name in _WIDTHS if name in arrays]
    if len(names) != 1:
        found = ", ".join(arrays) or "none"
        raise InputError(f"the input needs one array named bits or bytes; found {found}")
    name, values = names[0], np.ravel(arrays[names[0]])
    if _WIDTHS[name] < config.word_bits:
        raise InputError("word_bits=8 takes an array named bytes; for bits, leave the key out")
    values = as_words(name, values, _WIDTHS[name]) if values.size else np.zeros(0, np.uint8)
    return values, _WIDTHS[name]


def _counts(streams: list[OuterSync], outputs: list[Bytes]) -> dict[str, int]:
    return {
        "no_packets": sum(not len(packets) for packets in outputs),
        "relocks": sum(max(stream.locks - 1, 0) for stream in streams),
    }


def deinterleave_arrays(config: OuterDeinterleaverConfig, arrays: Arrays) -> ArrayResult:
    sync = OuterSync(config)
    packets = sync.feed(*_values_of(config, arrays))
    return ArrayResult({"bytes": packets}, _counts([sync], [packets]))


def arrays_to_stream(
    config: OuterDeinterleaverConfig, arrays: Arrays
) -> tuple[Stream, Mapping[str, int]]:
    values, bits = _values_of(config, arrays)
    words = np.unpackbits(values) if bits > config.word_bits else values
    if not len(words):
        raise InputError("the input is empty, and a frame needs at least one word")
    return Stream({config.input_field.name: words}, np.array([len(words)])), {}


def deinterleave_stream(config: OuterDeinterleaverConfig, stream: Stream) -> StreamResult:
    words = np.asarray(stream.data[config.input_field.name], np.uint8)
    frames = np.split(words, stream.starts[1:])
    syncs = [OuterSync(config) for _ in frames]
    outputs = [
        sync.feed(frame, config.word_bits) for sync, frame in zip(syncs, frames, strict=True)
    ]
    return StreamResult(packet_stream(np.concatenate(outputs)), _counts(syncs, outputs))


class ChunkedDeinterleaver:
    def __init__(self, config: OuterDeinterleaverConfig) -> None:
        self._config, self._sync = config, OuterSync(config)

    def feed(self, arrays: Arrays) -> Arrays:
        return {"bytes": self._sync.feed(*_values_of(self._config, arrays))}

    def flush(self) -> Arrays:
        """A packet leaves with its last bit, so none is left."""
        self._sync = OuterSync(self._config)
        return {"bytes": np.zeros((0, CODED_PACKET_BYTES), np.uint8)}
