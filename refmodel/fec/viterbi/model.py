"""The Viterbi decoder as a core: on a user's arrays, in pieces, and from port to port."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits, as_blocks
from goldcell.refmodel.base.config import ANY, one_of, parse_value
from goldcell.refmodel.base.framing import first_named, stored_lengths
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Saturating, Stream, StreamResult
from goldcell.refmodel.fec.frames import mode_names, natural_llrs, port_llrs, stream_of
from goldcell.refmodel.fec.viterbi.code import ConvolutionalCode
from goldcell.refmodel.fec.viterbi.config import BIT, ViterbiConfig
from goldcell.refmodel.fec.viterbi.decoder import PIECE_LLRS, ViterbiDecoder
from goldcell.refmodel.fec.viterbi.encoder import whole_steps
from goldcell.refmodel.standards.dvbt import RATE

Frame = tuple[str, NDArray[Any]]

CAUTIONS = {
    "unsigned": "no LLR is negative; they are signed, and a hard bit 0 is +1 and a 1 is -1",
    "short_frames": "each row of llr is a frame shorter than the code's memory; flatten a stream",
    "left_over": "a frame's last LLRs complete no trellis step and are dropped; check the rate",
    "filled_word": "an LLR of 0 fills a frame's last word and adds a bit; or set llrs_per_word=1",
}


def _steps(config: ViterbiConfig, rate: str, llrs: int) -> int:
    if config.input == "punctured":
        return whole_steps(llrs, config.patterns[rate])
    return llrs // len(config.taps)


def _output_bits(config: ViterbiConfig, rate: str, llrs: int) -> int:
    return max(_steps(config, rate, llrs) - config.terminated * config.memory, 0)


def _llr_array(config: ViterbiConfig, arrays: Arrays) -> NDArray[Any]:
    """1-D, or ``[frame, llr]``."""
    llrs = as_blocks("llr", arrays[first_named(arrays, "llr")])
    if llrs.ndim > 2 or not llrs.size:
        raise InputError(f"llr must be a stream or have a row for each frame, not {llrs.shape}")
    # Rows this short are words or steps, and no frames.
    return llrs.ravel() if llrs.shape[1:] in ((1,), (config.lanes,), (len(config.taps),)) else llrs


def frame_rates(config: ConvolutionalCode, arrays: Arrays, frames: int) -> list[str]:
    names = mode_names(config, arrays, "rate")
    if names is None:
        raise InputError("rate=any needs an array named rate, with each frame's rate")
    if len(names) not in (1, frames):
        raise InputError(f"the input has {frames} frame(s), but rate has {len(names)} values")
    kind = one_of(*config.rates)
    return [parse_value("a frame's rate", kind, name) for name in names] * (frames // len(names))


def _frames(config: ViterbiConfig, arrays: Arrays, counts: Counter[str]) -> list[Frame]:
    llrs = _llr_array(config, arrays)
    rows = list(np.atleast_2d(llrs))
    if "lengths" in arrays:
        lengths = stored_lengths(arrays, "llr", llrs.size, llrs.size, "LLRs")
        rows = np.split(llrs.ravel(), np.cumsum(lengths[:-1]))
    frames = list(zip(frame_rates(config, arrays, len(rows)), rows, strict=True))
    for rate, row in frames:
        if not _output_bits(config, rate, len(row)):
            tail = f", of which {config.memory} are the tail" if config.terminated else ""
            raise InputError(
                f"a frame of {len(row)} LLRs at rate {rate} gives no bit: "
                f"it has {_steps(config, rate, len(row))} trellis steps{tail}"
            )
        counts["left_over"] += _steps(config, rate, len(row) - 1) == _steps(config, rate, len(row))
    if llrs.ndim == 2 and _steps(config, frames[0][0], len(rows[0])) <= config.memory:
        counts["short_frames"] += len(rows)
    # A look at the start spares most inputs another pass.
    if llrs.dtype.kind in "iuf" and llrs.flat[:64].min() >= 0:
        counts["unsigned"] += bool(llrs.min() == 0 < llrs.max())
    return frames


def _at_port(config: ViterbiConfig, llrs: NDArray[Any], counts: Counter[str]) -> Iterator[Any]:
    for first in range(0, len(llrs), PIECE_LLRS):
        yield port_llrs(llrs[first : first + PIECE_LLRS], config.llr_format, counts)


def _decode(
    config: ViterbiConfig, frames: list[Frame], counts: Counter[str], floating: bool = False
) -> Stream:
    lengths = np.array([_output_bits(config, rate, len(llrs)) for rate, llrs in frames], int)
    decoders = {
        rate: ViterbiDecoder(config, rate, floating=floating)
        for rate in {rate for rate, _ in frames}
    }

    def pieces() -> Iterator[Bits]:
        for rate, llrs in frames:
            yield from map(
                decoders[rate].feed, [llrs] if floating else _at_port(config, llrs, counts)
            )
            yield decoders[rate].flush()

    bits, done = np.empty(lengths.sum(), np.uint8), 0
    for piece in pieces():
        bits[done : done + len(piece)] = piece
        done += len(piece)
    return Stream({BIT.name: bits}, lengths[lengths > 0])


def decode_arrays(config: ViterbiConfig, arrays: Arrays, floating: bool = False) -> ArrayResult:
    counts: Counter[str] = Counter(input_llr=0)
    output = _decode(config, _frames(config, arrays, counts), counts, floating)
    bits, lengths = output.data[BIT.name], output.lengths
    if _llr_array(config, arrays).ndim == 2 and (lengths == lengths[0]).all():
        bits = bits.reshape(len(lengths), -1)
    return ArrayResult({"bits": bits, "lengths": lengths}, +counts)


def floating_arrays(config: ViterbiConfig, arrays: Arrays) -> Arrays:
    """Unquantised, with every state, and traced back from the end of each frame."""
    llrs = natural_llrs(_llr_array(config, arrays), config.llr_format)
    return decode_arrays(config, {**arrays, "llr": llrs}, floating=True).arrays


def arrays_to_stream(config: ViterbiConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    counts: Counter[str] = Counter()
    words, user = [], []
    for rate, llrs in _frames(config, arrays, counts):
        filler = np.zeros(-len(llrs) % config.lanes)
        if _steps(config, rate, len(llrs) + len(filler)) > _steps(config, rate, len(llrs)):
            if config.terminated or config.input != "punctured" or len(config.taps) > 2:
                raise InputError(
                    f"a frame of {len(llrs)} LLRs does not fill words of {config.lanes}; "
                    + ("check the rate" if counts["left_over"] else "set llrs_per_word=1")
                )
            counts["filled_word"] += 1
        words.append(np.concatenate([*_at_port(config, llrs, counts), filler]).astype(np.int8))
        user.append(config.mode_of(rate))
    return stream_of(config.input_layout.data[0], words, user), +counts


def port_frames(config: ViterbiConfig, stream: Stream) -> list[Frame]:
    rates = [str(config.rate)] * len(stream.lengths)
    if config.rate == ANY:
        known = config.rates
        rates = [known[number if number < len(known) else 0] for number in stream.user[RATE.name]]
    rows = [words.ravel() for words in np.split(stream.data["llr"], stream.starts[1:])]
    return list(zip(rates, rows, strict=True))


def decode_stream(config: ViterbiConfig, stream: Stream, floating: bool = False) -> StreamResult:
    return StreamResult(_decode(config, port_frames(config, stream), Counter(), floating))


class ChunkedViterbi(Saturating):
    """With ``rate=any``, a stream's first piece names its rate."""

    def __init__(self, config: ViterbiConfig) -> None:
        super().__init__()
        self._config = config
        self._open: tuple[str, ViterbiDecoder] | None = None

    def feed(self, arrays: Arrays) -> Arrays:
        config = self._config
        empty = "llr" in arrays and not arrays["llr"].size
        llrs = np.empty(0) if empty else _llr_array(config, arrays)
        if llrs.ndim > 1 or "lengths" in arrays:
            raise InputError("a piece of a stream is one row of LLRs; call flush to end a frame")
        rate = self._open[0] if self._open else str(config.rate)
        if rate == ANY:
            (rate,) = frame_rates(config, arrays, 1)
        for named in np.unique(np.asarray(arrays.get("rate", rate)).astype(str)):
            if named.strip() != rate:
                raise InputError(f"this stream has rate {rate}, but a piece has {named[:20]}")
        # Checked whole and first, so that a refused piece leaves the stream as it was.
        pieces = list(_at_port(config, llrs, counts := Counter(input_llr=0)))
        self.saturations.update(counts)
        self._open = self._open or (rate, ViterbiDecoder(config, rate))
        return {"bits": np.concatenate([np.empty(0, np.uint8), *map(self._open[1].feed, pieces)])}

    def flush(self) -> Arrays:
        bits = self._open[1].flush() if self._open else np.empty(0, np.uint8)
        self._open = None
        return {"bits": bits}
