"""A user's cells at the port of the DVB-T back end."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Mask, Reals
from goldcell.refmodel.base.framing import numbers_of
from goldcell.refmodel.base.streams import Arrays, Ints, Stream
from goldcell.refmodel.chains.t_backend.config import TBackendConfig
from goldcell.refmodel.interleave.t_parity.config import CONTINUES
from goldcell.refmodel.mapping.dvbt import model as demapper
from goldcell.refmodel.mapping.dvbt.port_frames import (
    check_fixed_modes,
    cut_into_frames,
    frames_of,
    stored_codes,
)
from goldcell.refmodel.mapping.dvbt.port_mode import ANY, CHOICES
from goldcell.refmodel.mapping.port_cells import check_cell_shapes, noise_variances
from goldcell.refmodel.standards.dvbt_mode import data_cells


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
