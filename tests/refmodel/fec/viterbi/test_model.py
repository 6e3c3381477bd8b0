"""The Viterbi decoder's model: known answers, its plain twin, and maximum likelihood."""

import itertools
import tracemalloc
from math import comb

import numpy as np
import pytest
from scipy import stats
from support.dvbt_cases import NAMES, load_case
from support.viterbi_configs import OTHER_CODES, random_keys, random_llrs

import goldcell
from goldcell.refmodel.fec.viterbi import butterflies
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.decoder import ViterbiDecoder
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.fec.viterbi.loss import TARGET_BER, measure_loss
from goldcell.refmodel.fec.viterbi.spec import decode_plain
from goldcell.refmodel.standards.dvbt import RATES


def bits_of(text):
    return np.array(list(text.replace(" ", "")), np.uint8)


def decode(llr, **keys):
    return goldcell.model("viterbi-decoder", {"llr": llr}, **keys).arrays["bits"]


def test_generators_are_octal_with_the_newest_input_on_top():
    assert np.array_equal(convolve(bits_of("1000000")).ravel(), bits_of("11 10 11 11 00 01 11"))
    assert np.array_equal(convolve(bits_of("100"), (7, -5)).ravel(), bits_of("10 11 10"))


@pytest.mark.parametrize("llr_bits", [1, 5])
def test_puncturing_order_and_gaps_that_count_as_nothing(llr_bits):
    message, sent = bits_of("101100000000"), bits_of("1100101000111100")
    assert np.array_equal(puncture(convolve(message), "3/4"), sent)
    assert np.array_equal(decode(1 - 2 * sent.astype(int), rate="3/4", llr_bits=llr_bits), message)


@pytest.mark.parametrize("name", NAMES)
def test_gnu_radios_coded_bits_decode_to_its_bytes(name):
    case = load_case(name)
    words = case.arrays["inner_coded"].reshape(-1, 1)
    sent = np.unpackbits(words, axis=1)[:, -case.mode.bits_per_cell :].ravel()
    bits = decode(1 - 2 * sent.astype(int), rate=case.mode.rate, llr_bits=1)
    assert len(bits) > 5000
    assert np.array_equal(bits, np.unpackbits(case.arrays["outer_interleaved"])[: len(bits)])


@pytest.mark.parametrize("rate", RATES)
def test_ties_break_alike_in_both_twins(rate):
    config, llr = (
        ViterbiConfig(rate=rate, traceback=24),
        np.random.default_rng(1).integers(-1, 2, 900),
    )
    assert np.array_equal(decode(llr, rate=rate, traceback=24), decode_plain(config, rate, llr))
    assert not decode(np.zeros(50, int), rate=rate).any()


def assert_twins_agree(keys):
    config = ViterbiConfig(**keys)
    for count in (40, 301, 700):
        llr = random_llrs(config, count, count)
        assert np.array_equal(decode(llr, **keys), decode_plain(config, config.rate, llr))


@pytest.mark.parametrize("seed", range(24))
def test_the_twins_agree(seed):
    assert_twins_agree(random_keys(seed))


@pytest.mark.parametrize("survivors", [2, 9, 63])
def test_the_reduced_twins_agree(survivors):
    for seed in range(4):
        assert_twins_agree(random_keys(seed) | {"survivors": survivors})


@pytest.mark.slow
@pytest.mark.parametrize("generators", [*OTHER_CODES, "561,753,711,777"])
def test_the_twins_agree_on_other_codes(generators):
    for seed in range(16):
        assert_twins_agree(random_keys(seed, generators) | ({"survivors": 3} if seed > 12 else {}))


@pytest.mark.parametrize("terminated", [False, True])
@pytest.mark.parametrize("rate", RATES)
def test_a_short_frame_gets_the_likeliest_of_all_messages(rate, terminated):
    messages = np.array(list(itertools.product((0, 1), repeat=8)), np.uint8)
    tail = np.zeros(6 * terminated, np.uint8)
    codewords = np.array([puncture(convolve(np.append(m, tail)), rate) for m in messages])
    config = ViterbiConfig(rate=rate, terminated=terminated, llr_bits=8)
    for seed in range(20):
        llr = random_llrs(config, codewords.shape[1], seed)
        costs = codewords @ llr
        for floating in (False, True):
            bits = ViterbiDecoder(config, rate, floating=floating).decode(llr)
            assert costs[np.packbits(bits)[0]] == costs.min()


