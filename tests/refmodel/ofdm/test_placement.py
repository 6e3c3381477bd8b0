"""Where cells go, against GNU Radio's transmissions and the standard's cell counts."""

import itertools

import numpy as np
import pytest
from support.ofdm_cases import load

from goldcell.errors import InputError
from goldcell.refmodel.ofdm.carriers import cell_carriers, interleaved_positions
from goldcell.refmodel.ofdm.mode import FFT_SIZES, OfdmMode, ofdm_table
from goldcell.refmodel.ofdm.placement import NO_CELL, data_places, miso_pairs
from goldcell.refmodel.standards.prbs import bb_sequence

SISO_CASES = [
    "t2-1k-qpsk-12",
    "t2-2k-16qam-35",
    "t2-4k-64qam-23-tr",
    "t2-32k-256qam-23",
    "t2-lite-2k-qpsk-13",
]
MISO_CASE = "t2-8k-16qam-34-miso"


@pytest.mark.parametrize("name", [*SISO_CASES, MISO_CASE])
def test_gnu_radio_sends_every_cell_at_its_place(name):
    mode, cells, grids = load(name)
    assert grids[0].shape == (mode.symbols, mode.carriers)
    dummies = 1 - 2.0 * bb_sequence(mode.data_cells - len(cells)) + 1j
    assert np.array_equal(grids[0][data_places(mode)], np.append(cells, dummies))


def test_gnu_radio_codes_the_same_alamouti_pairs():
    mode, cells, (first, second) = load(MISO_CASE)
    places, numbers = miso_pairs(mode, len(cells))
    own = numbers != NO_CELL
    assert np.array_equal(np.sort(numbers[own]), np.arange(len(cells)))
    assert own.any(axis=1).all()
    assert not own.all()
    sent = cells[numbers]
    assert np.array_equal(first[places][own], sent[own])
    coded = np.stack([-sent[:, 1].conj(), sent[:, 0].conj()], axis=1)
    assert np.array_equal(second[places][own[:, ::-1]], coded[own[:, ::-1]])


def test_16k_interleaver_starts_as_that_of_gnu_radio():
    """No stored transmission has this size."""
    sources = [np.argsort(interleaved_positions(OfdmMode(fft="16k"), s, 8944)) for s in (0, 1)]
    assert sources[0][:12].tolist() == [
        0,
        8192,
        512,
        8448,
        16,
        8456,
        20,
        8201,
        2052,
        8451,
        2096,
        1316,
    ]
    assert sources[1][:12].tolist() == [
        0,
        8192,
        64,
        8320,
        512,
        8352,
        520,
        10,
        515,
        8244,
        4233,
        4386,
    ]


@pytest.mark.parametrize("miso", [False, True])
@pytest.mark.parametrize("fft", FFT_SIZES)
def test_pilots_leave_the_tabled_number_of_cells_in_every_mode(fft, miso):
    by_guard = ofdm_table("allowed_patterns")["miso" if miso else "siso"][fft]
    pairs = [(guard, pattern) for guard, patterns in by_guard.items() for pattern in patterns]
    tabled = ofdm_table("cells")[fft]
    for (guard, pattern), width, papr in itertools.product(pairs, tabled, ("off", "tr")):
        keys = {"guard": guard, "pilot_pattern": pattern, "extended": width == "extended"}
        mode = OfdmMode(fft=fft, miso=miso, papr=papr, data_symbols=17, **keys)
        expected = [mode.usable_cells(symbol) for symbol in range(mode.symbols)]
        if mode.has_closing_symbol:
            expected[-1] += tabled[width][pattern]["n_fc"] - tabled[width][pattern]["c_fc"]
        assert [len(cell_carriers(mode, s)) for s in range(mode.symbols)] == expected, mode
        assert not any(count % 2 for count in expected[:-1])


@pytest.mark.parametrize("fft", FFT_SIZES)
def test_no_place_is_used_twice(fft):
    mode = OfdmMode(fft=fft, guard="1/16", data_symbols=9)
    symbol, carrier = data_places(mode)
    assert np.count_nonzero(np.bincount(symbol * mode.carriers + carrier)) == mode.data_cells


@pytest.mark.parametrize(("first", "cells"), [(0, 1), (859, 1), (5000, 8100), (12000, None)])
def test_part_of_a_frame_is_a_slice_of_the_whole(first, cells):
    mode = OfdmMode(fft="2k", miso=True, data_symbols=8)
    whole = np.array(data_places(mode))[:, first:][:, :cells]
    assert np.array_equal(data_places(mode, cells, first), whole)
    places, numbers = miso_pairs(mode, cells, first)
    own = numbers != NO_CELL
    assert own.sum() == whole.shape[1]
    assert np.array_equal(np.array(places)[:, own], whole[:, numbers[own]])


def test_bad_requests_are_refused():
    mode = OfdmMode(fft="2k", data_symbols=7)
    with pytest.raises(InputError, match=f"holds {mode.data_cells} data cells"):
        data_places(mode, mode.data_cells, first=1)
    with pytest.raises(InputError, match="cells must be"):
        data_places(mode, 0)
    with pytest.raises(InputError, match="first cell must be"):
        data_places(mode, 1, -1)
    with pytest.raises(InputError, match="miso=true"):
        miso_pairs(mode)
    with pytest.raises(InputError, match="symbol must be"):
        cell_carriers(mode, mode.symbols)
