"""The ``bch-decoder`` core's model, on arrays and at its ports."""

import numpy as np
import pytest
from support.bch_words import CODES, DATA, SHORT, damaged, gnu_radio_words, keys_of, mixed, pitfalls

import goldcell
from goldcell.cli import main
from goldcell.refmodel.fec.bch.config import BYTE, BchDecoderConfig
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.bch.model import arrays_to_stream, decode_stream, split_words
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.standards.fec_codes import S2, FecCode

every_code = pytest.mark.parametrize("code", CODES, ids=str)


def decode(arrays, **keys):
    result = goldcell.model("bch-decoder", arrays, **keys).arrays
    return result["bits"], result["errors"].tolist()


@every_code
def test_every_code_corrects_t_errors_and_passes_one_more_through(code):
    t = code.bch_t
    messages, words = damaged(code, range(t + 2))
    bits, errors = decode({"bits": words}, **keys_of(code))
    assert errors == [*range(t + 1), -1]
    assert np.array_equal(bits[:-1], messages[:-1])
    assert np.array_equal(bits[-1], words[-1, : code.k_bch])


@every_code
def test_the_fast_remainder_equals_the_encoders(code):
    words = np.random.default_rng(1).integers(0, 2, (3, code.k_ldpc), np.uint8)
    messages, remainders = split_words(code, words)
    assert np.array_equal(messages, words[:, : code.k_bch])
    assert np.array_equal(remainders, (bch_encode(code, messages) ^ words)[:, code.k_bch :])


@pytest.mark.parametrize(
    ("standard", "frame", "rate", "k_bch"),
    [
        ("dvb-t2", "short", "1/2", 7200 - 168),
        ("dvb-t2", "normal", "1/2", 32400 - 192),
        ("dvb-t2", "normal", "2/3", 43200 - 160),
        # These are from GNU Radio's gr-dtv.
        (S2, "normal", "1/4", 16008),
        (S2, "normal", "1/3", 21408),
        (S2, "normal", "2/5", 25728),
        (S2, "normal", "8/9", 57472),
        (S2, "normal", "9/10", 58192),
        (S2, "short", "8/9", 14232),
    ],
)
def test_message_sizes(standard, frame, rate, k_bch):
    code = FecCode(frame, rate, standard)
    bits, _ = decode({"bits": np.zeros(code.k_ldpc, np.uint8)}, **keys_of(code))
    assert bits.shape == (1, k_bch)


def test_the_pitfalls_on_arrays_and_at_the_ports():
    words, messages, counts = pitfalls()
    bits, errors = decode({"bits": words}, **keys_of(SHORT))
    assert errors == counts
    assert np.array_equal(bits, messages)

    config = BchDecoderConfig(**keys_of(SHORT))
    output = decode_stream(config, arrays_to_stream(config, {"bits": words})[0]).output
    assert np.array_equal(output.data["byte"], np.packbits(messages))
    status = {name: values.tolist() for name, values in output.user.items()}
    assert status == {"errors": [0, 12, 0], "failed": [0, 0, 1], "bad_frame": [0, 0, 0]}


def test_gnu_radios_codewords_of_every_rate():
    cases = list(gnu_radio_words())
    assert len(cases) == 14
    for code, messages, words in cases:
        words[1, 5 : 5 + 400 * code.bch_t : 400] ^= 1
        bits, errors = decode({"bch": words}, **keys_of(code))
        assert errors == [0, code.bch_t, 0]
        assert np.array_equal(bits, messages)


def test_the_command_on_gnu_radios_file(tmp_path):
    source, out = DATA / "t2-bicm" / "short-16qam-35-rot.npz", tmp_path / "out.npz"
    command = ["model", "bch-decoder", "frame=short", "rate=3/5"]
    assert main([*command, "--in", str(source), "--out", str(out)]) == 0
    assert np.array_equal(np.load(out)["bits"], np.load(source)["scrambled"])
    assert np.load(out)["errors"].tolist() == [0, 0, 0]


def test_frames_of_several_codes_lie_end_to_end():
    codes = [SHORT, FecCode("normal", "2/3"), FecCode("short", "1/4"), SHORT]
    pairs = [damaged(code, [n]) for n, code in enumerate(codes)]
    bits, errors = decode(mixed([(c, w[0]) for c, (_, w) in zip(codes, pairs, strict=True)]))
    assert errors == [0, 1, 2, 3]
    assert np.array_equal(bits, np.concatenate([message[0] for message, _ in pairs]))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64, np.float32])
