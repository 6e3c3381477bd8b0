"""The codes of Wi-Fi and CCSDS against their descriptions, and patterns of a user's own."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.viterbi_configs import PUNCTURED, random_keys, random_llrs

import goldcell
from goldcell.api.stored_sets import stored_job
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.spec import decode_plain
from goldcell.vectors.sets.vector_set import load_vector_set

# The bits that are sent in one period. The digit is the step, and ~ inverts.
WIFI_SENT = {"1/2": "A0 B0", "2/3": "A0 B0 A1", "3/4": "A0 B0 A1 B2", "5/6": "A0 B0 A1 B2 A3 B4"}
# A stands for CCSDS's C1, and B for its C2.
CCSDS_SENT = {
    "1/2": "A0 ~B0",
    "2/3": "A0 B0 B1",
    "3/4": "A0 B0 B1 A2",
    "5/6": "A0 B0 B1 A2 B3 A4",
    "7/8": "A0 B0 B1 B2 B3 A4 B5 A6",
}
DELAYS_133, DELAYS_171 = (0, 2, 3, 5, 6), (0, 1, 2, 3, 6)
DESCRIBED = {
    "wifi": ({"A": DELAYS_133, "B": DELAYS_171}, WIFI_SENT),
    "ccsds": ({"A": DELAYS_171, "B": DELAYS_133}, CCSDS_SENT),
}


def as_described(standard, rate, bits):
    delays, orders = DESCRIBED[standard]
    return [
        (word[0] == "~") ^ sum(bits[now - d] for d in delays[word[-2]] if d <= now) % 2
        for first in range(0, len(bits), int(rate[0]))
        for word in orders[rate].split()
        for now in [first + int(word[-1])]
    ]


def encoded(arrays, **keys):
    return goldcell.model("convolutional-encoder", arrays, **keys).arrays


def decoded(arrays, **keys):
    return goldcell.model("viterbi-decoder", arrays, **keys).arrays["bits"]


def unpacked(text):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8)).astype(int)


@pytest.mark.parametrize(
    ("rate", "message", "sent"),
    [
        ("1/2", "b13000", "d1a1023e7000"),
        (
            "3/4",
            "6c19898f6821f4a5614fd7ae240cf33ae4bc",
            "2b08a1f09db59a1d4afbe8c28fc0c873c043e019e0d3ebb2",
        ),
    ],
    ids=["signal-field", "first-data-symbol"],
)
def test_the_example_of_802_11a_annex_g(rate, message, sent):
    """Tables G.7 and G.8, and G.16 and G.18, as jgaeddert/liquid-wlan quotes them."""
    keys = {"standard": "wifi", "rate": rate}
    assert_array_equal(encoded({"bits": unpacked(message)}, **keys)["bits"], unpacked(sent))
    assert_array_equal(decoded({"llr": 1 - 2 * unpacked(sent)}, **keys), unpacked(message))


@pytest.mark.parametrize("standard", DESCRIBED)
def test_frames_of_every_rate_are_as_the_standard_describes_them(standard):
    """They end as Wi-Fi's do, in a tail of zeros and then pad bits. One bit in 50 is wrong."""
    rates = list(DESCRIBED[standard][1])
    bits = np.random.default_rng(1).integers(0, 2, (len(rates), 420))
    bits[:, -20:-14] = 0
    frames = [as_described(standard, *pair) for pair in zip(rates, bits.tolist(), strict=True)]
    ours = encoded({"bits": bits, "rate": rates}, standard=standard)
    assert_array_equal(ours["bits"], np.concatenate(frames))
    llrs = [np.where(np.arange(len(x)) % 50 == 10, -3, 7) * (1 - 2 * np.array(x)) for x in frames]
    arrays = {"llr": np.concatenate(llrs), "lengths": ours["lengths"], "rate": rates}
    assert_array_equal(decoded(arrays, standard=standard), bits.ravel())
    for rate, llr, message in zip(rates, llrs, bits, strict=True):
        assert_array_equal(decoded({"llr": llr}, standard=standard, rate=rate), message)


@pytest.mark.parametrize("name", PUNCTURED)
def test_the_twins_agree_and_decode_what_the_encoder_sends(name):
    code, bits = PUNCTURED[name], np.random.default_rng(2).integers(0, 2, 420)
    for seed, rate in enumerate(ViterbiConfig(**code, rate="any").rates):
        sent = encoded({"bits": bits}, **code, rate=rate, word_bits=1)["bits"].astype(int)
        assert_array_equal(decoded({"llr": 1 - 2 * sent}, **code, rate=rate)[:-8], bits[:-8])
        keys = random_keys(seed) | {"generators": None} | code | {"rate": rate}
        config = ViterbiConfig(**keys)
        llr = random_llrs(config, 301, seed)
        assert_array_equal(decoded({"llr": llr}, **keys), decode_plain(config, rate, llr))


