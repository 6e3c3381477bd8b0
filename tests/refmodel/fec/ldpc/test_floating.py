"""The sum-product decoder against its plain twin, the textbook, and GNU Radio's codewords."""

import numpy as np
import pytest
from support.paths import DATA

from goldcell.errors import InputError
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.families import ccsds_code, nr_code, wifi_code
from goldcell.refmodel.fec.ldpc.floating import SumProductDecoder
from goldcell.refmodel.fec.ldpc.floating_spec import PlainSumProductDecoder, boxplus
from goldcell.refmodel.fec.ldpc.staircase import as_ldpc_code
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.standards.t2_modes import RATES

CODES = [FecCode(frame, rate) for frame, rates in RATES.items() for rate in rates]
CODES.append(FecCode("short", "1/4"))
SHORT = FecCode("short", "1/2")
every_code = pytest.mark.parametrize("code", CODES, ids=lambda code: f"{code.frame}-{code.rate}")


def codeword(code, rng):
    return ldpc_encode(code, rng.integers(0, 2, code.k_ldpc, np.uint8))


def bpsk_llrs(code, word, ebn0_db, rng):
    variance = code.n_ldpc / code.k_ldpc / 2 / 10 ** (ebn0_db / 10)
    return 2 * (1 - 2.0 * word + np.sqrt(variance) * rng.standard_normal(len(word))) / variance


def above_shannon(code, margin_db):
    """Eb/N0 in dB, counted from the limit of a real Gaussian channel."""
    rate = code.k_ldpc / code.n_ldpc
    return 10 * np.log10((4**rate - 1) / (2 * rate)) + margin_db


def started(kind, code, llrs):
    decoder = kind(as_ldpc_code(code))
    decoder.start(llrs)
    return decoder


class Textbook:
    """The tanh rule on a list of edges. It shares nothing with the package but the code table."""

    def __init__(self, code):
        n, k, m = code.n_ldpc, code.k_ldpc, np.arange(360)
        j = np.arange(n - k)
        table = [(group, x) for group, row in enumerate(code.ldpc_rows) for x in row]
        self.check = np.concatenate([j, j[1:], *((x + m * code.q) % (n - k) for _, x in table)])
        self.bit = np.concatenate([k + j, k + j[:-1], *(360 * group + m for group, _ in table)])
        self.flooding = [np.arange(len(self.bit))]
        self.layered = [np.flatnonzero(self.check % code.q == i) for i in range(code.q)][::-1]

    def posteriors(self, llrs, schedule, iterations):
        total, messages = llrs.copy(), np.zeros(len(self.bit))
        for edges in schedule * iterations:
            check, bit = self.check[edges], self.bit[edges]
            factors = np.tanh((total[bit] - messages[edges]) / 2)
            products = np.ones(len(llrs))
            np.multiply.at(products, check, factors)
            renewed = 2 * np.arctanh(np.clip(products[check] / factors, -1 + 1e-15, 1 - 1e-15))
            np.add.at(total, bit, renewed - messages[edges])
            messages[edges] = renewed
        return total


@pytest.mark.parametrize(
    ("frame", "rate", "q", "edges"), [("normal", "5/6", 30, 237_599), ("short", "1/2", 25, 48_599)]
)
def test_layers_hold_every_edge(frame, rate, q, edges):
    layers = as_ldpc_code(FecCode(frame, rate)).layers
    assert (len(layers), 360 * sum(map(len, layers)) - 1) == (q, edges)


def test_boxplus_is_the_tanh_rule():
    a, b = np.random.default_rng(0).normal(0, 4, (2, 1000))
    assert boxplus(a, b) == pytest.approx(2 * np.arctanh(np.tanh(a / 2) * np.tanh(b / 2)), abs=1e-9)


@every_code
def test_posteriors_equal_the_textbook(code):
    rng = np.random.default_rng(1)
    llrs = bpsk_llrs(code, codeword(code, rng), above_shannon(code, 1.0), rng)
    decoder, textbook = started(SumProductDecoder, code, llrs), Textbook(code)
    assert decoder.iterate(4) == (4, False)
    expected = textbook.posteriors(llrs, textbook.layered, 4)
    assert np.abs(llrs + decoder.extrinsic() - expected).max() < 1e-4


