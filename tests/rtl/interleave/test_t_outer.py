"""The RTL of the outer de-interleaver and the descrambler, alone and around the RS decoder."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.dvbt_cases import NAMES, load_case
from support.dvbt_outer_streams import DEINTERLEAVER, DESCRAMBLER, ROW, sent, transmission
from support.faults import changed, stuck
from support.lint import lint
from support.rs_words import assert_matches, design, use_stream, with_fault

import goldcell
from goldcell import cores
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.interleave.t_outer.config import BIT
from goldcell.refmodel.interleave.t_outer.interleaver import disperse

DESIGNS = {
    "bits": (DEINTERLEAVER, {}),
    "bytes": (DEINTERLEAVER, {"word_bits": 8}),
    "descrambler": (DESCRAMBLER, {}),
    "unheld": (DESCRAMBLER, {"hold": False}),
}


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    return {
        name: {"core": core} | design(core, tmp_path_factory.mktemp(name), **keys)
        for name, (core, keys) in DESIGNS.items()
    }


@pytest.fixture
def chain(monkeypatch):
    monkeypatch.setitem(cores._MODULES, "outer", "support.dvbt_outer_streams")
    return "outer"


@pytest.mark.parametrize("name", DESIGNS)
def test_verilog_passes_lint(designs, name):
    assert lint(designs[name]["dut"], designs[name]["top"]) == []


@pytest.mark.parametrize(("name", "words"), [("bytes", 5000), ("descrambler", 6000)])
def test_the_start_of_the_stimulus_on_icarus(designs, name, words):
    assert_matches(sim="icarus", words=words, **designs[name])


@pytest.mark.parametrize("length", [1, 189, pytest.param(187, marks=pytest.mark.slow)])
def test_a_last_frame_of_a_wrong_length_frees_all_that_is_held(designs, monkeypatch, length):
    packets = disperse(np.full((3, 188), 0x47, np.uint8))
    frames = [*packets[:2], np.resize(packets[2], length)]
    status = {"errors": 0, "failed": 0, "bad_frame": 0}
    use_stream(monkeypatch, DESCRAMBLER, stream_of(BYTE, frames, [status] * 3))
    assert assert_matches(sim="icarus", **designs["descrambler"]).words == 2 * 188 + length


def test_the_three_cores_join_as_a_chain(chain):
    case = load_case(NAMES[0]).arrays
    rows, ts = case["outer_interleaved"][:15].copy(), case["ts"][:4].copy()
    rows[11, :90] ^= 0x55  # up to eight bytes of each packet
    rows[14, 11::12] ^= 1  # seventeen more of the last
    packets = goldcell.model(chain, {"bytes": rows}).arrays["byte"].reshape(-1, 188)
    assert_array_equal(packets[:3], ts[:3])
    assert packets[3, 1] == ts[3, 1] | 0x80


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize(
    ("sim", "seed", "stall"), [("icarus", 1, 0.2), ("verilator", 2, 0.03), ("verilator", 3, 0.7)]
)
def test_the_whole_stimulus(designs, name, sim, seed, stall):
    assert_matches(sim=sim, seed=seed, stall=stall, **designs[name])


@pytest.mark.slow
@pytest.mark.parametrize("coast", [0, 7, 255])
def test_other_limits_of_coasting(coast, tmp_path):
    options = design(DESCRAMBLER, tmp_path, coast=coast)
    assert lint(options["dut"], options["top"]) == []
    assert_matches(DESCRAMBLER, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pattern", "replacement"),
    [
        ("bytes", *stuck("fresh", 0)),
        ("bytes", *stuck("clean_q", 1)),
        ("bytes", *stuck("clean_q", 0)),
        ("bytes", *stuck("misses", 0)),
        ("bytes", *changed("misses != 3'd6", "misses != 3'd5")),
        ("bytes", *changed(">= 4'd10", ">= 4'd11")),
        ("bytes", *changed(">= 4'd10", ">= 4'd9")),
        ("bits", *changed("first ? 7'd0 : window[6:0]", "window[6:0]")),
        ("descrambler", *stuck("overrun", 0)),
        ("descrambler", *changed("failures != 3'd5", "failures != 3'd6")),
        ("descrambler", *changed("failures != 3'd5", "failures != 3'd4")),
        ("descrambler", *stuck("inverted", "s_axis_tdata == 8'd184")),
    ],
    ids=[
        "search-remembers-the-last-stream",
        "never-doubts",
        "always-doubts",
        "never-loses",
        "loses-early",
        "yields-late",
        "yields-early",
        "bits-of-the-last-stream",
        "count-wraps",
        "coasts-too-far",
        "coasts-too-little",
        "trusts-a-failed-sync-byte",
    ],
)
def test_the_stimulus_finds_planted_faults(designs, tmp_path, name, pattern, replacement):
    faulty = with_fault(designs[name], tmp_path, pattern, replacement)
    assert goldcell.cosim(faulty.pop("core"), **faulty).fault in ("mismatch", "time-out")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "row"), [("bits", ROW), ("bytes", 204)])
def test_one_word_per_clock(designs, name, row):
    spans = []
    for count in (20, 30):
        arrays = {"bytes": np.packbits(transmission(count)[1])}
        verdict = assert_matches(arrays=arrays, stall=0, **designs[name])
        spans.append(verdict.cycles_per_word * (verdict.words - 1))
    assert round(spans[1] - spans[0]) == 10 * row


@pytest.mark.slow
def test_streams_that_end_anywhere(designs, monkeypatch):
    bits = transmission(14)[1]
    ends = [1, 2, 3, *range(7 * ROW + 6, 7 * ROW + 11), *range(12 * ROW - 2, 12 * ROW + 10)]
    frames = [part for end in ends for part in (bits[:end], bits[end:], bits)]
    use_stream(monkeypatch, DEINTERLEAVER, stream_of(BIT, frames, [{}]))
    assert_matches(**designs["bits"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sim", "word_bits"), [("verilator", 1), ("verilator", 8), ("icarus", 8)], ids=str
)
def test_the_chain_on_the_whole_stimulus(chain, sim, word_bits, tmp_path):
    options = design(chain, tmp_path, config={"deinterleaver.word_bits": word_bits})
    assert lint(options["dut"], options["top"]) == []
    assert_matches(chain, sim=sim, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_chain_gives_gnu_radios_packets_through_noise(chain, name):
    ts = load_case(name).arrays["ts"]
    bits = sent(disperse(ts))[1]
    bits[8 * ROW + 9 :: 331] ^= 1
    arrays = {"bits": np.append([1, 0, 1], bits)}
    assert_array_equal(goldcell.model(chain, arrays).arrays["byte"], ts[:-11].ravel())
    assert_matches(chain, arrays)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "bram"), [("bits", 3), ("bytes", 2), ("descrambler", 2), ("unheld", 0)]
)
def test_each_routes_at_100_mhz(name, bram):
    core, keys = DESIGNS[name]
    report = goldcell.area(core, route=True, **keys)
    assert report.fmax_mhz >= 100
    assert (report.bram, report.dsp, report.warnings) == (bram, 0, [])
