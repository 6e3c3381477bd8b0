"""The BCH decoder's RTL against its model, on real simulators."""

import dataclasses
import re

import numpy as np
import pytest
from amaranth.sim import Simulator
from support.bch_words import (
    SHORT,
    STANDARDS,
    assert_matches,
    damaged,
    gnu_radio_words,
    keys_of,
    mixed,
    pitfalls,
)
from support.faults import planted, stuck
from support.lint import lint

import goldcell
from goldcell.cores import bch_decoder
from goldcell.refmodel.fec.bch.config import BYTE, BchDecoderConfig
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.standards.fec_codes import S2, FecCode
from goldcell.rtl.fec.bch.decoder import BchDecoder

TOP = "goldcell_bch_decoder"
SMALL = FecCode("short", "1/4")
# Clocks in which the LDPC decoder can deliver a frame.
PACE = {"short": 5_000, "normal": 20_000}


@pytest.fixture(scope="module")
def any_rate(tmp_path_factory):
    """Options for one build that several tests share."""
    folder = tmp_path_factory.mktemp("bch")
    files = goldcell.write_verilog("bch-decoder", out=folder, rate="any").files
    return {"rate": "any", "dut": files, "top": TOP}


def with_fault(folder, pattern, replacement, **keys):
    (source,) = goldcell.write_verilog("bch-decoder", out=folder, **keys).files
    faulty = planted(source.read_text(), pattern, replacement)
    source.write_text(faulty)
    return {"dut": source, "top": TOP, **keys}


def use_stimulus(monkeypatch, frames, modes):
    """The way to give the bench a bad frame, which a user's arrays cannot hold."""
    core = dataclasses.replace(bch_decoder.CORE, stimulus=lambda *_: stream_of(BYTE, frames, modes))
    monkeypatch.setattr(bch_decoder, "CORE", core)


@pytest.mark.slow
def test_the_whole_stimulus_of_every_t2_code(any_rate):
    assert assert_matches(**any_rate).words > 200_000


@pytest.mark.slow
def test_the_pitfalls_and_gnu_radios_codewords(any_rate):
    frames = [(SHORT, word) for word in pitfalls()[0]]
    for code, _, words in gnu_radio_words():
        words[1, 5 : 5 + 400 * code.bch_t : 400] ^= 1
        frames += [(code, words[0]), (code, words[1])]
    assert_matches(mixed(frames), **any_rate)


def test_icarus_sees_no_x():
    assert_matches(sim="icarus", words=1, **keys_of(SMALL))


def test_verilog_passes_lint(any_rate):
    assert lint(any_rate["dut"], TOP) == []


def test_verilog_holds_no_initial_value(any_rate):
    assert not re.search(r"\binitial\b|\breg\b[^;]*=", any_rate["dut"][0].read_text())


def test_a_decoder_that_trusts_its_locator_is_caught(tmp_path):
    faulty = with_fault(tmp_path, *stuck("corrected", 1), **keys_of(SMALL))
    verdict = goldcell.cosim("bch-decoder", sim="icarus", words=800, **faulty)
    assert verdict.fault == "mismatch"
    assert verdict.mismatches == SMALL.k_bch // 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        stuck("overrun", 0),
        stuck("corrected", "search_complete"),  # more than t roots pass
        stuck("room", 1),
    ],
    ids=["count-wraps", "t-unchecked", "writer-overtakes"],
)
def test_the_stimulus_finds_subtler_faults(tmp_path, pattern, replacement):
    faulty = with_fault(tmp_path, pattern, replacement, standard=S2, rate="any")
    assert goldcell.cosim("bch-decoder", **faulty).fault == "mismatch"


@pytest.mark.slow
@pytest.mark.parametrize("standard", STANDARDS)
@pytest.mark.parametrize(("seed", "stall"), [(2, 0.05), (3, 0.7)])
def test_every_code_chosen_by_tuser(standard, seed, stall):
    assert_matches(standard=standard, rate="any", seed=seed, stall=stall, words=1_000_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        keys_of(SMALL),
        {"frame": "normal", "rate": "1/2"},
        {"standard": S2, "rate": "9/10"},
        {"frame": "any", "rate": "2/3"},
        {"frame": "any", "rate": "1/3"},
        {"frame": "normal", "rate": "any"},
        {"standard": S2, "frame": "any", "rate": "8/9"},
    ],
    ids=lambda keys: "-".join(keys.values()) or "default",
)
def test_fixed_and_partly_fixed_codes(keys, tmp_path):
    files = goldcell.write_verilog("bch-decoder", out=tmp_path, **keys).files
    assert lint(files, TOP) == []
    assert_matches(dut=files, top=TOP, **keys)


