"""The Reed-Solomon model against known answers, its plain twin and the definition of the code."""

import hashlib
import itertools
import json
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.paths import DATA
from support.rs_words import CODES, DVB, damaged, hashed, wrong_at_both_ends

import goldcell
from goldcell.refmodel.fec.galois import field_of
from goldcell.refmodel.fec.rs.config import PRIMITIVE_POLYNOMIALS, RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.fec.rs.model import decode_stream, rs_decode
from goldcell.refmodel.fec.rs.spec import plain_rs_decode
from goldcell.refmodel.fec.rs.stimulus import rs_stimulus
from goldcell.refmodel.standards.ccsds import TO_DUAL

LIBFEC = json.loads((DATA / "rs_libfec.json").read_text())


def test_the_first_root_is_a_to_the_0():
    message = np.eye(188, dtype=np.uint8)[-1]
    assert rs_encode(DVB, message)[188:].tobytes().hex() == "3b0d68bd44d11e08a34129e56232243b"
    assert rs_encode(RsConfig(first_root=1), message)[188:190].tobytes().hex() == "7634"


def test_the_dual_basis_is_that_of_the_powers_of_a_to_the_117():
    """A byte's bits, from the top, are the traces of its products with those powers."""
    _, powers, logs = field_of(0x187)
    for value in range(1, 256):
        exponents = (logs[value] + 117 * np.arange(8))[:, None] * 2 ** np.arange(8) % 255
        assert np.packbits(np.bitwise_xor.reduce(powers[exponents], axis=1)) == TO_DUAL[value]


def test_errors_at_both_ends_are_corrected():
    message, count = rs_decode(DVB, wrong_at_both_ends())
    assert (message.any(), count) == (False, 8)


@pytest.mark.parametrize("name", CODES)
def test_libfecs_answers(name):
    config, known = CODES[name], LIBFEC[name]
    messages, words = damaged(config, range(config.t + 2))
    assert rs_encode(config, messages[0])[config.k :].tobytes().hex() == known["parity"]
    decoded, errors = rs_decode(config, words)
    assert_array_equal(errors, np.maximum(known["errors"], -1))
    assert hashlib.sha256(decoded.tobytes()).hexdigest() == known["sha256"]


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (CODES[n].t > 10)) for n in CODES]
)
def test_the_plain_twin_agrees_on_the_stimulus(name):
    config = CODES[name]
    stream = rs_stimulus(config, 1, None)
    frames = np.split(stream.data["byte"], stream.starts[1:])
    words = [frame for frame in frames if len(frame) == config.length]
    messages, errors = rs_decode(config, words)
    assert set(errors) == set(range(-1, config.t + 1))
    for word, message, count in zip(words, messages, errors, strict=True):
        assert plain_rs_decode(config, word) == (message.tolist(), count)


@pytest.mark.parametrize("parity", [2, 3, 4, 5])
def test_a_word_is_corrected_exactly_if_a_codeword_is_within_t(parity):
    config = RsConfig(length=parity + 1, parity=parity, first_root=7)
    codewords = rs_encode(config, np.arange(256)[:, None])
    # Mixtures of two codewords and noise fall on both sides of every border.
    shape = (4000, config.length)
    sources = [*codewords[hashed("pairs", 2, shape[0])], hashed("noise", *shape)]
    words = np.choose(hashed("choice", *shape) % 3, sources)
    distances = (words[:, None] != codewords).sum(axis=2)
    near = distances.min(axis=1) <= config.t
    messages, errors = rs_decode(config, words)
    assert 0.05 < near.mean() < 0.95
    assert_array_equal(errors, np.where(near, distances.min(axis=1), -1))
    assert_array_equal(messages[:, 0], np.where(near, distances.argmin(axis=1), words[:, 0]))