@pytest.mark.parametrize("llr", [-128, 127])
def test_a_long_run_at_full_scale_overflows_nothing(llr):
    # Both generators have five taps, so a stream of ones is sent as ones.
    bits = decode(np.full(200_000, llr), llr_bits=8, start="unknown")
    assert (bits == (llr < 0)).all()


@pytest.mark.parametrize("keys", [random_keys(n) for n in range(6)] + [{"survivors": 20}], ids=str)
def test_any_cut_gives_the_same_bits(keys):
    llr = random_llrs(ViterbiConfig(**keys), 2500)
    whole, stream = decode(llr, **keys), goldcell.stream("viterbi-decoder", **keys)
    for cuts in (np.arange(1, 2500), np.sort(np.random.default_rng(1).integers(0, 2500, 60))):
        pieces = [stream.feed({"llr": piece})["bits"] for piece in np.split(llr, cuts)]
        assert sum(map(len, pieces)) > len(whole) - 2 * ViterbiConfig(**keys).traceback - 7
        assert np.array_equal(np.concatenate([*pieces, stream.flush()["bits"]]), whole)


@pytest.mark.parametrize(("rate", "llr_bits"), [("1/2", 8), ("2/3", 1), ("7/8", 5)])
@pytest.mark.parametrize("lead_in", [1, 256])
def test_stretches_side_by_side_give_the_twins_bits(monkeypatch, rate, llr_bits, lead_in):
    """Noise alone, after a lead-in of one step, makes every stretch start from a wrong guess."""
    monkeypatch.setattr(butterflies, "_LEAD_IN", lead_in)
    config = ViterbiConfig(rate=rate, llr_bits=llr_bits, traceback=70)
    limits = config.llr_format.min_raw, config.llr_format.max_raw + 1
    llrs = np.random.default_rng(0).integers(*limits, 4800).astype(np.int8)
    assert np.array_equal(
        ViterbiDecoder(config, rate).decode(llrs), decode_plain(config, rate, llrs)
    )


def test_a_stream_keeps_its_rate_and_survives_a_refused_piece():
    llr, stream = random_llrs(ViterbiConfig(), 90), goldcell.stream("viterbi-decoder", rate="any")
    stream.feed({"llr": llr[:41], "rate": "7/8"})
    for piece, cause in (
        ({"llr": llr, "rate": "1/2"}, "has rate 7/8"),
        ({"llr": [1, 0.5]}, "integers"),
    ):
        with pytest.raises(goldcell.InputError, match=cause):
            stream.feed(piece)
    stream.feed({"llr": llr[41:]})
    assert np.array_equal(stream.flush()["bits"], decode(llr, rate="7/8"))


def test_a_piece_may_not_contradict_a_fixed_rate():
    with pytest.raises(goldcell.InputError, match="a piece has 3/4"):
        goldcell.stream("viterbi-decoder").feed({"llr": [1, 1], "rate": "3/4"})


def test_memory_does_not_grow_with_a_stream():
    llr, stream = random_llrs(ViterbiConfig(), 50_000), goldcell.stream("viterbi-decoder")
    stream.feed({"llr": llr})
    tracemalloc.start()
    for _ in range(100):
        stream.feed({"llr": llr})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_frames_as_rows_or_by_lengths_each_with_its_rate():
    llr = random_llrs(ViterbiConfig(), (2, 48))
    assert np.array_equal(decode(llr), [decode(row) for row in llr])
    assert np.array_equal(decode(llr.reshape(-1, 2)), decode(llr.ravel()))
    arrays = {"llr": llr.ravel(), "lengths": [48, 48], "rate": ["3/4", "7/8"]}
    result = goldcell.model("viterbi-decoder", arrays).arrays
    assert list(result["lengths"]) == [36, 42]
    assert np.array_equal(result["bits"][36:], decode(llr[1], rate="7/8"))


@pytest.mark.parametrize(
    ("llr", "keys", "warning"),
    [
        ([0, 1, 1, 0], {"llr_bits": 1}, "no LLR is negative"),
        ([0, 9, 15, 3], {}, "no LLR is negative"),
        (np.ones((5, 6), int), {"rate": "2/3"}, "flatten"),
        ([3, -3, 3], {}, "complete no trellis step"),
        ([99, -3], {}, "input_llr 1"),
    ],
)
def test_doubtful_input_gets_a_warning(llr, keys, warning):
    (text,) = goldcell.model("viterbi-decoder", {"llr": llr}, **keys).warnings
    assert warning in text


