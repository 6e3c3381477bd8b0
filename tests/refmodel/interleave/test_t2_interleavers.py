import numpy as np
import pytest
from numpy.testing import assert_array_equal

from goldcell.errors import InputError
from goldcell.refmodel.fec.ldpc.staircase import as_ldpc_code
from goldcell.refmodel.interleave.t2_bit.interleaver import (
    cell_words,
    deinterleave_bits,
    deinterleave_to_columns,
    interleave_bits,
    plain_cell_words,
)
from goldcell.refmodel.interleave.t2_cell.interleaver import (
    cell_deinterleave,
    cell_interleave,
    deinterleave_cells,
    interleave_cells,
    sent_order,
    ti_block_sizes,
    time_interleave,
)
from goldcell.refmodel.ofdm.signals import Framing
from goldcell.refmodel.standards.constellations import MODULATIONS
from goldcell.refmodel.standards.t2_modes import RATES, T2Mode


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize(("frame", "rate"), [("normal", "3/5"), ("short", "1/3")])
def test_bit_interleaver_has_a_twin_and_an_inverse_for_any_type(frame, rate, modulation):
    mode, rng = T2Mode(frame=frame, rate=rate, modulation=modulation), np.random.default_rng(1)
    bits = rng.integers(0, 2, (2, mode.code.n_ldpc))
    assert_array_equal(cell_words(mode, bits), plain_cell_words(mode, bits), strict=True)
    for dtype in np.int8, np.float32:
        llrs = rng.normal(0, 20, bits.shape).astype(dtype)
        assert_array_equal(deinterleave_bits(mode, interleave_bits(mode, llrs)), llrs, strict=True)


@pytest.mark.parametrize("modulation", MODULATIONS)
@pytest.mark.parametrize(("frame", "rate"), [(f, rate) for f in RATES for rate in RATES[f]])
def test_the_short_cut_to_the_codes_columns(frame, rate, modulation):
    mode, rng = T2Mode(frame=frame, rate=rate, modulation=modulation), np.random.default_rng(1)
    for dtype in np.int8, np.int16:
        llrs = rng.integers(-128, 128, (2, mode.code.n_ldpc), dtype)
        found = deinterleave_to_columns(mode, interleave_bits(mode, llrs))
        wanted = as_ldpc_code(mode.code).to_columns(llrs).reshape(llrs.shape)
        assert_array_equal(found, wanted, strict=True)


@pytest.mark.parametrize("shape", [(1, 2025), (5, 2700), (3, 8100, 8), (17, 32400)])
def test_cell_and_time_interleavers_join_and_invert(shape):
    cells = np.arange(np.prod(shape), dtype=np.float32).reshape(shape)
    shuffled = cell_interleave(cells)
    sequence = time_interleave(shuffled)
    assert_array_equal(interleave_cells(cells), sequence, strict=True)
    assert_array_equal(cell_deinterleave(shuffled), cells, strict=True)
    assert_array_equal(deinterleave_cells(sequence, shape[1]), cells, strict=True)


@pytest.mark.parametrize("cells", [2025, 2700, 4050, 8100, 10800, 16200, 32400])
@pytest.mark.parametrize(("blocks", "ti_blocks"), [(1, 1), (17, 1), (11, 3), (4, 0)])
def test_the_order_of_a_whole_frame_is_that_of_its_ti_blocks(cells, blocks, ti_blocks):
    given = np.arange(blocks * cells).reshape(blocks, cells)
    parts = np.split(given, np.cumsum(ti_block_sizes(blocks, ti_blocks or blocks))[:-1])
    sent = np.concatenate([(interleave_cells if ti_blocks else cell_interleave)(x) for x in parts])
    order = sent_order(Framing(fec_blocks=blocks, ti_blocks=ti_blocks), cells)
    assert_array_equal(sent.ravel()[order], given)


@pytest.mark.parametrize(
    ("cells", "shifts"),
    [
        (10800, [0, 8192, 4096, 2048, 10240, 6144, 1024, 9216]),
        (2700, [0, 2048, 1024, 512, 2560, 1536, 256, 2304]),
    ],
)
def test_block_shifts_skip_addresses_past_the_block(cells, shifts):
    shuffled = cell_interleave(np.tile(np.arange(cells), (8, 1)))
    assert shuffled.argmin(axis=1).tolist() == shifts


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: interleave_cells(np.zeros((2, 100))), "2025, 2700, .*not 100"),
        (lambda: interleave_cells(np.zeros(2025)), "a row for each FEC block"),
        (lambda: interleave_cells(np.zeros((18, 32400))), "1 to 17 FEC blocks .*not 18"),
        (lambda: deinterleave_cells(np.zeros(2026), 2025), "multiple of 2025"),
        (lambda: deinterleave_bits(T2Mode(), np.zeros(64800)), r"8100, 8\)"),
        (lambda: interleave_bits(T2Mode(), np.zeros(16200)), "64800 values"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
