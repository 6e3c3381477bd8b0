"""DVB-T's inner interleavers and mapper on whole symbols, and the way back for LLRs.

``first_symbol`` is the number of the first symbol in its frame. Only its parity matters.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bytes, Order, as_bits, as_blocks, as_words
from goldcell.refmodel.base.gather import gathered
from goldcell.refmodel.interleave.t_inner.kernel import deinterleave_bytes
from goldcell.refmodel.ofdm.carriers import generated_addresses
from goldcell.refmodel.standards.dvbt import dvbt_table
from goldcell.refmodel.standards.dvbt_mode import TConstellation, TMode, data_cells


def _frozen(order: Order) -> Order:
    order.flags.writeable = False
    return order


@cache
def symbol_positions(fft: str, odd: bool) -> Order:
    """Where the symbol interleaver puts each word of an even or an odd symbol."""
    generator = dvbt_table("modes")[fft]["symbol_interleaver"]
    addresses = generated_addresses(tuple(generator["taps"]), tuple(generator["wires"]))
    addresses = addresses[addresses < data_cells(fft)]
    return _frozen(np.argsort(addresses) if odd else addresses)


@cache
def block_order(qam: TConstellation, priority: str = "hp") -> Order:
    """For each bit of a stream as sent, its place in the bit interleaver's flat ``[126, bit]``."""
    table, lanes = dvbt_table("bit_interleaver"), np.array(qam.substreams(priority))
    words = (np.arange(table["block"])[:, None] - np.take(table["offsets"], lanes)) % table["block"]
    return _frozen((words * qam.bits + lanes).ravel())


@cache
def sent_order(mode: TMode, odd: bool, priority: str = "hp") -> Order:
    """For each bit of a stream as sent, its place in one received symbol's flat ``[cell, bit]``."""
    bits = mode.bits_per_cell
    places = symbol_positions(mode.fft, odd)[:, None] * bits + np.arange(bits)
    blocks = places.reshape(-1, dvbt_table("bit_interleaver")["block"] * bits)
    return _frozen(blocks[:, block_order(mode.constellation, priority)].ravel())


def by_parity(rows: NDArray[Any], even: Order, odd: Order, first_symbol: int) -> NDArray[Any]:
    """Each symbol's row, read in the order for its parity."""
    return gathered(rows, np.array([even, odd], np.uint32), first_symbol % 2)


def coded_words(mode: TMode, bits: ArrayLike, lp_bits: ArrayLike | None = None) -> Bytes:
    """``[symbol, cell]`` words of coded bits, the first on top; hp bits above lp bits."""
    streams = [x for x in (bits, lp_bits) if x is not None]
    if len(streams) != len(mode.priorities):
        raise InputError(f"hierarchy={mode.hierarchy} takes {len(mode.priorities)} stream(s)")
    columns: list[Bytes] = []
    for priority, stream in zip(mode.priorities, streams, strict=True):
        flat, size = as_bits("the coded bits", stream).ravel(), mode.coded_bits(priority)
        if len(flat) % size:
            raise InputError(f"coded bits must fill whole symbols of {size}, not {len(flat)}")
        columns += list(flat.reshape(-1, size // mode.data_cells).T)
    if len(columns[0]) != len(columns[-1]):
        raise InputError("the hp and lp bits must fill the same number of symbols")
    words = columns[0].copy()
    for column in columns[1:]:
        words += words
        words += column
    return words.reshape(-1, mode.data_cells)


def interleave_bits(mode: TMode, words: ArrayLike) -> Bytes:
    """The demultiplexer and the bit interleavers, on the result of :func:`coded_words`."""
    qam, table = mode.constellation, dvbt_table("bit_interleaver")
    given = as_words("words", words, qam.bits, mode.data_cells)
    blocks, top = given.reshape(-1, table["block"]), qam.bits - 1
    interleaved = np.zeros_like(blocks)
    lanes = [lane for priority in mode.priorities for lane in qam.substreams(priority)]
    for place, lane in enumerate(lanes):
        substream = (blocks >> (top - place) & 1) * np.uint8(1 << (top - lane))
        interleaved |= np.roll(substream, -table["offsets"][lane], axis=1)
    return interleaved.reshape(given.shape)


def interleave_symbols(mode: TMode, words: ArrayLike, first_symbol: int = 0) -> Bytes:
    rows = as_words("words", words, mode.bits_per_cell, mode.data_cells)
    # The rule of odd symbols is the inverse of that of even ones.
    even, odd = symbol_positions(mode.fft, True), symbol_positions(mode.fft, False)
    return by_parity(rows.reshape(-1, mode.data_cells), even, odd, first_symbol)


def map_cells(mode: TMode, words: ArrayLike, dtype: Any = np.complex64) -> NDArray[Any]:
    points = mode.constellation.points.astype(dtype)
    return np.take(points, as_words("words", words, mode.bits_per_cell))


def modulate(
    mode: TMode, bits: ArrayLike, lp_bits: ArrayLike | None = None, first_symbol: int = 0
) -> dict[str, NDArray[Any]]:
    """Every stage from coded bits to cells, each as ``[symbol, cell]``."""
    coded = coded_words(mode, bits, lp_bits)
    interleaved = interleave_bits(mode, coded)
    words = interleave_symbols(mode, interleaved, first_symbol)
    stages = {"inner_coded": coded, "bit_interleaved": interleaved, "cell_words": words}
    return {**stages, "cells": map_cells(mode, words)}


def deinterleave(
    mode: TMode, llr: ArrayLike, priority: str = "hp", first_symbol: int = 0
) -> NDArray[Any]:
    """A stream's LLRs, flat and in sent order, from ``[symbol, cell, bit]`` or ``[cell, bit]``."""
    values, size = as_blocks("llr", llr, mode.bits_per_cell), mode.data_cells * mode.bits_per_cell
    if values.size % size:
        raise InputError(
            f"llr must be whole symbols of {mode.data_cells} cells, not {values.shape}"
        )
    rows, table = values.reshape(-1, size), dvbt_table("bit_interleaver")
    if rows.dtype != np.int8:
        even, odd = (sent_order(mode, parity, priority) for parity in (False, True))
        return by_parity(rows, even, odd, first_symbol).ravel()
    lanes = np.array(mode.constellation.substreams(priority))
    cells = np.array([symbol_positions(mode.fft, odd) for odd in (False, True)], np.uint32)
    places = (cells * mode.bits_per_cell).reshape(2, -1, table["block"])
    out = np.empty((len(rows), mode.data_cells * len(lanes)), np.int8)
    rows, delays = np.require(rows, requirements=["C", "W"]), np.take(table["offsets"], lanes)
    deinterleave_bytes(rows, places, first_symbol % 2, lanes, delays, out)
    return out.ravel()
