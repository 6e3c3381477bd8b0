"""The bit-true MIMO demapper, on a port's stream or on a user's arrays."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.framing import numbers_of, per_frame, stored_lengths
from goldcell.refmodel.base.streams import ArrayResult, Arrays, Ints, Stream, StreamResult
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.kernel import FastMimoDemapper
from goldcell.refmodel.mapping.port_cells import noise_variances, parts_of, snr_codes
from goldcell.refmodel.mapping.qam.config import MAX_FRAME_CELLS
from goldcell.refmodel.mapping.qam.kernel_steps import down
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.runtime.jit import cached_njit

_demapper = lru_cache(maxsize=64)(FastMimoDemapper)
_PIECE = 144 * 64  # channel uses: whole tiles, whose raw values stay in cache
_WEAK_GAIN = 1 / 32  # of full scale: input that stays below leaves five bits unused


@cached_njit(fastmath={"nsz"})
def _quantise(parts: Any, scale: Any, low: Any, high: Any, raw: Ints) -> int:
    """Counts the values that do not fit, NaN among them."""
    clipped = np.int32(0)
    for k in range(len(raw)):
        x = np.rint(parts[k] * scale)
        kept = x if x > low else low
        kept = kept if kept < high else high
        clipped = down(clipped + (kept != x), 0)
        raw[k] = np.int32(kept)
    return int(clipped)


def check_shapes(y: NDArray[Any], h: NDArray[Any]) -> None:
    if y.ndim not in (2, 3) or y.shape[-1] != 2:
        raise InputError(f"y must have shape [n, rx] = [n, 2], not {list(y.shape)}")
    if h.shape not in ((*y.shape, 2), (2, 2), (1, 2, 2)):
        raise InputError(
            f"h must have shape [n, rx, tx] = {[*y.shape, 2]}, or [2, 2] for all channel uses, "
            f"not {list(h.shape)}"
        )


def port_stream(y: Ints, h: Ints, lengths: Ints, log2_snr: Ints) -> Stream:
    """From raw values in the order of the parts of a complex array."""
    y, h = y.reshape(-1, 2, 2), h.reshape(-1, 4, 2)
    data = {"y_i": y[..., 0], "y_q": y[..., 1], "h_i": h[..., 0], "h_q": h[..., 1]}
    return Stream(data, lengths, {"log2_snr": log2_snr})


class ReceivedUses:
    """A user's arrays, checked and cut into frames. Quantises a piece at a time."""

    def __init__(self, config: MimoDemapperConfig, arrays: Arrays) -> None:
        y, h = numbers_of(arrays, "y"), numbers_of(arrays, "h")
        check_shapes(y, h)
        self._plan, self._y = config.plan, y.reshape(-1, 2)
        self.uses = len(self._y)
        self._h = np.broadcast_to(h.reshape(-1, 2, 2), (self.uses, 2, 2))
        if "lengths" in arrays:
            self.lengths = stored_lengths(arrays, "y", self.uses, MAX_FRAME_CELLS)
        else:
            self.lengths = np.diff([*range(0, self.uses, config.frame_cells), self.uses])
        block_ends = np.arange(1, len(y)) * y.shape[1] if y.ndim == 3 else []
        if not np.isin(block_ends, np.cumsum(self.lengths)).all():
            raise InputError(
                f"y has blocks of {y.shape[1]} channel uses, but a frame has {self.lengths[0]}; "
                "check bpcu, or set block_cells"
            )
        codes = snr_codes(per_frame("noise_var", noise_variances(arrays), self.lengths))
        self.log2_snr = np.clip(codes, LOG2_SNR.min_raw, LOG2_SNR.max_raw).astype(np.int64)
        noisy = int(np.sum(codes < LOG2_SNR.min_raw))
        self.saturations = Counter(input_cell=0, input_gain=0, input_noise=noisy, weak_gain=0)
        self.saturations.update(snr_ceiling=int(np.sum(codes > LOG2_SNR.max_raw)))

    def _raw(self, name: str, values: NDArray[Any], format: Format, start: int) -> tuple[Ints, int]:
        parts = parts_of(values).reshape(-1)
        raw, real = np.empty(len(parts), np.int16), parts.dtype.type
        scale, low, high = map(real, (1 / format.step, format.min_raw, format.max_raw))
        clipped = _quantise(parts, scale, low, high, raw)
        if clipped and not np.isfinite(parts).all():
            use, *_ = place = tuple(np.argwhere(~np.isfinite(values))[0])
            cause = "NaN" if np.isnan(values[place]) else "infinite"
            raise InputError(f"{name} is {cause} at channel use {start + use}")
        return raw, clipped

    def pieces(self) -> Iterator[tuple[int, Ints, Ints]]:
        """Each piece's first use, and its flat ``y`` and ``h``."""
        plan, nonzero, strong = self._plan, False, False
        for start in range(0, self.uses, _PIECE):
            own = slice(start, start + _PIECE)
            y, cells = self._raw("y", self._y[own], plan.y_format, start)
            h, gains = self._raw("h", self._h[own], plan.h_format, start)
            self.saturations.update(input_cell=cells, input_gain=gains)
            if not strong:
                strong = np.abs(h).max() >= _WEAK_GAIN * -plan.h_format.min_raw
                nonzero = nonzero or bool(self._h[own].any())
            yield start, y, h
        self.saturations.update(weak_gain=int(nonzero and not strong))

    def stream(self) -> Stream:
        _, y, h = zip(*self.pieces(), strict=True)
        return port_stream(np.concatenate(y), np.concatenate(h), self.lengths, self.log2_snr)


def _demap(
    config: MimoDemapperConfig,
    lengths: Ints,
    log2_snr: Ints,
    pieces: Iterable[tuple[int, Ints, Ints]],
) -> tuple[Ints, Counter[str]]:
    demapper = _demapper(config)
    frames = demapper.frame_table(lengths, log2_snr)
    llr = np.empty((int(lengths.sum()), config.bpcu), np.int8 if config.llr_bits <= 8 else np.int16)
    saturations = Counter(distance=0, llr=0)
    for start, y, h in pieces:
        llrs, distant = demapper.demap(frames, start, y, h, llr[start : start + len(y) // 4])
        saturations.update(distance=distant, llr=llrs)
    return llr, saturations


def demap_stream(config: MimoDemapperConfig, stream: Stream) -> StreamResult:
    y, h = (
        np.stack([stream.data[f"{name}_i"], stream.data[f"{name}_q"]], axis=2).astype(np.int16)
        for name in "yh"
    )
    pieces = [(0, y.reshape(-1), h.reshape(-1))]
    llr, saturations = _demap(config, stream.lengths, stream.user["log2_snr"], pieces)
    return StreamResult(Stream({"llr": llr}, stream.lengths), dict(saturations))


def demap_arrays(config: MimoDemapperConfig, arrays: Arrays) -> ArrayResult:
    received = ReceivedUses(config, arrays)
    llr, saturations = _demap(config, received.lengths, received.log2_snr, received.pieces())
    outputs = {"llr": llr, "llr_step": np.array(config.llr_step)}
    return ArrayResult(outputs, {**received.saturations, **saturations})


def arrays_to_stream(
    config: MimoDemapperConfig, arrays: Arrays
) -> tuple[Stream, Mapping[str, int]]:
    received = ReceivedUses(config, arrays)
    return received.stream(), dict(received.saturations)
