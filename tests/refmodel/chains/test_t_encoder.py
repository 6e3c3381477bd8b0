"""The t-encoder core against GNU Radio, on arrays, files and its ports."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.dvbt_cases import NAMES, digest, load_case

import goldcell
from goldcell.refmodel.chains.t_encoder.config import OUTER_STAGES, STAGES
from goldcell.vectors.io.readers import read_arrays
from goldcell.vectors.sets.vector_set import load_vector_set

TS = load_case(NAMES[0]).arrays["ts"]
TWO_STREAMS = {"fft": "2k", "hierarchy": 2, "rate": "1/2", "lp_rate": "3/4"}


def encoded(arrays, **keys):
    return goldcell.model("t-encoder", arrays, **keys).arrays


@pytest.mark.parametrize("name", NAMES)
def test_every_stage_matches_gnu_radio_from_its_own_files(name, tmp_path):
    case = load_case(name)
    (tmp_path / "config.json").write_text(json.dumps(case.config))
    case.arrays["ts"].tofile(tmp_path / "input.ts")
    stages = encoded(tmp_path / "input.ts", config=tmp_path / "config.json")
    assert tuple(stages) == STAGES
    for stage, array in stages.items():
        assert case.matches(stage, array), stage


@pytest.mark.parametrize(
    ("fft", "modulation", "rate", "packets", "sha256"),
    [
        ("2k", "qpsk", "1/2", 252, "b2da465be193ff2f"),
        ("2k", "16qam", "3/4", 756, "2761147df5cedfb2"),
        ("2k", "64qam", "2/3", 1008, "8eb21e37ce7a838e"),
        ("2k", "qpsk", "7/8", 441, "167d20e76515c98a"),
        ("8k", "64qam", "5/6", 5040, "e53edbbc4d9f7e6b"),
    ],
)
def test_a_superframe_at_each_rate_has_gnu_radios_words(fft, modulation, rate, packets, sha256):
    ts = np.insert(np.arange(packets * 187).reshape(-1, 187) % 251, 0, 0x47, axis=1)
    words = encoded({"ts": ts}, fft=fft, modulation=modulation, rate=rate)["cell_words"]
    assert (len(words), digest(words)[:16]) == (272, sha256)


def test_symbols_takes_only_the_packets_that_they_need():
    whole, start = encoded({"ts": TS}, fft="2k"), encoded({"packets": TS}, fft="2k", symbols=3)
    assert (len(whole["cells"]), len(start["cells"]), len(start["rs"])) == (48, 3, 12)
    for stage, array in start.items():
        assert_array_equal(array, whole[stage][: len(array)])


def test_each_hierarchical_stream_is_coded_as_it_would_be_alone():
    stages = encoded({"ts": TS[:20], "lp_ts": TS[100:160]}, **TWO_STREAMS)
    hp = encoded({"ts": TS[:20]}, fft="2k", modulation="qpsk", rate="1/2")
    lp = encoded({"ts": TS[100:160]}, fft="2k", modulation="16qam", rate="3/4")
    assert_array_equal(stages["inner_coded"], hp["inner_coded"] << 4 | lp["inner_coded"])
    assert_array_equal(stages["lp_outer_interleaved"], lp["outer_interleaved"])
    # A QPSK receiver finds the hp stream in the quadrants.
    for part in (np.real, np.imag):
        assert_array_equal(np.sign(part(stages["cells"])), np.sign(part(hp["cells"])))


@pytest.mark.parametrize("stage", STAGES)
def test_the_port_shows_each_stage_of_two_streams(stage, tmp_path):
    arrays = {"ts": TS[:14], "lp_ts": TS[50:92]}
    goldcell.write_vectors("t-encoder", arrays, out=tmp_path, stage=stage, **TWO_STREAMS)
    stored, stages = load_vector_set(tmp_path), encoded(arrays, **TWO_STREAMS)
    assert stored.input.data["lp"][::188].tolist() == [0, 1, 1, 1] * 14
    data = stored.expected.data
    if stage in OUTER_STAGES:
        assert_array_equal(data["byte"][data["lp"] == 0], stages[stage].ravel())
        assert_array_equal(data["byte"][data["lp"] == 1], stages[f"lp_{stage}"].ravel())
    elif stage == "cells":
        assert abs(data["i"] + 1j * data["q"] - 1024 * stages[stage].ravel()).max() < 0.71
    else:
        assert_array_equal(data["word"], stages[stage].ravel())


@pytest.mark.parametrize("keys", [{}, {"fft": "2k", "modulation": "qpsk", "symbols": 2}])
def test_each_frame_of_the_stimulus_starts_afresh(keys, tmp_path):
    goldcell.write_vectors("t-encoder", out=tmp_path, stage="cell_words", **keys)
    stored = load_vector_set(tmp_path)
    second = encoded({"ts": stored.input.data["byte"][stored.input.starts[1] :]}, **keys)
    found = stored.expected.data["word"][stored.expected.starts[1] :]
    assert_array_equal(found, second["cell_words"].ravel())


@pytest.mark.parametrize(
    ("arrays", "keys", "message"),
    [
        ({"ts": TS[:, :100]}, {}, "a row of 188 for each packet"),
        ({"ts": TS[:0]}, {}, "ts is empty"),
        ({"ts": np.roll(TS, 1)}, {}, "packet 0 of ts does not begin with the sync byte"),
        ({"ts": TS + 0.5}, {}, "whole numbers from 0 to 255"),
        ({"ts": TS[:14]}, {}, "one symbol takes 15 packets"),
        ({"ts": TS}, {"symbols": 13}, "symbols=13 needs 193 packets, but ts has 178"),
        ({"ts": TS}, {"symbols": 10_000}, "at most 5548 in 8k"),
        ({"ts": np.tile(TS, (120, 1))}, {"modulation": "qpsk", "rate": "1/2"}, "limit is 5,548"),
        ({"ts": TS}, {"hierarchy": 1}, "no array 'lp_ts'"),
        ({"ts": TS, "lp_ts": TS}, {}, "set hierarchy"),
        ({"ts": TS}, {"standard": "dvb-t2"}, "standard must be dvb-t"),
    ],
)
def test_refusals(arrays, keys, message):
    with pytest.raises(goldcell.InputError, match=message):
        encoded(arrays, **keys)


@pytest.mark.parametrize("around", [(0, 0), (4, 0), (0, 16)])
@pytest.mark.parametrize("count", [1, 51])
def test_packets_of_each_size_are_read(around, count, tmp_path):
    np.pad(TS[:count], [(0, 0), around]).tofile(tmp_path / "in.TS")
    assert_array_equal(read_arrays(tmp_path / "in.TS", ["ts"])["ts"], TS[:count])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TS.ravel()[5:], "byte 0 is not the sync byte"),
        (np.delete(TS, 1000), "byte 1,128 is not the sync byte"),
        (TS.ravel()[:1000], "ends within a packet, at byte 1,000"),
        (TS.ravel()[:2], "not a transport stream"),
    ],
)
def test_a_damaged_transport_stream_is_refused_with_its_place(content, message, tmp_path):
    content.tofile(tmp_path / "in.ts")
    with pytest.raises(goldcell.InputError, match=message):
        encoded(tmp_path / "in.ts")
