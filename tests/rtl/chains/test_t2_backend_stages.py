"""The RTL of the DVB-T2 back end's own cores."""

from dataclasses import replace

import numpy as np
import pytest
from support.backend_signals import t2_case
from support.bb_frames import NAMES, bb_case
from support.faults import changed, stuck
from support.lint import lint
from support.rs_words import assert_matches, design, use_stream, with_fault

import goldcell
from goldcell.cores import t2_backend
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.interleave.t2_bit.config import T2BitDeinterleaverConfig
from goldcell.refmodel.interleave.t2_bit.model import mode_columns

DEINTERLEAVER = "t2-bit-deinterleaver"
ANY = dict.fromkeys(("frame", "rate", "modulation"), "any")
DESIGNS = {
    "bits": (DEINTERLEAVER, ANY),
    "descrambler": ("bb-descrambler", {}),
    "deframer": ("bb-deframer", {}),
    "write": ("t2-cell-addresses", {"side": "write"}),
    "read": ("t2-cell-addresses", {"side": "read"}),
}


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    return {
        name: {"core": core} | design(core, tmp_path_factory.mktemp(name), **keys)
        for name, (core, keys) in DESIGNS.items()
    }


@pytest.mark.parametrize("name", DESIGNS)
def test_verilog_passes_lint(designs, name):
    assert lint(designs[name]["dut"], designs[name]["top"]) == []


@pytest.mark.parametrize(
    ("name", "words"),
    [("descrambler", 300), ("deframer", 6000), ("write", 2100), ("read", 2100)],
)
def test_the_start_of_the_stimulus_on_icarus(designs, name, words):
    assert_matches(sim="icarus", words=words, **designs[name])


@pytest.mark.slow
def test_the_bit_deinterleaver_on_icarus(designs):
    assert_matches(sim="icarus", words=4100, **designs["bits"])


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(("seed", "stall"), [(2, 0.03), (3, 0.7)])
def test_the_whole_stimulus(designs, name, seed, stall):
    assert_matches(seed=seed, stall=stall, **designs[name])


@pytest.mark.slow
def test_the_bit_deinterleaver_in_each_of_its_56_modes(designs, monkeypatch):
    config = T2BitDeinterleaverConfig(**ANY)
    lengths = np.array([mode.cells_per_block for mode in config.modes])
    llrs = np.random.default_rng(0).integers(-32, 32, (lengths.sum(), 8))
    stream = Stream({"llr": llrs}, lengths, mode_columns(config, list(config.modes)))
    use_stream(monkeypatch, DEINTERLEAVER, stream)
    assert assert_matches(**designs["bits"]).words == 24 * 8100 + 32 * 2025


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"frame": "short", "rate": "3/4", "modulation": "qpsk", "llr_bits": 2},
        {"frame": "any", "rate": "1/3", "modulation": "qpsk", "llr_bits": 12},
        {"frame": "short", "rate": "any", "modulation": "64qam"},
        {"frame": "short", "rate": "2/5", "modulation": "any"},
    ],
    ids=str,
)
def test_bit_deinterleavers_of_fewer_modes(keys, tmp_path):
    options = design(DEINTERLEAVER, tmp_path, **keys)
    assert lint(options["dut"], options["top"]) == []
    assert_matches(DEINTERLEAVER, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["t2-4k-64qam-23-tr", "t2-32k-256qam-23"])
def test_the_deframer_on_gnu_radios_frames(designs, name):
    case = t2_case(name)
    arrays = {"bbframe": np.unpackbits(case.frames, axis=1)}
    verdict = assert_matches(arrays=arrays, **designs["deframer"])
    assert verdict.words == case.packets().size
    assert verdict.cycles_per_word < 1.03


def test_the_deframer_on_the_second_transmitters_frames(designs):
    """At nearly a byte a clock, null packets included."""
    frames = [frame for name in NAMES for frame in bb_case(name).frames]
    arrays = {
        "bits": np.unpackbits(np.concatenate(frames)),
        "lengths": [8 * len(x) for x in frames],
    }
    verdict = assert_matches(arrays=arrays, **designs["deframer"])
    assert verdict.words > 188 * sum(np.ptp(bb_case(name).range) for name in NAMES)
    assert verdict.cycles_per_word < 1.05


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pattern", "replacement"),
    [
        ("bits", *stuck("wraps", 0)),
        ("bits", *stuck("overrun", 0)),
        ("descrambler", *changed("stages <= 15'd10499;", "stages <= 15'd1;")),
        ("deframer", *stuck("crc_error", 0)),
        ("deframer", *stuck("agrees", 1)),
        ("deframer", *stuck("held_damaged", 0)),
        ("deframer", *stuck("had_dnp", 0)),
        ("deframer", *stuck("was_failed", 0)),
        ("write", *stuck("fits", 1)),
        ("read", *stuck("in_block", 1)),
    ],
    ids=[
        "twist-does-not-wrap",
        "count-wraps",
        "wrong-seed",
        "crc-ignored",
        "syncd-ignored",
        "forgets-damaged-bits",
        "no-null-packets",
        "trusts-a-failed-frame",
        "ti-block-too-large",
        "shift-not-skipped",
    ],
)
def test_the_stimulus_finds_planted_faults(designs, tmp_path, name, pattern, replacement):
    faulty = with_fault(designs[name], tmp_path, pattern, replacement)
    assert goldcell.cosim(faulty.pop("core"), **faulty).fault in ("mismatch", "time-out")


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "any", "rotation": "any", "cycles_per_cell": 8},
        {"modulation": "64qam", "cycles_per_cell": 2},
        {"modulation": "any", "cycles_per_cell": 32, "metric": "manhattan"},
        {"modulation": "16qam", "cycles_per_cell": 4, "search": "subquadrant"},
    ],
    ids=str,
)
def test_the_back_ends_faster_demapper_on_the_demappers_stimulus(keys, monkeypatch):
    fast = replace(goldcell.cores.find_core("demapper"), component=t2_backend._fast_demapper)
    monkeypatch.setattr("goldcell.cores.demapper.CORE", fast)
    assert assert_matches("demapper", **keys).cycles_per_word == keys["cycles_per_cell"]
    assert_matches("demapper", sim="icarus", words=100, **keys)