def test_vectors_of_an_odd_count_hold_the_models_bits_or_say_why_not(tmp_path):
    llr = random_llrs(ViterbiConfig(), 35)
    written = goldcell.write_vectors("viterbi-decoder", {"llr": llr[:33]}, rate="2/3", out=tmp_path)
    expected = np.load(tmp_path / "vectors.npz")["expected.data.bit"]
    assert np.array_equal(expected, decode(llr[:33], rate="2/3"))
    assert not written.warnings
    written = goldcell.write_vectors("viterbi-decoder", {"llr": llr}, rate="2/3", out=tmp_path)
    assert "adds a bit" in written.warnings[0]
    with pytest.raises(goldcell.InputError, match="llrs_per_word=1"):
        goldcell.write_vectors(
            "viterbi-decoder", {"llr": llr}, rate="2/3", terminated=True, out=tmp_path
        )


@pytest.mark.parametrize(
    ("arrays", "keys", "cause"),
    [
        ({}, {"generators": "171,139"}, "octal"),
        ({}, {"generators": [0o15, 0o17]}, "as text"),
        ({}, {"generators": "6,5"}, "catastrophic"),
        ({}, {"generators": "1171,1133"}, "from 3 to 9"),
        ({}, {"constraint_length": 9}, "set generators too"),
        ({}, {"generators": "133,171,165", "rate": "3/4"}, "must be 1/3"),
        ({}, {"input": "depunctured", "llrs_per_word": 1}, "llrs_per_word"),
        ({}, {"survivors": 65}, "from 2 to 64"),
        ({}, {"rate": "any"}, "array named rate"),
        ({}, {"terminated": True}, "6 are the tail"),
        ({"llr": [0.5, 1]}, {}, "raw integers"),
        ({"llr": [np.nan, 1]}, {}, "raw integers"),
        ({"llr": [1j, 1]}, {}, "raw integers"),
        ({"llr": []}, {}, "one or more"),
        ({"llr": np.ones((2, 2, 2))}, {}, "a row for each frame"),
        ({"lengths": [2, 3]}, {}, "add up to 5, but llr has 4 LLRs"),
        ({"rate": ["1/2", "2/3"]}, {}, "rate has 2 values"),
    ],
)
def test_bad_input_is_refused(arrays, keys, cause):
    with pytest.raises(goldcell.InputError, match=cause):
        goldcell.model("viterbi-decoder", {"llr": [1, 2, 3, 4]} | arrays, **keys)


def test_the_ber_lies_just_below_the_union_bound():
    # The wrong bits of all paths at each distance, for 171,133 (Odenwalder).
    spectrum = {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433, 20: 502690}
    rng, cn, flips = np.random.default_rng(3), 10**0.32, 0.025
    bits = rng.integers(0, 2, 4_000_000, np.uint8)
    signs = 1 - 2 * convolve(bits).ravel().view(np.int8)
    soft = np.rint(32 * (signs + rng.standard_normal(len(signs), np.float32) / cn**0.5))
    bound = sum(count * stats.norm.sf((d * cn) ** 0.5) for d, count in spectrum.items())
    assert 0.6 < np.mean(decode(soft, llr_bits=8) != bits) / bound < 1.2

    def outvoted(d):
        return (
            stats.binom.sf(d // 2, d, flips) + comb(d, d // 2) * (flips - flips**2) ** (d / 2) / 2
        )

    hard = np.where(rng.random(len(signs), np.float32) < flips, -signs, signs)
    bound = sum(count * outvoted(d) for d, count in spectrum.items())
    assert 0.4 < np.mean(decode(hard, llr_bits=1) != bits) / bound < 1.2


@pytest.mark.slow
@pytest.mark.parametrize("rate", RATES)
def test_the_default_is_within_0_15_db_and_hard_decisions_lose_about_2(rate):
    soft, hard = (measure_loss(ViterbiConfig(llr_bits=bits), rate, 1) for bits in (5, 1))
    assert abs(soft.db) + soft.uncertainty < 0.15
    assert 1.5 < hard.db - soft.db < 2.4
    assert f"{TARGET_BER:g}" in soft.method
