"""The bit-true LDPC decoder, on one frame, on a port's stream or on a user's arrays."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY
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
    Frame,
    join_frames,
    natural_llrs,
    port_frames,
    port_llrs,
    split_frames,
    stream_of,
)
from goldcell.refmodel.fec.ldpc import kernel
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.layers import from_groups, to_groups
from goldcell.refmodel.standards.fec_codes import GROUP_BITS, FecCode

MAX_DUMPED_VALUES = 500_000_000


class Decoded(NamedTuple):
    bits: NDArray[np.uint8]
    """The information bits."""
    iterations: int
    converged: bool


class LdpcDecoder:
    """Decodes frames of one code, one after another."""

    def __init__(
        self, config: LdpcConfig, code: FecCode, saturations: Counter[str] | None = None
    ) -> None:
        self._config, self._code = config, code
        self._saturations = Counter() if saturations is None else saturations
        self._graph, self._state = kernel.graph_of(code), kernel.new_state(config.arithmetic, code)

    def _posteriors(self, bits: int) -> NDArray[Any]:
        groups = np.empty((bits // GROUP_BITS, GROUP_BITS), self._state.rows.dtype)
        kernel.read_posteriors(self._state, groups)
        return groups

    def decode(self, llrs: Ints, dump: Ints | None = None) -> Decoded:
        """``llrs`` are in codeword order, and positive for 0. ``dump`` is ``[iteration, bit]``."""
        config, code, arithmetic = self._config, self._code, self._config.arithmetic
        if llrs.shape != (code.n_ldpc,):
            raise InputError(f"a frame of {code} has {code.n_ldpc} LLRs, not shape {llrs.shape}")
        self._saturations["channel"] += kernel.start(arithmetic, self._state, llrs, code.q)
        work = arithmetic, self._graph, self._state
        if dump is None:
            iterations, converged = kernel.iterate(*work, config.iterations, config.early_stop)
        else:
            for iterations in range(1, config.iterations + 1):
                _, converged = kernel.iterate(*work, 1, False)
                dump[iterations - 1] = from_groups(code, self._posteriors(code.n_ldpc))
                if converged and config.early_stop:
                    break
            dump[iterations:] = dump[iterations - 1]
        bits = (self._posteriors(code.k_ldpc) < 0).view(np.uint8).ravel()
        return Decoded(bits, iterations, converged)

    def decode_rows(self, llrs: Ints) -> tuple[NDArray[np.uint8], Ints, NDArray[np.bool_]]:
        """:meth:`decode` on each row, in one call that leaves Python to other threads."""
        config, code = self._config, self._code
        if llrs.shape[1:] != (code.n_ldpc,):
            raise InputError(
                f"a frame of {code} has {code.n_ldpc} LLRs, not shape {llrs.shape[1:]}"
            )
        bits = np.empty((len(llrs), code.k_ldpc), np.uint8)
        work = config.arithmetic, self._graph, self._state, config.iterations, config.early_stop
        clipped, iterations, converged = kernel.decode_rows(*work, llrs, bits)
        self._saturations["channel"] += clipped
        return bits, iterations, converged


def _frame_llrs(code: FecCode) -> int:
    return code.n_ldpc


def _at_port(config: LdpcConfig, llrs: NDArray[Any], saturations: Counter[str]) -> Ints:
    llrs = port_llrs(llrs, config.llr_format, saturations)
    # One bit to spare, so that the most negative LLR can change its sign.
    return np.ascontiguousarray(llrs, np.int8 if config.llr_bits < 8 else np.int16)


def _positive_for_zero(config: LdpcConfig, llrs: Ints) -> Ints:
    return llrs if config.llr_sign > 0 else -llrs


def _empty_dump(config: LdpcConfig, frames: list[Frame]) -> Ints:
    lengths = {code.n_ldpc for code, _ in frames}
    if len(lengths) > 1:
        raise InputError("dump_posteriors needs frames of one size; split the input")
    return _new_dump(config, len(frames), config.iterations, lengths.pop())


def _new_dump(config: LdpcConfig, *shape: int) -> Ints:
    if np.prod(shape) > MAX_DUMPED_VALUES:
        raise InputError(
            f"dump_posteriors would hold {np.prod(shape):,} values, and the limit is "
            f"{MAX_DUMPED_VALUES:,}; give fewer frames or iterations"
        )
    return np.empty(shape, np.int8 if config.arithmetic.posterior_bits <= 8 else np.int16)


def _output_arrays(config: LdpcConfig, frames: list[Frame], decoded: list[Decoded]) -> Columns:
    bits, iterations, converged = zip(*decoded, strict=True)
    result = {
        "bits": join_frames(bits),
        "iterations": np.array(iterations, np.int32),
        "converged": np.array(converged),
    }
    # The modes go along, so that the result can be the BCH decoder's input.
    for name in ("standard", "frame", "rate"):
        names = np.array([getattr(code, name) for code, _ in frames])
        result[name] = names if getattr(config, name) == ANY else names[0, ...]
    return result


def _sum_product(config: LdpcConfig) -> Callable[[FecCode, NDArray[Any]], Decoded]:
    """Takes natural LLRs in codeword order, of the config's sign."""
    decoder_of = cache(SumProductDecoder)

    def decode(code: FecCode, llrs: NDArray[Any]) -> Decoded:
        decoder = decoder_of(code)
        decoder.start(llrs * config.llr_sign)
        iterations, converged = decoder.iterate(config.iterations, config.early_stop)
        return Decoded(decoder.hard_bits()[: code.k_ldpc], iterations, bool(converged))

    return decode