@every_code
def test_noisy_frame_is_decoded_as_by_the_plain_twin(code):
    rng = np.random.default_rng(2)
    word = codeword(code, rng)
    llrs = bpsk_llrs(code, word, above_shannon(code, 2.8), rng)
    fast, plain = (started(k, code, llrs) for k in (SumProductDecoder, PlainSumProductDecoder))
    assert (fast.hard_bits() != word).mean() > 0.005
    iterations, decoded = fast.iterate(50)
    assert (iterations, decoded) == plain.iterate(50)
    assert decoded
    assert np.array_equal(fast.hard_bits(), word)
    np.testing.assert_allclose(fast.extrinsic(), plain.extrinsic(), rtol=1e-4, atol=1e-3)


OTHER_CODES = [
    *(nr_code(2, z, 9) for z in (2, 3, 13, 16, 32, 36)),
    wifi_code(648, "5/6"),
    ccsds_code(1280, "4/5"),
    as_ldpc_code(FecCode("short", "2/15", "atsc3")),
]


def noisy_rows(code, frames, variance):
    rng = np.random.default_rng(12)
    words = ldpc_encode(code, rng.integers(0, 2, (frames, code.k)))
    noise = np.sqrt(variance) * rng.standard_normal((frames, code.sent_bits))
    return words, 2 * (1 - 2.0 * words[:, code.sent] + noise) / variance


@pytest.mark.parametrize("code", OTHER_CODES, ids=str)
def test_every_lifting_size_is_decoded_as_by_the_plain_twin(code):
    (word,), (llrs,) = noisy_rows(code, 1, 0.2 * (code.sent_bits / code.k))
    fast = started(SumProductDecoder, code, llrs)
    plain = started(PlainSumProductDecoder, code, code.with_unsent(llrs, np.inf))
    assert fast.iterate(3, early_stop=False) == plain.iterate(3, early_stop=False)
    np.testing.assert_allclose(fast.extrinsic(), plain.extrinsic(), rtol=1e-4, atol=1e-3)
    assert fast.iterate(50)[1]
    assert np.array_equal(fast.hard_bits(), word)


@pytest.mark.parametrize("early_stop", [True, False])
@pytest.mark.parametrize("lifting", [2, 5, 16, 18])
def test_frames_side_by_side_are_decoded_as_each_alone(lifting, early_stop):
    code = nr_code(2, lifting, 7)
    decoder, llrs = SumProductDecoder(code), noisy_rows(code, 40, 0.5)[1]
    together = decoder.decode_rows(llrs, 6, early_stop)
    assert 0 < together.converged.sum() < 40
    for row, bits, iterations, converged in zip(llrs, *together, strict=True):
        decoder.start(row)
        assert decoder.iterate(6, early_stop) == (iterations, converged)
        assert np.array_equal(decoder.hard_bits(), bits)


@pytest.mark.parametrize("scale", [1e-3, 1, 8, 30, 1e3, 1e6])
@pytest.mark.parametrize("rate", ["1/2", "5/6"])
def test_check_rule_is_exact_at_any_size_of_input(rate, scale):
    code, rng = FecCode("short", rate), np.random.default_rng(3)
    llrs = np.float32(scale * rng.standard_normal(code.n_ldpc))
    llrs[rng.random(code.n_ldpc) < 0.02] = 0
    fast, plain = (started(k, code, llrs) for k in (SumProductDecoder, PlainSumProductDecoder))
    assert fast.iterate(2) == plain.iterate(2)
    tolerance = 3e-5 + 5e-6 * min(scale, 1e4)
    assert np.abs(fast.extrinsic() - plain.extrinsic()).max() < tolerance


@every_code
def test_good_frame_stays_good(code):
    word = codeword(code, np.random.default_rng(4))
    for size in (31, np.inf):
        decoder = started(SumProductDecoder, code, size * (1 - 2.0 * word))
        assert decoder.iterate(50) == (0, True)
        assert decoder.iterate(50, early_stop=False) == (50, True)
        assert np.array_equal(decoder.hard_bits(), word)
        assert np.isfinite(decoder.extrinsic()).all()


@every_code
def test_one_wrong_bit_is_noticed_and_outvoted_however_sure(code):
    """A message limit below the channel's would leave such bits wrong: an error floor."""
    word = codeword(code, np.random.default_rng(5))
    decoder = SumProductDecoder(code)
    for position in (0, code.k_ldpc - 1, code.k_ldpc, code.n_ldpc - 2, code.n_ldpc - 1):
        for size in (50, np.inf):
            llrs = size * (1 - 2.0 * word)
            llrs[position] *= -1
            decoder.start(llrs)
            assert decoder.iterate(0) == (0, False)
            assert decoder.iterate(20)[1]
            assert np.array_equal(decoder.hard_bits(), word)


