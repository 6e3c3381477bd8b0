"""Each family's codes against outside encoders, and the keys that choose them."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from support.ldpc_matrices import syndrome

from goldcell.errors import InputError
from goldcell.refmodel.fec.code_choice import CodeChoice
from goldcell.refmodel.fec.ldpc.choice import LdpcChoice
from goldcell.refmodel.fec.ldpc.elimination import solver_of
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.families import nr_code
from goldcell.refmodel.fec.ldpc.frames import mode_arrays, split_ldpc_frames

KNOWN = json.loads((Path(__file__).parents[3] / "data" / "ldpc_known_answers.json").read_text())


def message(name, bits):
    stream = hashlib.shake_256(f"{KNOWN['seed']} {name}".encode()).digest(bits // 8 + 1)
    return np.unpackbits(np.frombuffer(stream, np.uint8))[:bits]


def digest(bits):
    return hashlib.sha256(np.asarray(bits, np.uint8).tobytes()).hexdigest()


@pytest.mark.parametrize("standard", ["nr", "wifi", "ccsds", "dvb-s2", "dvb-s2x", "atsc3"])
def test_codewords_equal_those_of_outside_encoders(standard):
    answers = [x for x in KNOWN["codewords"] if x["keys"]["standard"] == standard]
    assert len(answers) >= 6
    for answer in answers:
        (code,) = LdpcChoice(**answer["keys"]).ldpc_codes
        codeword = ldpc_encode(code, message(answer["name"], code.k))
        sent = codeword if standard == "nr" else codeword[code.sent]
        assert digest(sent) == answer["sha256"], answer["name"]
        assert not syndrome(code, codeword).any()


@pytest.mark.parametrize(("length", "k"), [(8176, 7156), (20480, 16384), (32768, 16384)])
def test_ccsds_codes_without_known_answers_satisfy_their_checks(length, k):
    (code,) = LdpcChoice(standard="ccsds", length=length).ldpc_codes
    bits = message("any", k)
    codeword = ldpc_encode(code, bits)
    assert code.sent_bits == length
    assert np.array_equal(codeword[code.information], bits)
    assert not syndrome(code, codeword).any()


def test_elimination_finds_the_message_places_that_the_table_gives_for_c2():
    (code,) = LdpcChoice(standard="ccsds", rate="7/8").ldpc_codes
    assert np.array_equal(solver_of(code).information, code.information)


@pytest.mark.parametrize("layers", [4, 5, 13])
def test_fewer_layers_give_the_start_of_the_codeword(layers):
    bits = message("any", 22 * 7)
    cut = ldpc_encode(nr_code(1, 7, layers), bits)
    assert np.array_equal(cut, ldpc_encode(nr_code(1, 7), bits)[: (22 + layers) * 7])
    assert nr_code(1, 7, layers).layers is nr_code(1, 224, layers).layers


@pytest.mark.parametrize(
    ("keys", "count", "fields"),
    [
        ({"standard": "nr", "lifting": "any"}, 102, ["base_graph", "lifting", "layers"]),
        ({"standard": "nr", "base_graph": "any", "lifting": 6}, 2, ["base_graph"]),
        ({"standard": "wifi", "rate": "any"}, 12, ["rate", "length"]),
        ({"standard": "atsc3", "rate": "any", "frame": "short"}, 12, ["rate"]),
        ({"standard": "s2x", "rate": "any"}, 51, ["rate", "frame"]),
        ({"standard": "ccsds"}, 1, []),
    ],
)
def test_each_mode_selects_its_own_code(keys, count, fields):
    choice, rng = LdpcChoice(**keys), np.random.default_rng(1)
    assert LdpcChoice.from_keys(choice.to_keys()) == choice
    assert (len(choice.ldpc_codes), [f.name for f in choice.mode_fields]) == (count, fields)
    for code in choice.ldpc_codes:
        mode = choice.ldpc_mode_of(code)
        assert all(0 <= mode[f.name] <= f.format.max_raw for f in choice.mode_fields)
        assert choice.ldpc_code_of(mode) is code
        assert LdpcChoice(**choice.names_of(code)).ldpc_codes == (code,)
    assert (choice.ldpc_code_of(choice.drawn_ldpc_mode(code, True, rng)) is None) == bool(fields)


@pytest.mark.parametrize("standard", ["dvb-t2", "dvb-ngh", "dvb-s2"])
def test_dvb_modes_are_those_of_the_bch_decoder(standard):
    ldpc, bch = LdpcChoice(standard=standard, rate="any"), CodeChoice(standard=standard, rate="any")
    assert (ldpc.codes, ldpc.mode_fields) == (bch.codes, bch.mode_fields)
    assert list(map(ldpc.ldpc_mode_of, ldpc.ldpc_codes)) == list(map(bch.mode_of, bch.codes))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"standard": "nr", "lifting": 17}, "lifting in nr must be 2, 3"),
        ({"standard": "nr", "base_graph": 2, "layers": 43}, "from 4 to 42"),
        ({"standard": "nr", "frame": "short"}, "frame does not apply"),
        ({"standard": "wifi", "length": 2048}, "length in wifi must be 648"),
        ({"standard": "ccsds", "length": 2048, "rate": "2/3"}, "must be 1/2, not"),
        ({"standard": "ccsds", "rate": "any"}, "rate in ccsds"),
        ({"lifting": 360}, "lifting does not apply"),
    ],
)
def test_keys_that_name_no_code_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        LdpcChoice(**keys)


def test_arrays_name_each_frames_code():
    choice = LdpcChoice(standard="nr", lifting="any")
    codes = [nr_code(1, 2, 4), nr_code(2, 15), nr_code(1, 3, 20)]
    arrays = {**mode_arrays(choice, codes), "llr": np.arange(sum(code.n for code in codes))}
    frames = split_ldpc_frames(choice, arrays, "llr", lambda code: code.n)
    assert [(code, len(values)) for code, values in frames] == [(code, code.n) for code in codes]
    rows = {"llr": np.zeros((2, 30 * 8)), "base_graph": np.array(1), "lifting": np.array(8.0)}
    assert split_ldpc_frames(choice, rows, "llr", lambda code: code.n)[1][0] is nr_code(1, 8, 8)
    with pytest.raises(InputError, match="needs an array named base_graph"):
        split_ldpc_frames(choice, {"llr": arrays["llr"]}, "llr", lambda code: code.n)