def test_noise_passes_for_a_codeword_as_often_as_the_spheres_fill_the_space():
    config, count = RsConfig(length=204, parity=4), 20_000
    share = (1 + 204 * 255 + 204 * 203 // 2 * 255**2) / 256**4
    words = hashed("noise", count, config.length)
    messages, errors = rs_decode(config, words)
    assert (errors >= 0).mean() == pytest.approx(share, abs=4 * np.sqrt(share / count))
    assert_array_equal(messages[errors < 0], words[errors < 0, : config.k])


def test_the_listed_polynomials_are_all_the_primitive_ones():
    def is_primitive(polynomial):
        try:
            return field_of(polynomial).order == 255
        except goldcell.InputError:
            return False

    assert tuple(filter(is_primitive, range(256, 512))) == PRIMITIVE_POLYNOMIALS


def test_a_frame_of_the_wrong_length_is_one_flagged_zero():
    stream = rs_stimulus(DVB, 1, None)
    output, bad = decode_stream(DVB, stream).output, stream.lengths != 204
    assert set(stream.lengths[bad]) == {1, 203, 205, 460}
    assert_array_equal(output.user["bad_frame"], bad)
    assert_array_equal(output.lengths, np.where(bad, 1, 188))
    assert not (output.data["byte"][output.starts] | output.user["failed"])[bad].any()


def test_the_solver_keeps_up_with_every_code():
    for parity, length in itertools.product(range(2, 65), range(3, 256, 3)):
        if parity < length:
            lanes, steps, _ = RsConfig(length=length, parity=parity).schedule
            assert parity * steps < length
            assert lanes * steps > parity + parity // 2


@pytest.mark.parametrize("shape", [(3, 204), (612,), (612, 1)])
@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float64])
def test_shapes_and_types_of_input(shape, dtype):
    messages, words = damaged(DVB, [0, 8, 9])
    given = words.reshape(shape).astype(dtype)
    answer = goldcell.model("rs-decoder", {"bytes": given}).arrays
    assert_array_equal(answer["bytes"], [*messages[:2], words[2, :188]])
    assert answer["errors"].tolist() == [0, 8, -1]
    assert_array_equal(given.ravel(), words.ravel())


def test_no_packets_give_none():
    answer = goldcell.model("rs-decoder", {"bytes": np.zeros((0, 204), np.uint8)}).arrays
    assert (answer["bytes"].shape, answer["errors"].shape) == ((0, 188), (0,))


def test_memory_does_not_grow_beyond_the_output():
    words = np.tile(damaged(DVB, range(10))[1], (2000, 1))
    rs_decode(DVB, words[:1])
    tracemalloc.start()
    messages, errors = rs_decode(DVB, words)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - messages.nbytes - errors.nbytes < len(words)


@pytest.mark.parametrize("spelling", ["0x187", "0X187", "391", 391, "0b110000111"])
def test_spellings_of_the_polynomial(spelling):
    assert RsConfig(field_polynomial=spelling).to_keys()["field_polynomial"] == 0x187


@pytest.mark.parametrize(
    ("keys", "values", "message"),
    [
        ({"field_polynomial": "0x11b"}, [0] * 204, "primitive polynomial"),
        ({"field_polynomial": "0xzz"}, [0] * 204, "primitive polynomial"),
        ({"length": 256}, [0] * 256, "from 3 to 255"),
        ({"parity": 66}, [0] * 204, "from 2 to 64"),
        ({"root_step": 51}, [0] * 204, "3, 5 and 17 do not divide"),
        ({"dual_basis": True}, [0] * 204, "needs CCSDS's field_polynomial=0x187"),
        ({"standard": "ccsds", "first_root": 0}, [0] * 255, "has first_root=112, not 0"),
        ({"standard": "ccsds", "parity": 20}, [0] * 255, "must be 16 or 32"),
        ({"standard": "dvb-t", "length": 255}, [0] * 255, "has length=204, not 255"),
        ({"length": 16}, [0] * 16, "leaves no message"),
        ({}, [0] * 205, r"row of 204.*\(205,\)"),
        ({}, np.zeros((204, 188)), r"row of 204.*\(204, 188\)"),
        ({}, 5, "row of 204"),
        ({}, [256] * 204, "0 to 255, not 256"),
        ({}, [-1] * 204, "0 to 255, not -1"),
        ({}, [0.5] * 204, "0 to 255, not 0.5"),
        ({}, [np.nan] * 204, "0 to 255, not nan"),
        ({}, ["47"] * 204, "must hold numbers"),
    ],
)
def test_refusals(keys, values, message):
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.model("rs-decoder", {"bytes": values}, **keys)