def test_check_zero_has_no_parity_bit_before_it():
    """Flipping the whole staircase breaks check 0 alone."""
    word = codeword(SHORT, np.random.default_rng(6))
    word[SHORT.k_ldpc :] ^= 1
    assert started(SumProductDecoder, SHORT, 1 - 2.0 * word).iterate(0) == (0, False)


@pytest.mark.parametrize("size", [5, 1e3, np.inf])
def test_erasures_are_filled(size):
    rng = np.random.default_rng(7)
    word = codeword(SHORT, rng)
    llrs = np.where(rng.random(len(word)) < 0.45, 0, size * (1 - 2.0 * word))
    decoder = started(SumProductDecoder, SHORT, llrs)
    assert decoder.iterate(50)[1]
    assert np.array_equal(decoder.hard_bits(), word)


@pytest.mark.parametrize("name", ["256qam-23-normal-rayleigh", "64qam-35-short-rayleigh"])
def test_gnu_radio_codeword_is_recovered(name):
    case = np.load(DATA / "cells" / f"{name}.npz")
    code, word = FecCode(str(case["frame"]), str(case["rate"])), case["ldpc"][0]
    llrs = bpsk_llrs(code, word, 2.6, np.random.default_rng(8))
    decoder = started(SumProductDecoder, code, llrs)
    assert decoder.iterate(50)[1]
    assert np.array_equal(decoder.hard_bits(), word)


def test_new_channel_llrs_keep_the_messages_and_a_new_frame_does_not():
    rng = np.random.default_rng(9)
    word = codeword(SHORT, rng)
    first, second = (bpsk_llrs(SHORT, word, 0.5, rng) for _ in range(2))
    fast, plain = (started(k, SHORT, first) for k in (SumProductDecoder, PlainSumProductDecoder))
    for decoder in (fast, plain):
        decoder.iterate(3)
        before = decoder.extrinsic()
        decoder.replace_channel(second)
        assert np.array_equal(decoder.extrinsic(), before)
        decoder.iterate(3)
    np.testing.assert_allclose(fast.extrinsic(), plain.extrinsic(), atol=1e-4)

    fresh = started(SumProductDecoder, SHORT, first)
    fresh.iterate(5)
    fast.start(first)
    fast.iterate(2)
    fast.iterate(3)
    assert np.array_equal(fast.extrinsic(), fresh.extrinsic())


@pytest.mark.parametrize(
    ("llrs", "words"),
    [
        (np.zeros(100), "16200 values"),
        (np.zeros((2, 16200)), "one frame"),
        (np.zeros(16200, complex), "real numbers"),
        (np.full(16200, np.nan), "NaN"),
    ],
)
def test_bad_llrs_are_refused(llrs, words):
    with pytest.raises(InputError, match=words):
        SumProductDecoder(SHORT).start(llrs)


def test_bad_calls_are_refused():
    with pytest.raises(InputError, match="no frame yet"):
        SumProductDecoder(SHORT).iterate(1)
    with pytest.raises(InputError, match="iterations must be"):
        started(SumProductDecoder, SHORT, np.ones(16200)).iterate(-1)


@pytest.mark.slow
def test_waterfall_is_that_of_flooding_with_twice_the_iterations():
    rng, textbook = np.random.default_rng(10), Textbook(SHORT)
    failed = np.zeros((100, 2), bool)
    for frame in failed:
        word = codeword(SHORT, rng)
        llrs = bpsk_llrs(SHORT, word, 0.7, rng)
        decoder = started(SumProductDecoder, SHORT, llrs)
        decoder.iterate(50)
        flooded = textbook.posteriors(llrs, textbook.flooding, 100) < 0
        frame[:] = (decoder.hard_bits() != word).any(), (flooded != word).any()
    assert 10 <= failed[:, 1].sum() <= 90
    assert (failed[:, 0] != failed[:, 1]).sum() <= 5


@pytest.mark.slow
@every_code
def test_no_floor_on_a_fading_channel(code):
    """Fading with erasures, well above threshold, gives LLRs from 0 to the hundreds."""
    rng, decoder = np.random.default_rng(11), SumProductDecoder(code)
    snr = 10 ** ((8 + 14 * (code.k_ldpc / code.n_ldpc) ** 2) / 10) / 4
    for _ in range(500):
        word = codeword(code, rng)
        mean = 4 * snr * rng.exponential(size=len(word)) * (rng.random(len(word)) > 0.05)
        decoder.start(mean * (1 - 2.0 * word) + np.sqrt(2 * mean) * rng.standard_normal(len(word)))
        assert decoder.iterate(50)[1]
        assert np.array_equal(decoder.hard_bits(), word)
