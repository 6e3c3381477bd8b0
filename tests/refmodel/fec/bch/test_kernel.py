"""The BCH decoder: what it must correct, and what it must not claim to."""

import numpy as np
import pytest
from support.paths import DATA

from goldcell.errors import InputError
from goldcell.refmodel.fec.bch.encoder import bch_encode, bch_generator
from goldcell.refmodel.fec.bch.model import bch_decode
from goldcell.refmodel.fec.bch.spec import plain_bch_decode
from goldcell.refmodel.fec.galois import divide, field_of, multiply
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.standards.t2_modes import RATES

CODES = [FecCode(frame, rate) for frame, rates in RATES.items() for rate in rates]
CODES.append(FecCode("short", "1/4"))
SHORT = FecCode("short", "1/2")
every_code = pytest.mark.parametrize("code", CODES, ids=lambda code: f"{code.frame}-{code.rate}")
both_decoders = pytest.mark.parametrize("decode", [bch_decode, plain_bch_decode])


def damaged(code, counts, rng):
    messages = rng.integers(0, 2, (len(counts), code.k_bch), np.uint8)
    words = bch_encode(code, messages)
    for word, count in zip(words, counts, strict=True):
        word[rng.choice(len(word), count, replace=False)] ^= 1
    return messages, words


def word_of(code, polynomial):
    return np.array([polynomial >> power & 1 for power in range(code.k_ldpc)][::-1], np.uint8)


def remainder(polynomial, generator):
    while (excess := polynomial.bit_length() - generator.bit_length()) >= 0:
        polynomial ^= generator << excess
    return polynomial


def test_field_arithmetic_has_the_known_values_of_gf256():
    field = field_of(0x11D)
    assert field.powers[[8, 25, 254]].tolist() == [0x1D, 0x03, 0x8E]
    assert (multiply(field, 0x8E, 2), multiply(field, 0, 7), divide(field, 1, 2)) == (1, 0, 0x8E)


@pytest.mark.parametrize(("polynomial", "words"), [(0x11B, "not primitive"), (1 << 17, "degree")])
def test_bad_field_is_refused(polynomial, words):
    with pytest.raises(InputError, match=words):
        field_of(polynomial)


@every_code
def test_up_to_t_errors_are_corrected_and_counted(code):
    counts = list(range(code.bch_t + 1)) * 3
    messages, words = damaged(code, counts, np.random.default_rng(1))
    received = words.copy()
    decoded, errors = bch_decode(code, words)
    assert errors.tolist() == counts
    assert np.array_equal(decoded, messages)
    assert np.array_equal(words, received)


@every_code
def test_more_errors_fail_and_leave_the_message_alone(code):
    counts = [code.bch_t + 1, code.bch_t + 2, 25, 100, code.k_ldpc // 2] * 4
    _, words = damaged(code, counts, np.random.default_rng(2))
    decoded, errors = bch_decode(code, words)
    assert (errors == -1).all()
    assert np.array_equal(decoded, words[:, : code.k_bch])


@pytest.mark.parametrize(
    "code", [SHORT, FecCode("normal", "1/2"), FecCode("normal", "2/3")], ids=str
)
def test_plain_twin_agrees(code):
    _, words = damaged(code, [*range(15), 40], np.random.default_rng(3))
    for fast, plain in zip(bch_decode(code, words), plain_bch_decode(code, words), strict=True):
        assert np.array_equal(fast, plain)


@both_decoders
def test_search_reaches_both_ends_of_the_word_and_of_the_message(decode):
    word = np.zeros(SHORT.k_ldpc, np.uint8)
    word[[0, 1, 2, 500, 1000, 3000, 5000, 7031, 7032, 7100, 7198, 7199]] = 1
    message, errors = decode(SHORT, word)
    assert errors == 12
    assert not message.any()


@both_decoders
def test_known_parity_is_a_codeword(decode):
    message, errors = decode(SHORT, word_of(SHORT, 0x14062DBEA9869B262CD23A39069528FE7D7D11905A5))
    assert errors == 0
    assert np.flatnonzero(message).tolist() == [SHORT.k_bch - 1]


@both_decoders
@pytest.mark.parametrize("inside", [0, 1 << 7000 | 1 << 300])
def test_error_located_before_the_first_bit_is_a_failure(decode, inside):
    parity = remainder(1 << 7200, bch_generator(SHORT))
    assert parity.bit_count() == 85
    word = word_of(SHORT, parity ^ inside)
    message, errors = decode(SHORT, word)
    assert errors == -1
    assert np.array_equal(message, word[: SHORT.k_bch])


@both_decoders
def test_errors_whose_first_syndrome_is_zero_are_corrected(decode):
    """The field polynomial has weight 5, and leaves the locator without its term in x."""
    message, errors = decode(SHORT, word_of(SHORT, SHORT.bch_factors[0] << 1000))
    assert errors == 5
    assert not message.any()


@both_decoders
def test_word_that_only_the_last_syndrome_sees_is_a_failure(decode):
    product = 1
    for factor in SHORT.bch_factors[:-1]:
        terms = [product << power for power in range(15) if factor >> power & 1]
        product = np.bitwise_xor.reduce(np.array(terms, object))
    assert decode(SHORT, word_of(SHORT, product))[1] == -1


def test_gnu_radio_words_are_corrected():
    case = np.load(DATA / "t2-bicm" / "short-16qam-35-rot.npz")
    words = case["bch"].copy()
    words[1, ::1000] ^= 1
    messages, errors = bch_decode(FecCode("short", "3/5"), words)
    assert errors.tolist() == [0, 10, 0]
    assert np.array_equal(messages, case["scrambled"])


@pytest.mark.parametrize("shape", [(), (0,), (2, 3)])
def test_leading_axes_are_kept(shape):
    messages, errors = bch_decode(SHORT, np.zeros((*shape, SHORT.k_ldpc), np.uint8))
    assert (messages.shape, errors.shape) == ((*shape, SHORT.k_bch), shape)


@pytest.mark.parametrize(
    ("bits", "words"), [(np.zeros(7032), "7200 values"), (np.full(7200, 2), "only 0 and 1")]
)
def test_bad_words_are_refused(bits, words):
    with pytest.raises(InputError, match=words):
        bch_decode(SHORT, bits)