@pytest.mark.slow
def test_every_unknown_mode_is_flagged_at_any_length(any_rate, monkeypatch):
    config = BchDecoderConfig(rate="any")
    word = np.packbits(damaged(SHORT, [3])[1])
    frames, modes = [], []
    for mode in config.unknown_modes:
        # 8192 bytes wrap the count to 0, which the table of lengths holds for such a mode.
        frames += [word[:1], np.resize(word, 8192), word, word]
        modes += [mode, mode, mode, config.mode_of(SHORT)]
    use_stimulus(monkeypatch, frames, modes)
    assert assert_matches(**any_rate).words == (32 - 15) * (3 + 879)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [keys_of(SMALL) | {"stall": 0.5}, {"rate": "any", "words": 12_000}],
    ids=["fixed", "any"],
)
def test_longer_runs_on_icarus(keys):
    assert_matches(sim="icarus", **keys)


@pytest.mark.slow
@pytest.mark.parametrize("first", ["one word", "unknown mode", "clean", "failed"])
def test_no_x_escapes_whatever_the_first_frame_after_power_up(first, any_rate, monkeypatch):
    clean, failed, wrong = np.packbits(damaged(SMALL, [0, 13, 1])[1], axis=1)
    mode = BchDecoderConfig(rate="any").mode_of(SMALL)
    frame = {"one word": clean[:1], "failed": failed}.get(first, clean)
    spoiled = {"rate": 15} if first == "unknown mode" else {}
    use_stimulus(monkeypatch, [frame, wrong], [mode | spoiled, mode])
    assert_matches(sim="icarus", **any_rate)


def clocks(code, errors, design):
    """The latency, and the clocks that each further frame takes, without stalls."""
    spans = []
    for frames in (2, 6):
        arrays = mixed([(code, word) for word in damaged(code, [errors] * frames)[1]])
        verdict = assert_matches(arrays, stall=0, **design)
        spans.append(verdict.cycles_per_word * (verdict.words - 1))
    return verdict.latency_cycles, round((spans[1] - spans[0]) / 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        *(FecCode(frame, rate) for frame in PACE for rate in ("1/2", "5/6")),
        FecCode("short", "8/9", S2),
        FecCode("normal", "9/10", S2),
    ],
    ids=str,
)
def test_pace(code, tmp_path):
    keys = {"standard": code.standard, "frame": "any", "rate": "any"}
    files = goldcell.write_verilog("bch-decoder", out=tmp_path, **keys).files
    design = {"dut": files, "top": TOP, **keys}
    cases = {"clean": 0, "t errors": code.bch_t, "failed": code.bch_t + 1}
    measured = {name: clocks(code, errors, design) for name, errors in cases.items()}
    print(f"\n{code}: (latency, clocks per frame) {measured}")
    assert all(code.k_ldpc // 8 < period < PACE[code.frame] for _, period in measured.values())


@pytest.mark.slow
def test_a_frame_enters_and_leaves_without_a_gap_even_straight_after_another():
    core = BchDecoder(BchDecoderConfig(**keys_of(SMALL)))
    frames = np.packbits(damaged(SMALL, [12, 12])[1], axis=1)
    taken, sent = [], []

    async def bench(context):
        context.set(core.m_axis_tready, 1)
        for clock in range(2 * PACE["short"]):
            context.set(core.s_axis_tvalid, len(taken) < frames.size)
            context.set(core.s_axis_tdata, int(frames.flat[len(taken) % frames.size]))
            context.set(core.s_axis_tlast, (len(taken) + 1) % frames.shape[1] == 0)
            if context.get(core.s_axis_tvalid & core.s_axis_tready):
                taken.append(clock)
            if context.get(core.m_axis_tvalid):
                sent.append(clock)
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert (np.diff(np.reshape(taken, frames.shape)) == 1).all()
    assert (np.diff(np.reshape(sent, (2, SMALL.k_bch // 8))) == 1).all()


@pytest.mark.slow
def test_any_rate_routes_at_100_mhz_with_its_buffer_in_block_ram():
    report = goldcell.area("bch-decoder", rate="any", route=True)
    assert report.fmax_mhz >= 100
    assert (report.bram, report.dsp, report.warnings) == (4, 0, [])


@pytest.mark.slow
def test_run_with_the_defaults(tmp_path):
    assert goldcell.run("bch-decoder", out=tmp_path).passed
