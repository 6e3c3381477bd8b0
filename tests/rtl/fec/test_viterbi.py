"""The Viterbi decoder's RTL against its model, on real simulators."""

import numpy as np
import pytest
from support.faults import planted, stuck
from support.lint import lint
from support.ram_stand_ins import with_stand_ins
from support.viterbi_configs import OTHER_CODES, PUNCTURED, random_keys, random_llrs

import goldcell
from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.refmodel.fec.viterbi.stimulus import viterbi_stimulus
from goldcell.refmodel.standards.convolutional import STANDARD_CODES
from goldcell.refmodel.standards.dvbt import RATES
from goldcell.rtl.fec.viterbi.decoder import ViterbiDecoder
from goldcell.rtl.verilog import to_verilog

TOP = "goldcell_viterbi_decoder"
ANY = {"rate": "any", "llr_bits": 4, "traceback": 16}


def assert_matches(arrays=None, **options):
    verdict = goldcell.cosim("viterbi-decoder", arrays, **options)
    assert verdict.passed, verdict.failures
    return verdict


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return goldcell.write_verilog("viterbi-decoder", out=tmp_path_factory.mktemp("v"), **ANY).files[
        0
    ]


def test_the_stimulus_has_every_rate_and_unknown_ones():
    numbers = set(viterbi_stimulus(ViterbiConfig(rate="any"), 1, None).user["rate"])
    assert numbers > set(range(len(RATES)))


def test_every_rate_and_kind_of_noise(source):
    assert assert_matches(dut=source, top=TOP, **ANY).words > 10_000


def test_icarus_sees_no_x(source):
    assert_matches(dut=source, top=TOP, sim="icarus", words=150, **ANY)


@pytest.mark.parametrize(("rate", "count"), [("1/2", 8000), ("7/8", 4576)])
def test_a_bit_leaves_in_every_clock_and_ties_break_as_in_the_model(source, rate, count):
    arrays = {"llr": np.random.default_rng(0).integers(-1, 2, count), "rate": rate}
    verdict = assert_matches(arrays, dut=source, top=TOP, **ANY)
    assert verdict.cycles_per_word == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(("name", "lanes"), [("pairs", 2), ("threes", 2), ("fours", 3)])
def test_patterns_of_any_shape_on_icarus(name, lanes):
    assert_matches(sim="icarus", words=400, traceback=16, llrs_per_word=lanes, **PUNCTURED[name])


def test_an_inversion_that_does_not_follow_the_rate_is_caught(tmp_path):
    keys = PUNCTURED["pairs"] | {"traceback": 16}
    (path,) = goldcell.write_verilog("viterbi-decoder", out=tmp_path, **keys).files
    path.write_text(planted(path.read_text(), r"(?s)(?<= inverted = ).*?;", "2'd0;"))
    verdict = goldcell.cosim("viterbi-decoder", dut=path, top=TOP, sim="icarus", words=400, **keys)
    assert verdict.fault == "mismatch"


@pytest.mark.slow
@pytest.mark.parametrize("name", PUNCTURED)
def test_every_word_size_of_each_punctured_code(name, tmp_path):
    code = PUNCTURED[name] | {"rate": "any"}
    for lanes in range(len(ViterbiConfig(**code).taps) + 1):
        keys = random_keys(lanes + len(name)) | {"generators": None} | code
        keys |= {"input": "punctured" if lanes else "depunctured", "llrs_per_word": lanes or None}
        files = goldcell.write_verilog("viterbi-decoder", out=tmp_path, **keys).files
        assert lint(files, TOP) == []
        assert_matches(dut=files, top=TOP, stall=0.4, **keys)


def test_verilog_passes_lint_and_has_no_initial_value(source):
    assert lint([source], TOP) == []
    assert "initial" not in source.read_text()


def test_reduced_states_have_no_rtl(tmp_path):
    with pytest.raises(goldcell.InputError, match="no RTL"):
        goldcell.write_verilog("viterbi-decoder", out=tmp_path, survivors=16)


@pytest.mark.slow
def test_a_lone_frame_drains_wherever_it_ends_in_its_block(source):
    for steps in range(1, 18):
        arrays = {"llr": random_llrs(ViterbiConfig(**ANY), 2 * steps), "rate": "1/2"}
        assert assert_matches(arrays, dut=source, top=TOP, **ANY).words == steps


@pytest.mark.slow
@pytest.mark.parametrize(("sim", "words"), [("verilator", 400_000), ("icarus", 6000)])
def test_the_default_widths_at_every_rate(sim, words):
    assert_matches(rate="any", sim=sim, words=words)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "generators"), list(enumerate(("171,133",) * 5 + OTHER_CODES)))
def test_other_keys_and_codes(seed, generators):
    keys = random_keys(seed, generators)
    if keys["input"] == "punctured" and "rate" in keys and seed % 2:
        keys |= {"llrs_per_word": 1, "rate": "any"}
    assert_matches(stall=0.5, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["zero", "unknown"])
@pytest.mark.parametrize("terminated", [False, True])
def test_each_way_to_start_and_end_with_ram_collisions_poisoned(tmp_path, start, terminated):
    keys = {
        "generators": "13,16",
        "puncturing": STANDARD_CODES["dvb-t"].puncturing,
        "traceback": 17,
        "llrs_per_word": 1 + terminated,
    }
    keys |= {"start": start, "terminated": terminated}
    path = tmp_path / "poisoned.v"
    path.write_text(with_stand_ins(to_verilog(ViterbiDecoder(ViterbiConfig(**keys)), TOP)))
    assert_matches(dut=path, top=TOP, sim="icarus", words=5000, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        stuck("has_spare", 0),
        (r"was_forced <= step_forced;", "was_forced <= 0;"),
        stuck("seek_state", 0),
        stuck("metric37", "state37_survivor | 1"),
    ],
    ids=["depuncturing", "start-state", "traceback", "one-metric-bit"],
)
def test_the_stimulus_finds_planted_faults(source, tmp_path, pattern, replacement):
    faulty = planted(source.read_text(), pattern, replacement)
    (tmp_path / "faulty.v").write_text(faulty)
    assert goldcell.cosim("viterbi-decoder", dut=tmp_path / "faulty.v", top=TOP, **ANY).mismatches


@pytest.mark.slow
def test_the_stimulus_shows_that_no_metric_bit_is_spare(tmp_path, monkeypatch):
    monkeypatch.setattr(ViterbiConfig, "metric_bits", ViterbiConfig(**ANY).metric_bits - 1)
    assert goldcell.cosim("viterbi-decoder", **ANY).fault == "mismatch"


@pytest.mark.slow
def test_it_routes_at_100_mhz_in_3500_luts():
    area = goldcell.area("viterbi-decoder", rate="any", llr_bits=4, traceback=64, route=True)
    assert area.fmax_mhz >= 100
    assert area.lut4 < 3500