def test_bits_are_sent_column_by_column():
    keys = {"generators": "4,2,1", "puncturing": "11,01,-10", "word_bits": 1}
    assert encoded({"bits": [1, 0, 0, 1]}, **keys)["bits"].tolist() == [1, 1, 0, 1, 0, 0, 1, 0]


def test_the_encoders_port_feeds_the_decoders_with_a_rate_for_each_frame(tmp_path):
    goldcell.write_vectors("convolutional-encoder", out=tmp_path, standard="wifi", rate="any")
    stored = load_vector_set(tmp_path)
    sent, rates = stored.expected, np.array(list(WIFI_SENT))
    llr = 1 - 2 * (sent.data["bits"].reshape(-1, 1).astype(int) >> [1, 0] & 1).ravel()
    arrays = {"llr": llr, "lengths": 2 * sent.lengths, "rate": rates[sent.user["rate"].ravel()]}
    assert {*arrays["rate"]} == {*rates}
    assert_array_equal(decoded(arrays, standard="wifi"), stored.input.data["bit"].ravel())


@pytest.mark.parametrize(
    ("given", "text", "rate", "rates"),
    [
        (" 110, 101 ", "110,101", "3/4", ["3/4"]),
        (["110", "101"], "110,101", "3/4", ["3/4"]),
        ("1,1; 1111,1010", "1,1/1111,1010", "any", ["1/2", "2/3"]),
        ([["110", "101"], ["101", "110"]], "110,101/101,110", "any", ["3/4", "6/8"]),
    ],
)
def test_spellings_and_the_names_of_rates(given, text, rate, rates):
    config = ViterbiConfig(puncturing=given)
    assert (config.puncturing, config.rate, list(config.rates)) == (text, rate, rates)
    assert config.from_keys(config.to_keys()) == config


@pytest.mark.parametrize("core", ["viterbi-decoder", "convolutional-encoder"])
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"generators": "133,171", "rate": "3/4"}, "give puncturing, or a standard.*=101,110$"),
        ({"generators": "133,171", "rate": "any"}, "give puncturing, or a standard"),
        ({"puncturing": "110,10"}, "ragged"),
        ({"puncturing": "110,100"}, "nothing in column 3"),
        ({"puncturing": "1,1,1"}, "a row for each of generators=171,133"),
        ({"puncturing": "12,11"}, "rows of 0 and 1"),
        ({"puncturing": [110, 101]}, "as text"),
        ({"puncturing": "1,1/"}, "rows of 0 and 1"),
        ({"puncturing": f"{'1' * 65},{'1' * 65}"}, "may have 64 steps"),
        ({"puncturing": "/".join(["1,1"] * 17)}, "may have 16 patterns"),
        ({"puncturing": "1,0"}, "catastrophic at rate 1/1"),
        ({"generators": "7,5", "puncturing": "1,1/10,11"}, "catastrophic at rate 2/3"),
        ({"generators": "133,171", "puncturing": "1000101,1111010"}, "catastrophic at rate 7/8"),
        ({"puncturing": "110,101", "rate": "2/3"}, "must be 3/4 or any"),
        ({"standard": "wifi", "rate": "7/8"}, "standard=wifi must be 1/2, 2/3, 3/4, 5/6 or any"),
        ({"standard": "wifi", "generators": "171,133"}, "sets generators"),
        ({"standard": "wifi", "puncturing": "101,110"}, "give generators=133,171 in its place"),
    ],
)
def test_a_code_that_cannot_be_meant_is_refused(core, keys, cause):
    with pytest.raises(goldcell.InputError, match=cause):
        goldcell.describe_core(core, **keys)


def test_a_frame_that_ends_within_a_period_is_refused_by_the_encoder():
    with pytest.raises(goldcell.InputError, match="multiple of 3 bits"):
        encoded({"bits": np.ones((2, 10), int)}, standard="wifi", rate="3/4")


def test_a_stored_set_without_the_key_has_dvb_ts_pattern(tmp_path):
    keys = {"generators": "133,171", "puncturing": "101,110"}
    goldcell.write_vectors("viterbi-decoder", out=tmp_path, words=100, **keys)
    stored = replace(load_vector_set(tmp_path), config={"generators": "133,171", "rate": "3/4"})
    assert stored_job(stored).config.derived()["patterns"] == "101,110"


@pytest.mark.parametrize(
    ("core", "standard"), [("viterbi-decoder", "wifi"), ("rs-decoder", "ccsds")]
)
def test_a_default_core_can_be_moved_to_another_standard(core, standard):
    moved = goldcell.core(core).replace(standard=standard)
    assert moved.config == goldcell.core(core, standard=standard).config
