"""The LDPC decoder on a port's stream and on a user's arrays, bit-true or in floating point."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits, Longs, Mask
from goldcell.refmodel.base.streams import (
    ArrayResult,
    Arrays,
    Codes,
    Columns,
    Ints,
    Stream,
    StreamResult,
)
from goldcell.refmodel.fec.frames import (
    frame_values,
    join_frames,
    natural_llrs,
    port_llrs,
    stream_of,
)
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.decoder import LdpcDecoder
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.frames import (
    LdpcFrame,
    ldpc_port_frames,
    mode_arrays,
    split_ldpc_frames,
)
from goldcell.refmodel.fec.ldpc.port import from_port, port_bytes, to_port

MAX_DUMPED_VALUES = 500_000_000
_BATCH_VALUES = 1 << 20


class _Outcome(NamedTuple):
    codeword: Bits
    """At least as far as the message's last column."""
    iterations: int
    converged: bool
    posteriors: Ints = np.zeros(0, np.int8)


_BAD_FRAME = _Outcome(np.zeros(8, np.uint8), 0, False)
_Decode = Callable[[LdpcCode, NDArray[Any]], tuple[Any, ...]]
"""Gives the fields of :class:`_Outcome`, each with a row for each frame."""


def _outcomes(frames: Sequence[LdpcFrame], decode: _Decode) -> list[_Outcome]:
    """Frames of one code are decoded together, wherever they stand."""
    places, outcomes = defaultdict[LdpcCode, list[int]](list), dict[int, _Outcome]()
    for place, (code, _) in enumerate(frames):
        places[code].append(place)
    for code, own in places.items():
        step = max(_BATCH_VALUES // code.n, 1)
        for batch in (own[first : first + step] for first in range(0, len(own), step)):
            found = decode(code, np.array([frames[place][1] for place in batch]))
            outcomes.update(zip(batch, map(_Outcome, *found), strict=True))
    return [outcomes[place] for place in range(len(frames))]


def _at_port(config: LdpcConfig, llrs: NDArray[Any], saturations: Counter[str]) -> Ints:
    llrs = port_llrs(llrs, config.llr_format, saturations)
    # One bit to spare, so that the most negative LLR can change its sign.
    return np.ascontiguousarray(llrs, np.int8 if config.llr_bits < 8 else np.int16)


def _sent_only(code: LdpcCode, llrs: NDArray[Any], saturations: Counter[str]) -> NDArray[Any]:
    if not code.sent_bits < llrs.shape[-1]:
        return llrs
    sent = llrs[..., code.sent]
    if ignored := np.count_nonzero(llrs) - np.count_nonzero(sent):
        saturations["not_sent"] += int(ignored)
    return sent


def _bit_true(
    config: LdpcConfig, frames: Sequence[LdpcFrame], saturations: Counter[str]
) -> list[_Outcome]:
    dumped = config.dump_posteriors * config.iterations * sum(code.n for code, _ in frames)
    if dumped > MAX_DUMPED_VALUES:
        raise InputError(
            f"dump_posteriors would hold {dumped:,} values, and the limit is "
            f"{MAX_DUMPED_VALUES:,}; give fewer frames or iterations"
        )

    def decode(code: LdpcCode, llrs: NDArray[Any]) -> tuple[Any, ...]:
        decoder = LdpcDecoder(config, code, saturations)
        llrs = _at_port(config, _sent_only(code, llrs, saturations), saturations)
        llrs = llrs if config.llr_sign > 0 else -llrs
        if not config.dump_posteriors:
            return decoder.decide(llrs)
        kind = np.int8 if config.arithmetic.posterior_bits <= 8 else np.int16
        dump = np.empty((len(llrs), config.iterations, code.n), kind)
        return *decoder.decide(llrs, dump), dump

    return _outcomes(frames, decode)


def _sum_product(config: LdpcConfig, frames: Sequence[LdpcFrame]) -> list[_Outcome]:
    """Takes natural LLRs of the config's sign."""

    def decode(code: LdpcCode, llrs: NDArray[Any]) -> tuple[Bits, Longs, Mask]:
        llrs = _sent_only(code, llrs, Counter()) * config.llr_sign
        return SumProductDecoder(code).decode_rows(llrs, config.iterations, config.early_stop)

    return _outcomes(frames, decode)


def _array_frames(config: LdpcConfig, arrays: Arrays) -> list[LdpcFrame]:
    """A frame is as long as the encoder's. A core of one code also takes just the bits sent."""
    code, *others = config.ldpc_codes
    is_fixed = not others and not config.fewest_layers
    if is_fixed and frame_values(arrays, "llr").shape[-1] == code.sent_bits:
        return split_ldpc_frames(config, arrays, "llr", lambda code: code.sent_bits)
    return split_ldpc_frames(config, arrays, "llr", config.frame_bits)


def _output_arrays(config: LdpcConfig, frames: list[LdpcFrame], found: list[_Outcome]) -> Columns:
    codes = [code for code, _ in frames]
    messages = [code.message_of(x.codeword) for code, x in zip(codes, found, strict=True)]
    return {
        "bits": join_frames(messages),
        "iterations": np.array([x.iterations for x in found], np.int32),
        "converged": np.array([x.converged for x in found]),
        # The modes go along, so that the result can be the BCH decoder's input.
        **mode_arrays(config, codes),
    }


def floating_arrays(config: LdpcConfig, arrays: Arrays) -> Arrays:
    frames = [(c, natural_llrs(x, config.llr_format)) for c, x in _array_frames(config, arrays)]
    return _output_arrays(config, frames, _sum_product(config, frames))


def decode_arrays(config: LdpcConfig, arrays: Arrays) -> ArrayResult:
    frames, saturations = _array_frames(config, arrays), Counter(input_llr=0, channel=0)
    if config.dump_posteriors and len({code.n for code, _ in frames}) > 1:
        raise InputError("dump_posteriors needs frames of one size; split the input")
    found = _bit_true(config, frames, saturations)
    result = _output_arrays(config, frames, found)
    if config.dump_posteriors:
        result["posteriors"] = np.array([x.posteriors for x in found])
    if unconverged := sum(not x.converged for x in found):
        saturations["unconverged"] = unconverged
    return ArrayResult(result, dict(saturations))


def arrays_to_stream(config: LdpcConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    frames, saturations = _array_frames(config, arrays), Counter(input_llr=0)
    llrs = [
        to_port(config, code, _at_port(config, _sent_only(code, x, saturations), saturations))
        for code, x in frames
    ]
    modes = [config.ldpc_mode_of(code) for code, _ in frames]
    return stream_of(config.input_layout.data[0], llrs, modes), dict(saturations)


def port_frames(config: LdpcConfig, stream: Stream) -> Iterator[tuple[Codes, LdpcFrame | None]]:
    """Each input frame's mode, and unless it is a bad frame its code and n LLRs."""
    for code, mode, values in ldpc_port_frames(config, stream, config.port_llrs):
        yield mode, (code, from_port(code, values)) if code else None


def _on_stream(
    config: LdpcConfig, stream: Stream, decode: Callable[[list[LdpcFrame]], list[_Outcome]]
) -> tuple[Stream, list[_Outcome]]:
    given = list(port_frames(config, stream))
    decoded = iter(decode([frame for _, frame in given if frame]))
    found = [next(decoded) if frame else _BAD_FRAME for _, frame in given]
    data, user = [], []
    for (mode, frame), x in zip(given, found, strict=True):
        data.append(port_bytes(frame[0], x.codeword) if frame else np.packbits(x.codeword))
        status = {"converged": int(x.converged), "iterations": int(x.iterations)}
        user.append({**mode, **status, "bad_frame": int(not frame)})
    return stream_of(config.output_layout.data[0], data, user), found


def decode_stream(config: LdpcConfig, stream: Stream) -> StreamResult:
    saturations = Counter(channel=0)
    output, found = _on_stream(config, stream, lambda x: _bit_true(config, x, saturations))
    taps = {}
    if config.dump_posteriors:
        dumps = [x.posteriors.ravel() for x in found]
        lengths = np.array([len(dump) for dump in dumps])
        taps["posteriors"] = Stream({"value": np.concatenate(dumps)}, lengths)
    return StreamResult(output, dict(saturations), taps)


def floating_stream(config: LdpcConfig, stream: Stream) -> StreamResult:
    """Sum-product in the core's place in a chain. ``stream`` holds natural LLRs."""
    return StreamResult(_on_stream(config, stream, lambda x: _sum_product(config, x))[0])