def floating_arrays(config: LdpcConfig, arrays: Arrays) -> Arrays:
    frames, decode = split_frames(config, arrays, "llr", _frame_llrs), _sum_product(config)
    decoded = [decode(code, natural_llrs(llrs, config.llr_format)) for code, llrs in frames]
    return _output_arrays(config, frames, decoded)


def decode_arrays(config: LdpcConfig, arrays: Arrays) -> ArrayResult:
    frames = split_frames(config, arrays, "llr", _frame_llrs)
    dump = _empty_dump(config, frames) if config.dump_posteriors else None
    saturations = Counter(input_llr=0, channel=0)
    decoder_of = cache(lambda code: LdpcDecoder(config, code, saturations))
    decoded = [
        decoder_of(code).decode(
            _positive_for_zero(config, _at_port(config, llrs, saturations)),
            None if dump is None else dump[index],
        )
        for index, (code, llrs) in enumerate(frames)
    ]
    result = _output_arrays(config, frames, decoded)
    if unconverged := sum(not frame.converged for frame in decoded):
        saturations["unconverged"] = unconverged
    return ArrayResult(result | ({} if dump is None else {"posteriors": dump}), dict(saturations))


def arrays_to_stream(config: LdpcConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    frames, saturations = split_frames(config, arrays, "llr", _frame_llrs), Counter(input_llr=0)
    llrs = [to_groups(code, _at_port(config, x, saturations)).ravel() for code, x in frames]
    modes = [config.mode_of(code) for code, _ in frames]
    return stream_of(config.input_layout.data[0], llrs, modes), dict(saturations)


def _output_frame(mode: Codes, decoded: Decoded | None) -> tuple[Ints, Codes]:
    """The bytes and ``tuser``. A bad frame, which is None, gives one byte."""
    bits, iterations, converged = decoded or Decoded(np.zeros(8, np.uint8), 0, False)
    status = {"converged": int(converged), "iterations": iterations, "bad_frame": int(not decoded)}
    return np.packbits(bits), {**mode, **status}


def decode_stream(config: LdpcConfig, stream: Stream) -> StreamResult:
    saturations = Counter(channel=0)
    decoder_of = cache(lambda code: LdpcDecoder(config, code, saturations))
    given = list(port_frames(config, stream, _frame_llrs))
    sizes = np.array([code.n_ldpc * config.iterations if code else 0 for code, _, _ in given])
    dump = _new_dump(config, int(sizes.sum())) if config.dump_posteriors else None
    frames = []
    for (code, mode, values), size, end in zip(given, sizes, np.cumsum(sizes), strict=True):
        decoded = None
        if code is not None:
            llrs = from_groups(code, _at_port(config, values, saturations).reshape(-1, GROUP_BITS))
            own = None if dump is None else dump[end - size : end].reshape(config.iterations, -1)
            decoded = decoder_of(code).decode(_positive_for_zero(config, llrs), own)
        frames.append(_output_frame(mode, decoded))
    output = stream_of(config.output_layout.data[0], *zip(*frames, strict=True))
    taps = {} if dump is None else {"posteriors": Stream({"value": dump}, sizes)}
    return StreamResult(output, dict(saturations), taps)


def floating_stream(config: LdpcConfig, stream: Stream) -> StreamResult:
    """Sum-product in the core's place in a chain. ``stream`` holds natural LLRs."""
    in_codeword_order = _sum_product(config)

    def decode(code: FecCode, llrs: NDArray[Any]) -> Decoded:
        return in_codeword_order(code, from_groups(code, llrs.reshape(-1, GROUP_BITS)))

    frames = [
        _output_frame(mode, decode(code, x) if code else None)
        for code, mode, x in port_frames(config, stream, _frame_llrs)
    ]
    return StreamResult(stream_of(config.output_layout.data[0], *zip(*frames, strict=True)))
