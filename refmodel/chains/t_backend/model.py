"""The DVB-T back end on a user's cells: whole, or one endless frame a piece at a time."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Mask, Reals
from goldcell.refmodel.base.config import ANY
from goldcell.refmodel.base.framing import numbers_of
from goldcell.refmodel.base.streams import Arrays, Codes, Ints, Saturating, Stream, frames_of
from goldcell.refmodel.chains.chain import Chain, Stages
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.fec.rs.model import decode_arrays
from goldcell.refmodel.fec.viterbi.model import ChunkedViterbi
from goldcell.refmodel.interleave.t_inner.model import CellLlrs
from goldcell.refmodel.interleave.t_inner.model import ChunkedDeinterleaver as InnerDeinterleaver
from goldcell.refmodel.interleave.t_outer.model import ChunkedDeinterleaver as OuterDeinterleaver
from goldcell.refmodel.interleave.t_parity.config import CONTINUES
from goldcell.refmodel.interleave.t_parity.model import ParityKeeper
from goldcell.refmodel.mapping.dvbt import model as demapper
from goldcell.refmodel.mapping.dvbt.port_frames import (
    check_fixed_modes,
    cut_into_frames,
    stored_codes,
)
from goldcell.refmodel.mapping.dvbt.port_mode import CHOICES
from goldcell.refmodel.mapping.gain_control import Stretches
from goldcell.refmodel.mapping.port_cells import check_cell_shapes, noise_by_cell, noise_variances
from goldcell.refmodel.standards.dvbt_mode import data_cells
from goldcell.refmodel.transport.packets import NO_PACKETS
from goldcell.refmodel.transport.t_descrambler.model import Descrambler


def with_first_symbol(config: TBackendConfig, arrays: Arrays) -> Arrays:
    """Cells begin with an even symbol, unless they say otherwise."""
    return {"first_symbol": np.array("even"), **arrays} if config.first_symbol == ANY else arrays


def _symbol_cells(config: TBackendConfig, lengths: Ints, user: Mapping[str, Ints]) -> Ints:
    return np.array(
        [data_cells(config.demapper.chosen("fft", x)) for _, x in frames_of(lengths, user)]
    )


def _whitened(arrays: Arrays, noise_var: Reals, starts: Ints) -> tuple[Arrays, Reals]:
    """The port takes one noise for a symbol. Weighting ``y`` and ``h`` keeps each cell's LLRs."""
    y, h = numbers_of(arrays, "y"), numbers_of(arrays, "h")
    check_cell_shapes(y, h)
    medians = np.array([np.median(x) for x in np.split(noise_var, starts[1:])])
    weights = np.sqrt(medians.repeat(np.diff(starts, append=y.size)) / noise_var).reshape(y.shape)
    return {**arrays, "y": y * weights, "h": (h if h.size > 1 else h.item()) * weights}, medians


def _by_symbol(config: TBackendConfig, arrays: Arrays) -> tuple[Arrays, Mask | None]:
    """If the noise changes within a stream: a frame for each symbol, and which of them continue."""
    noise_var, shape = noise_variances(arrays), numbers_of(arrays, "y").shape
    if len(noise_var) == 1:
        return arrays, None
    modes = stored_codes(config.demapper, arrays)
    lengths, modes = cut_into_frames(config.demapper, arrays, "y", shape, modes)
    sizes = _symbol_cells(config, lengths, modes)
    symbols, ends = -(-lengths // sizes), np.cumsum(lengths)
    starts = np.concatenate([*map(np.arange, ends - lengths, ends, sizes)])
    if len(noise_var) == ends[-1]:
        changes = np.flatnonzero(np.diff(noise_var)) + 1
        if np.isin(changes, ends).all():
            return arrays, None
        if np.isin(changes, starts).all():
            noise_var = noise_var[starts]
        elif "lengths" not in arrays and (lengths % sizes).any() and len(changes) < len(starts):
            return arrays, None  # streams end to end, which were cut within a symbol
        else:
            arrays, noise_var = _whitened(arrays, noise_var, starts)
    if len(noise_var) != len(starts):
        return arrays, None
    cut = {name: np.array(CHOICES[name], str)[x].repeat(symbols) for name, x in modes.items()}
    cut |= {"noise_var": noise_var, "lengths": np.diff(starts, append=ends[-1])}
    return {**arrays, **cut}, ~np.isin(starts + cut["lengths"], ends)


def _single_symbols(frames: Stream, sizes: Ints) -> Mask:
    """The frames of a symbol at most that another such follows, in the same mode."""
    is_single = frames.lengths <= sizes
    joins = is_single[:-1] & is_single[1:]
    for name in frames.user.keys() & CHOICES.keys() - {"first_symbol"}:
        joins &= np.diff(frames.user[name]) == 0
    return np.append(joins, False)


def arrays_to_stream(config: TBackendConfig, arrays: Arrays) -> tuple[Stream, Mapping[str, int]]:
    check_fixed_modes(config.demapper, arrays)
    arrays, continues = _by_symbol(config, with_first_symbol(config, arrays))
    stream, counts = demapper.arrays_to_stream(config.demapper, arrays)
    shape, sizes = np.shape(arrays["y"]), _symbol_cells(config, stream.lengths, stream.user)
    if len(shape) == 2 and min(shape) > 1 and (wrong := sizes[shape[1] % sizes > 0]).size:
        raise InputError(
            f"y has rows of {shape[1]} cells, but a symbol has {wrong[0]} data cells "
            "with this fft; check fft, and leave out the pilots"
        )
    if continues is None or not continues.any():
        continues = _single_symbols(stream, sizes)
    return replace(stream, user={**stream.user, CONTINUES.name: continues.view(np.uint8)}), counts


def llr_stages(config: TBackendConfig, parity: ParityKeeper, mode: Arrays) -> Stages:
    """Those behind the demapper, for one stream."""
    return {
        "parity": parity,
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


class ChunkedTBackend(Saturating):
    """A mode that is ``any`` comes with the first piece. Each piece may have its own noise."""

    def __init__(self, config: TBackendConfig) -> None:
        super().__init__()
        self._config, self._mode = config, dict[str, np.ndarray]()
        self._stretches = Stretches(config.input_layout)
        self._chain: Chain | None = None

    def _open(self, codes: Codes) -> Chain:
        self._parity = ParityKeeper(self._config.parity, codes)
        return Chain(
            {"demapper": self._demap, **llr_stages(self._config, self._parity, self._mode)}
        )

    def _demap(self, piece: Arrays) -> CellLlrs:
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
