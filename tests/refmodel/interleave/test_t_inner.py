"""DVB-T's inner interleavers, mapper and data carriers, against GNU Radio and the rules."""

import numpy as np
import pytest
from support.dvbt_cases import NAMES, load_case

from goldcell.errors import InputError
from goldcell.refmodel.interleave.t_inner import interleaver as inner
from goldcell.refmodel.ofdm.t_frame import data_carriers
from goldcell.refmodel.standards.dvbt_mode import TMode


def bits_of(words, count):
    return np.unpackbits(words[..., None], axis=-1)[..., 8 - count :]


@pytest.mark.parametrize("name", NAMES)
def test_gnu_radios_words_deinterleave_to_its_coded_bits_and_back(name):
    case = load_case(name)
    mode, words = case.mode, case.arrays["cell_words"]
    coded = inner.deinterleave(mode, bits_of(words, mode.bits_per_cell))
    for stage, array in inner.modulate(mode, coded).items():
        assert case.matches(stage, array), stage
    later = coded[mode.coded_bits() :]
    assert np.array_equal(inner.modulate(mode, later, first_symbol=1)["cell_words"], words[1:])
    assert np.array_equal(
        inner.deinterleave(mode, bits_of(words[1:], mode.bits_per_cell), first_symbol=1), later
    )


@pytest.mark.parametrize("name", NAMES)
def test_data_cells_lie_on_gnu_radios_carriers(name):
    case = load_case(name)
    for symbol, carriers in enumerate(case.arrays["carriers"]):
        found = carriers[data_carriers(case.mode.fft, symbol)]
        np.testing.assert_allclose(found, case.arrays["cells"][symbol], atol=1e-5)


@pytest.mark.parametrize(("modulation", "lp_bits"), [("16qam", 2), ("64qam", 4)])
def test_hierarchical_bits_go_where_the_standards_formula_puts_them(modulation, lp_bits):
    mode = TMode(fft="2k", modulation=modulation, hierarchy=2)
    rng = np.random.default_rng(0)
    hp, lp = (rng.integers(0, 2, 2 * 1512 * count, np.uint8) for count in (2, lp_bits))
    substreams = np.empty((2 * 1512, 2 + lp_bits), np.uint8)
    for n, bit in enumerate(hp):
        substreams[n // 2, n % 2] = bit
    half = lp_bits // 2
    for n, bit in enumerate(lp):
        substreams[n // lp_bits, n % lp_bits // half + 2 * (n % half) + 2] = bit
    stages = inner.modulate(mode, hp, lp)
    found = bits_of(stages["bit_interleaved"], 2 + lp_bits).reshape(-1, 2 + lp_bits)
    for (word, lane), bit in np.ndenumerate(found):
        offset = (0, 63, 105, 42, 21, 84)[lane]
        assert bit == substreams[word - word % 126 + (word + offset) % 126, lane]
    received = bits_of(stages["cell_words"], 2 + lp_bits)
    assert np.array_equal(inner.deinterleave(mode, received, "hp"), hp)
    assert np.array_equal(inner.deinterleave(mode, received, "lp"), lp)


@pytest.mark.parametrize(
    ("modulation", "alpha", "energy"),
    [("16qam", 1, 10), ("16qam", 2, 20), ("16qam", 4, 52), ("64qam", 2, 60), ("64qam", 4, 108)],
)
def test_alpha_moves_the_quadrants_apart(modulation, alpha, energy):
    points = TMode(modulation=modulation, hierarchy=alpha).constellation.points
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    first_quadrant = points[: len(points) // 4] * energy**0.5
    assert first_quadrant.real.min() == first_quadrant.imag.min() == pytest.approx(alpha)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TMode(modulation="qpsk", hierarchy=1), "needs modulation=16qam"),
        (lambda: inner.modulate(TMode(), np.zeros(100)), "whole symbols of 36288"),
        (lambda: inner.modulate(TMode(hierarchy=1), np.zeros(12096)), "takes 2"),
        (lambda: inner.deinterleave(TMode(), np.zeros((6048, 6)), "lp"), "no lp stream"),
        (lambda: inner.deinterleave(TMode(), np.zeros((6047, 6))), "whole symbols"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
