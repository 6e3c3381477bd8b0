"""The link of any LDPC code with any constellation, and a frame error rate as the target."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr
from support.ldpc_matrices import alist_text, dense

import goldcell
from goldcell.errors import InputError
from goldcell.link.links import link_config
from goldcell.link.published import entries_for
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.families import wifi_code
from goldcell.refmodel.interleave.bicm.interleaver import bit_interleaver
from goldcell.refmodel.standards.named_points import named_points
from goldcell.study.subject import Subject
from goldcell.vectors.sets.channel_stimulus import channel_input

FLOAT = {"demapper.kind": "exact", "decoder.kind": "float"}
NR = {"standard": "nr", "base_graph": 2, "lifting": 128}
GRID = [[0, -1, 1, 2, 0, -1, 9, 4], [2, 1, -1, 0, 0, 0, 3, 11], [1, 4, 3, 7, -1, 0, 12, 6]]
# With a C/N at which each decodes, and one below its capacity limit.
LINKS = [
    ({"modulation": "8psk", "rate": "3/5", "frame": "short"}, 6.5, 4),
    ({"standard": "s2x", "modulation": "128apsk", "rate": "135/180"}, 19, 16),
    ({"standard": "atsc3", "modulation": "64qam", "rate": "2/15", "frame": "short"}, 1, -2),
    ({"standard": "wifi", "modulation": "1024qam", "rate": "5/6"}, 31, 23),
    ({"standard": "ccsds", "modulation": "bpsk", "rate": "7/8"}, 4.5, 1.5),
    ({"standard": "ccsds", "length": 1536, "modulation": "32apsk"}, 13.5, 9),
    ({**NR, "modulation": "64qam", "rate": "1/8", "fillers": 40, "rv": 3}, 1.5, -3),
    ({**NR, "lifting": 15, "modulation": "8psk", "layers": 9}, 10, 2),
    ({"code": GRID, "lifting": 13, "punctured": 0, "shortened": 1, "modulation": "16qam"}, 18, 3),
    ({"frame": "short", "constellation": [1, 1j, -1j, -1]}, 4.5, 1.5),
]


def failed(keys, cn_db, frames=3):
    link = link_config(keys).open(1)
    return sum(counts["ldpc"] > 0 for counts in link.counts(range(frames), cn_db))


@pytest.mark.parametrize("kinds", [FLOAT, {}], ids=["float", "bit-true"])
@pytest.mark.parametrize(("keys", "good_db", "bad_db"), LINKS)
def test_each_family_decodes_above_its_limit_and_not_below(keys, good_db, bad_db, kinds):
    config = link_config(keys | kinds)
    assert link_config(json.loads(json.dumps(config.to_keys()))).to_keys() == config.to_keys()
    assert (failed(keys | kinds, good_db), failed(keys | kinds, bad_db)) == (0, 3)


@pytest.mark.parametrize("standard", ["dvb-s2x", "atsc3"])
def test_cells_are_the_standards_points_of_its_interleaved_codeword(standard):
    mode = {
        "frame": "short",
        "rate": "7/15",
        "modulation": "16qam" if standard == "atsc3" else "16apsk",
    }
    coded, cells = link_config({"standard": standard, **mode, **FLOAT}).open(1).send(0, 60)
    labels = bit_interleaver(standard, *mode.values()).labels(coded)
    points = named_points(mode["modulation"], standard, "7/15", "short").points
    assert np.abs(cells.y - points[labels]).max() < 0.01


def test_bpsk_has_the_closed_form_and_eb_n0_counts_the_payload():
    keys = {**NR, "modulation": "bpsk", "fillers": 280, "e": 4000} | FLOAT
    (point,) = goldcell.ber(cn=-3, frames=20, **keys).points
    assert point["stages"]["demapper"]["ber"] == pytest.approx(
        ndtr(-(2**0.5) * 10**-0.15), rel=0.03
    )
    assert point["eb_n0_db"] == pytest.approx(-3 + 10 * math.log10(4), abs=1e-3)
    assert [*point["stages"]] == ["demapper", "ldpc"]


def test_a_target_fer_meets_huaweis_figure(cli):
    line = (
        "ber standard=nr base_graph=2 lifting=128 rate=2/3 demapper.kind=exact decoder.kind=float"
    )
    line += " --target-fer 0.01 --precision 0.08 --workers 1 --out run --plot run/a.svg"
    text, result = cli(line).out, json.loads(Path("run/ber.json").read_text())
    assert result["required_cn_db"] == pytest.approx(3.284, abs=0.15)
    assert (result["target_fer"], result["target_ber"], result["config"]["e"]) == (0.01, None, 1920)
    assert "for FER 0.01 after LDPC" in text
    assert "FER after LDPC" in Path("run/a.svg").read_text()
    assert "target_fer" in Path("run/ber.csv").read_text()
    cli.refuses("ber standard=dvb-t --target-fer 0.01", "no frames")
    cli.refuses("ber --target-fer 0.01 --target-ber 1e-4", "give either")


def test_wifi_has_the_frame_error_rate_of_aff3ct():
    """105 of 1,218 frames at Eb/N0 3.5 dB, with layered sum-product in 10 iterations."""
    keys = {"standard": "wifi", "rate": "5/6", "modulation": "bpsk", "decoder.iterations": 10}
    assert 0.07 < failed(keys | FLOAT, 3.5 + 10 * math.log10(5 / 6), 1500) / 1500 < 0.115


def test_an_alist_that_is_not_quasi_cyclic_is_kept_in_the_result(tmp_path):
    matrix = dense(wifi_code(648, "1/2"))[:, np.random.default_rng(1).permutation(648)]
    (path := tmp_path / "h.alist").write_text(alist_text(matrix))
    first = goldcell.ber(cn=1.5, frames=100, code=path, workers=1, **FLOAT)
    path.unlink()
    assert 0 < first.points[0]["frame_errors"] < 25
    assert goldcell.ber(cn=1.5, frames=100, config=first.config, workers=1).points == first.points


def test_demapping_again_helps_where_the_labels_are_not_gray():
    keys = {**NR, "rate": "1/2", "constellation": np.exp(0.25j * np.pi * np.arange(8))} | FLOAT
    assert failed(keys | {"schedule": "10/10/10/10/10"}, 5.9, 30) < failed(keys, 5.9, 30) / 2


def test_published_figures_belong_to_their_own_standard():
    def tables(**keys):
        return {x.table for x in entries_for(link_config(keys | FLOAT).to_keys())}

    assert tables(standard="s2", rate="1/2") == {"s2"}
    assert not tables(standard="s2", rate="1/2", interleaver="random")
    assert "s2" not in tables(modulation="qpsk", rate="1/2")


def test_a_mode_outside_the_standard_is_named_as_such():
    config = link_config({"standard": "s2", "modulation": "8psk", "rate": "1/2"} | FLOAT)
    assert "interleaver=random is not the standard's" in config.warnings()[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"standard": "wifi", "channel": "tu6"}, "needs the OFDM frame"),
        ({"standard": "wifi", "rate": "3/5"}, "rate in wifi must be"),
        ({"standard": "wifi", "fillers": 8}, "fillers belongs to the rate matching"),
        ({"standard": "s2", "modulation": "32apsk", "rate": "1/2"}, "has no rate 1/2"),
        ({**NR, "rate": "1/2", "e": 3000}, "set one of the two"),
        ({**NR, "e": 1000}, "cannot carry a payload of 1280"),
        ({**NR, "e": 2001}, "multiple of the 2 bits"),
        ({**NR, "rate": "1/3", "layers": 10}, "layers, to hold all the bits"),
        ({**NR, "lifting": "any"}, "a link sends one code"),
        ({"code": GRID, "lifting": 13, "rate": "1/2"}, "rate does not apply"),
        ({"code": GRID, "lifting": 13, "interleaver": "standard"}, "no standard has"),
        ({"standard": "dvb-t", "code": GRID}, "needs standard="),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        link_config(keys | FLOAT)


DECODERS = [
    {"standard": "nr", "base_graph": 2, "lifting": 12, "layers": "any"},
    {"standard": "wifi", "rate": "any", "length": 648},
    {"code": GRID, "lifting": 13, "punctured": 0, "shortened": 1},
]


@pytest.mark.parametrize("keys", DECODERS, ids=["nr", "wifi", "own"])
def test_the_decoder_of_any_code_decodes_its_channel_stimulus(keys):
    config = LdpcConfig(**keys)
    frames = channel_input(config, 1, 1000, False).frames
    results = [goldcell.model("ldpc-decoder", frame, **keys) for frame in frames]
    assert np.mean([result.arrays["converged"] for result in results]) > 0.5
    assert not any(result.saturations.get("not_sent") for result in results)
    assert max(result.arrays["iterations"][0] for result in results) > 2


@pytest.mark.parametrize("keys", [{}, {"modulation": "8psk"}, {"code": GRID, "lifting": 13}])
def test_an_automatic_standard_is_one_left_out(keys):
    assert link_config(keys | {"standard": "auto"}).to_keys() == link_config(keys).to_keys()


@pytest.mark.slow
def test_explore_takes_a_matrix_file(cli):
    Path("h.txt").write_text("\n".join(" ".join(map(str, row)) for row in GRID))
    line = "explore ldpc-decoder code=h.txt lifting=13 rule=a-min iterations=10 llr_bits=4,5"
    cli(f"{line} message_bits=6 --max-loss 2 --target-ber 1e-2 --frames 300 --out study")
    study = json.loads(Path("study/study.json").read_text())
    assert "code=h.txt" in study["best"]["command"]
    assert study["best"]["cores"][0]["cosim"]["passed"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "lifting", "rate", "huawei_db"), [(2, 128, "1/5", -3.918), (1, 384, "8/9", 6.119)]
)
def test_nr_meets_huaweis_other_figures(graph, lifting, rate, huawei_db):
    keys = {"standard": "nr", "base_graph": graph, "lifting": lifting, "rate": rate} | FLOAT
    found = goldcell.ber(target_fer=0.01, precision=0.04, **keys)
    assert found.required_cn_db == pytest.approx(huawei_db, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("modulation", "rate"), [("8psk", "3/5"), ("32apsk", "9/10")])
def test_dvb_s2_meets_its_published_threshold(modulation, rate):
    found = goldcell.ber(target_ber=1e-4, precision=0.08, modulation=modulation, rate=rate, **FLOAT)
    (published,) = entries_for(found.config)
    assert -0.5 < found.required_cn_db - published.cn_db < 0.3


def test_a_study_of_two_nr_rates_takes_the_layers_from_tuser():
    subject = Subject("ldpc-decoder")
    subject.set_conditions({**NR, "lifting": 4, "rate": "1/2,2/3"})
    design = subject.design({})
    assert design.parts[0].keys["layers"] == "any"
    assert 0 < design.bits_per_clock[0] < design.bits_per_clock[1]
