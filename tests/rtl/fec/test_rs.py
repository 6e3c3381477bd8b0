"""The Reed-Solomon decoder's RTL against its model, on real simulators."""

import numpy as np
import pytest
from support.faults import changed, stuck
from support.lint import lint
from support.rs_words import (
    CODES,
    DVB,
    assert_matches,
    damaged,
    design,
    hashed,
    use_stream,
    with_fault,
    wrong_at_both_ends,
)

import goldcell
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.fec.rs.config import PRIMITIVE_POLYNOMIALS, RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode

CORE = "rs-decoder"
WRONG = ("mismatch", "unknown-output")


@pytest.fixture(scope="module")
def dvb(tmp_path_factory):
    return design(CORE, tmp_path_factory.mktemp("rs"))


def assert_one_byte_per_clock(config, **options):
    """Twenty more packets take just their own length, whatever is wrong with them."""
    spans = []
    for count in (20, 40):
        words = damaged(config, np.resize([config.t, config.t, config.t + 1, 0], count))[1]
        verdict = assert_matches(CORE, {"bytes": words}, stall=0, **options)
        spans.append(verdict.cycles_per_word * (verdict.words - 1))
    assert round(spans[1] - spans[0]) == 20 * config.length


def test_the_start_of_the_stimulus_on_icarus(dvb):
    assert assert_matches(CORE, sim="icarus", words=1200, **dvb).latency_cycles < 3 * 204


def test_a_ccsds_code_on_icarus_and_with_its_errors_left_in_the_wrong_basis(tmp_path):
    good = design(CORE, tmp_path, standard="ccsds", length=40, parity=16)
    assert_matches(CORE, sim="icarus", words=200, **good)
    faulty = with_fault(good, tmp_path, r"(?s)(?<=dual_error = ).*?;", "divider_quotient;")
    assert goldcell.cosim(CORE, sim="icarus", words=200, **faulty).fault in WRONG


def test_verilog_passes_lint(dvb):
    assert lint(dvb["dut"], dvb["top"]) == []


def test_a_decoder_that_does_not_count_its_roots_is_caught(dvb, tmp_path):
    faulty = with_fault(dvb, tmp_path, r"\(missing == .*\);", "1'b1;")
    assert goldcell.cosim(CORE, sim="icarus", words=300, **faulty).fault in WRONG


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        stuck("overrun", 0),
        stuck("hopeless", 0),
        changed("(taken ^ sent) != 3'd4", "1'b1"),
        changed(" && !solution_slack_q[5]", ""),
    ],
    ids=["count-wraps", "degree-unchecked", "banks-overrun", "locator-always-grows"],
)
def test_the_stimulus_finds_subtler_faults(dvb, tmp_path, pattern, replacement):
    faulty = with_fault(dvb, tmp_path, pattern, replacement)
    assert goldcell.cosim(CORE, **faulty).fault in WRONG


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sim", "words", "stall"),
    [("icarus", None, 0.5), ("verilator", 500_000, 0.05), ("verilator", 200_000, 0.7)],
)
def test_the_whole_stimulus(dvb, sim, words, stall):
    assert_matches(CORE, sim=sim, words=words, stall=stall, seed=2, **dvb)


@pytest.mark.slow
@pytest.mark.parametrize(("sim", "rounds"), [("icarus", 1), ("verilator", 100)])
def test_the_pitfalls_and_noise_too_heavy_to_decode(dvb, sim, rounds):
    pitfalls = [rs_encode(DVB, np.eye(188)[-1]), wrong_at_both_ends()]
    noisy = damaged(DVB, [*range(6, 20), 100, 204] * rounds)[1]
    assert_matches(CORE, {"bytes": np.vstack([pitfalls, noisy])}, sim=sim, **dvb)


@pytest.mark.slow
def test_one_byte_per_clock(dvb):
    assert_one_byte_per_clock(DVB, **dvb)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["one word", "long", "clean", "failed"])
def test_no_x_escapes_whatever_the_first_frame_after_power_up(first, dvb, monkeypatch):
    clean, failed, wrong = damaged(DVB, [0, 9, 1])[1]
    frame = {"one word": clean[:1], "long": np.tile(clean, 2), "failed": failed}.get(first, clean)
    use_stream(monkeypatch, CORE, stream_of(BYTE, [frame, wrong], [{}]))
    assert_matches(CORE, sim="icarus", **dvb)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CODES if name != "dvb"])
def test_other_codes(name, tmp_path):
    options = design(CORE, tmp_path, **CODES[name].to_keys())
    assert lint(options["dut"], options["top"]) == []
    assert_matches(CORE, words=100_000, **options)
    assert_matches(CORE, sim="icarus", words=600, **options)
    assert_one_byte_per_clock(CODES[name], **options)


@pytest.mark.slow
@pytest.mark.parametrize("n", range(len(PRIMITIVE_POLYNOMIALS)))
def test_small_codes_in_every_field(n, tmp_path):
    """Here the schedule is tightest, and noise is often miscorrected."""
    parity = 2 + n % 5
    keys = {"length": parity + 1 + n * n % 13, "parity": parity, "first_root": 16 * n}
    config = RsConfig(field_polynomial=PRIMITIVE_POLYNOMIALS[n], **keys)
    options = design(CORE, tmp_path, **config.to_keys()) | {"sim": "icarus"}
    assert_matches(CORE, words=1000, **options)
    assert_matches(CORE, {"bytes": hashed("noise", 50, config.length)}, **options)
    assert_one_byte_per_clock(config, **options)


@pytest.mark.slow
def test_it_routes_at_100_mhz_in_under_1500_lut4():
    report = goldcell.area(CORE, route=True)
    assert report.fmax_mhz >= 100
    assert report.lut4 < 1500
    assert (report.bram, report.dsp, report.warnings) == (1, 0, [])
