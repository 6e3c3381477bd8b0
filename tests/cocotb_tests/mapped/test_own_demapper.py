"""A 16-QAM demapper with its own arithmetic, as it is and with a fault planted in it."""

from pathlib import Path

import pytest

import goldcell

FOLDER = Path(__file__).parent / "qam16"
KEYS = {"modulation": "16qam", "rotation": False}
RIGHT = ("", "")
WRAPS = (">>> 15; sc", ">>> 15; p = $signed(p[9:0]); sc")
OFFSET_LANE = ("sc(lsb(sym_im))", "sc(lsb(sym_im) + 12'sd30)")
NO_LANE_ORDER = (', lane_order = "reversed"', "")


def planted(change):
    for source in FOLDER.iterdir():
        Path(source.name).write_text(source.read_text().replace(*change))
    files = {"dut": ["qam16_shim.v", "qam16_llr.v"], "ports": "qam16_shim.toml"}
    return {"top": "wrap", "sim": "icarus", **files}


def cosim(change, **options):
    return goldcell.cosim("demapper", **planted(change), **KEYS, **options)


@pytest.mark.parametrize(
    "rules", [{"tolerance": 2}, pytest.param({"decisions": True}, marks=pytest.mark.slow)]
)
def test_only_cells_that_the_shim_clips_differ(rules):
    goldcell.write_vectors("demapper", out="set", words=1500, **KEYS)
    verdict = cosim(RIGHT, vectors="set", **rules)
    assert "floating-point max-log" in verdict.failures[0]
    for mismatch in verdict.first_mismatches:
        cell, log2_snr = mismatch.inputs["words"][0]["data"], mismatch.inputs["user"]["log2_snr"]
        weight = (cell["gain"] / 512) ** 2 * 2 ** (log2_snr / 32)
        assert max(abs(cell["i"]), abs(cell["q"])) >= 4 * cell["gain"] or weight >= 256


@pytest.mark.slow
def test_the_right_core_loses_nothing():
    verdict = cosim(RIGHT, max_loss=0.1, words=20_000)
    assert verdict.passed, verdict.failures


def test_llrs_that_wrap_on_a_good_signal_fail():
    verdict = cosim(WRAPS, max_loss=0.1, words=1)
    assert (verdict.passed, verdict.fault, verdict.loss.loss_db) == (False, "loss", None)
    assert "wrong sign" in verdict.failures[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "cause", "words"),
    [(OFFSET_LANE, "weak-lane", "lane 3"), (NO_LANE_ORDER, "lanes-reversed", "lane_order")],
)
def test_a_wrong_lane_is_named(change, cause, words):
    (found,) = cosim(change, max_loss=0.1, words=1).causes
    assert found.name == cause
    assert words in found.text
