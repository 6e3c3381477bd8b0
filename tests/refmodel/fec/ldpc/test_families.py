"""Each family's codes against outside encoders, and the keys that choose them."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from support.ldpc_matrices import syndrome

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import frames_of
from goldcell.refmodel.chains.transmit_stages.ldpc import LdpcEncoderConfig, ldpc_encoder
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
        bits = message(answer["name"], code.k)
        sent = goldcell.model("ldpc-encoder", {"bits": bits}, **answer["keys"]).arrays["bits"]
        assert digest(sent) == answer["sha256"], answer["name"]
        assert not syndrome(code, ldpc_encode(code, bits)).any()


def matching_keys(answer):
    keys = {name: answer[name] for name in ("fillers", "rv", "qm", "ncb", "e")}
    return keys | {"base_graph": answer["bg"], "lifting": answer["z"]}


def test_rate_matching_equals_srsran():
    assert len(KNOWN["rate_matched"]) == 120
    for answer in KNOWN["rate_matched"]:
        code, fillers = nr_code(answer["bg"], answer["z"]), answer["fillers"]
        word = ldpc_encode(code, np.pad(message(answer["name"], code.k - fillers), (0, fillers)))
        sent = goldcell.model("nr-rate-matcher", {"bits": word}, **matching_keys(answer))
        assert digest(sent.arrays["bits"]) == answer["sha256"], answer["name"]


def test_dematcher_adds_repeats_and_makes_fillers_certain():
    keys = {"base_graph": 2, "lifting": 4, "fillers": 6, "ncb": 56, "e": 120, "qm": 4}
    word = ldpc_encode(nr_code(2, 4), np.pad(message("any", 34), (0, 6)))
    sent = goldcell.model("nr-rate-matcher", {"bits": word}, **keys).arrays["bits"]
    llrs = {"llr": 12 - 24 * sent.astype(int)}
    (found,) = goldcell.model("nr-rate-dematcher", llrs, **keys).arrays["llr"]
    # 120 bits go twice round the 50 of the buffer, and 20 of those are sent a third time.
    sizes = np.repeat([0, 31, 24, 31, 24, 0], [8, 20, 6, 6, 24, 144])
    assert np.array_equal(found, sizes * (1 - 2 * word.astype(int)))
    with pytest.raises(InputError, match=r"layers, to hold all the bits .* from 6"):
        goldcell.model("nr-rate-dematcher", llrs, **keys, layers=5)


def test_encoder_changes_its_code_with_every_frame():
    config = LdpcEncoderConfig(standard="nr", base_graph=2, lifting="any")
    stage = ldpc_encoder(config)
    output = stage.model(stage.stimulus(1, None)).output
    assert set(output.user["layers"]) == set(range(4, 43))
    assert len(set(output.user["lifting"])) == 51
    for words, mode in frames_of(output.lengths, output.user):
        assert not syndrome(config.ldpc_code_of(mode), output.data["bit"][words]).any()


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


def test_the_decoder_takes_what_the_dematcher_gives():
    code, sent = {"base_graph": 2, "lifting": 20}, {"fillers": 30, "e": 600, "qm": 6}
    bits = np.pad(message("any", 170), (0, 30))
    word = goldcell.model("ldpc-encoder", {"bits": bits}, standard="nr", **code).arrays
    signs = 1 - 2.0 * goldcell.model("nr-rate-matcher", word, **code, **sent).arrays["bits"]
    llrs = np.rint(6 * signs + 6 * np.random.default_rng(1).standard_normal(signs.shape))
    assert (llrs * signs < 0).mean() > 0.1
    cells = {"llr": llrs.reshape(-1, 6)}
    whole = goldcell.model("nr-rate-dematcher", cells, **code, **sent, layers=24).arrays
    found = goldcell.model("ldpc-decoder", whole, standard="nr", **code, layers=24).arrays
    assert np.array_equal(found["bits"], [bits])