@pytest.mark.parametrize("arrange", [np.asarray, np.asfortranarray, np.ravel])
def test_any_type_and_order_of_bits(dtype, arrange):
    messages, words = damaged(SHORT, [0, 3])
    bits, errors = decode({"bits": arrange(words.astype(dtype))}, **keys_of(SHORT))
    assert errors == [0, 3]
    assert bits.dtype == np.uint8
    assert np.array_equal(bits, messages)


@pytest.mark.parametrize("place", [0, 63, 64, 7031, 7032, 7199])
@pytest.mark.parametrize("value", [np.uint8(2), np.int8(-1), np.int64(256), np.float64(0.5)])
def test_a_value_that_is_no_bit_is_refused_wherever_it_is(place, value):
    words = np.zeros((2, SHORT.k_ldpc), value.dtype)
    words[1, place] = value
    with pytest.raises(goldcell.InputError, match=f"only 0 and 1, not {value}"):
        decode({"bits": words}, **keys_of(SHORT))


@pytest.mark.parametrize(
    ("arrays", "keys", "message"),
    [
        ({"bits": np.zeros((1, 7199))}, keys_of(SHORT), "7200 values"),
        ({"bits": np.zeros((2, 14400))}, keys_of(SHORT), "7200 values"),
        ({"bits": np.zeros(7201)}, keys_of(SHORT), "7200 values"),
        ({"bits": np.zeros((0, 7200))}, keys_of(SHORT), "a row for each frame"),
        ({"bits": np.zeros((1, 7200))}, {}, "43200 values"),
        ({"llr": np.zeros((1, 7200))}, keys_of(SHORT), "'bits' or 'bch'"),
        ({"bits": np.zeros((1, 7200))}, {"rate": "any"}, "array named rate"),
        ({"bits": np.zeros((1, 7200)), "rate": "7/8"}, {"rate": "any"}, "7/8"),
        ({"bits": np.zeros((1, 7200)), "rate": "9/10"}, {"rate": "any"}, "9/10"),
        ({"bits": np.zeros((1, 21600))}, {"frame": "normal", "rate": "1/3"}, "must be short"),
    ],
)
def test_bad_input_is_refused(arrays, keys, message, tmp_path):
    with pytest.raises(goldcell.InputError, match=message):
        decode(arrays, **keys)
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.write_vectors("bch-decoder", arrays, out=tmp_path, **keys)


def test_a_bad_frame_at_the_port_is_one_flagged_zero():
    config = BchDecoderConfig(rate="any")
    messages, words = damaged(SHORT, [2])
    good, mode = np.packbits(words), config.mode_of(SHORT)
    frames = [good[:1], good[:-1], np.tile(good, 2), good, good]
    stream = stream_of(BYTE, frames, [mode, mode, mode, mode | {"rate": 15}, mode])
    output = decode_stream(config, stream).output
    assert output.lengths.tolist() == [1, 1, 1, 1, 879]
    assert output.data["byte"].tolist() == [0, 0, 0, 0, *np.packbits(messages)]
    assert {name: values.tolist() for name, values in output.user.items()} == {
        "rate": [0, 0, 0, 15, 0],
        "frame": [0] * 5,
        "errors": [0, 0, 0, 0, 2],
        "failed": [0] * 5,
        "bad_frame": [1, 1, 1, 1, 0],
    }


@pytest.mark.parametrize(
    "codes", [[SHORT] * 2, [SHORT, FecCode("normal", "2/3")]], ids=["one", "mixed"]
)
def test_the_ldpc_decoders_file_is_an_input_as_it_stands(codes, tmp_path):
    # The LDPC code protects the BCH errors too, so it hands them on.
    pairs = [damaged(code, [5]) for code in codes]
    sent = mixed([(c, ldpc_encode(c, w)[0]) for c, (_, w) in zip(codes, pairs, strict=True)])
    sent["llr"] = 10 - 20 * sent.pop("bits").astype(int)
    goldcell.model("ldpc-decoder", sent, out=tmp_path / "ldpc.npz")
    bits, errors = decode(tmp_path / "ldpc.npz", **(keys_of(SHORT) if len(set(codes)) == 1 else {}))
    assert errors == [5, 5]
    assert np.array_equal(bits.ravel(), np.concatenate([message[0] for message, _ in pairs]))
