"""The LDPC decoder's RTL against its model, on real simulators."""

import re
from pathlib import Path

import numpy as np
import pytest
from support.bch_words import CODES, STANDARDS, keys_of
from support.faults import planted, stuck
from support.ldpc_configs import random_keys
from support.lint import lint
from support.ram_stand_ins import with_stand_ins

import goldcell
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.layers import layers_of
from goldcell.refmodel.fec.ldpc.model import decode_stream
from goldcell.refmodel.fec.ldpc.stimulus import ldpc_stimulus
from goldcell.rtl.fec.ldpc.decoder import LdpcDecoder
from goldcell.rtl.fec.ldpc.geometry import geometry_of
from goldcell.rtl.fec.ldpc.program import program_of
from goldcell.rtl.verilog import to_verilog

TOP = "goldcell_ldpc_decoder"
SMALL = {"frame": "short", "rate": "5/6", "iterations": 4, "lanes": 8}


def assert_matches(**options):
    verdict = goldcell.cosim("ldpc-decoder", **options)
    assert verdict.passed, verdict.failures
    return verdict


def test_the_stimulus_has_each_code_converge_and_fail_among_bad_frames():
    config = LdpcConfig(rate="any")
    status = decode_stream(config, ldpc_stimulus(config, 1, None)).output.user
    good = status["bad_frame"] == 0
    outcomes = set(
        zip(*(status[name][good] for name in ("rate", "frame", "converged")), strict=True)
    )
    assert len(outcomes) == 2 * len(config.codes) == 30
    assert status["bad_frame"].sum() == 6


@pytest.mark.parametrize("lanes", [1, 90, 360])
@pytest.mark.parametrize("code", CODES[::3], ids=str)
def test_a_program_updates_each_circulant_once_and_never_reads_too_soon(code, lanes):
    geometry = geometry_of(LdpcConfig(lanes=lanes, **keys_of(code)))
    program, times = program_of(code, geometry), geometry.times
    layer, buffered, busy, landed, updates = 0, {}, set(), {}, []
    for slot, (read, write) in enumerate(program):
        clock = slot * geometry.phases
        if read:
            assert read.group not in busy
            assert clock + times.address > landed.get(read.group, -1)
            if read.updates:
                buffered[layer - (not read.checks), read.index] = read
                busy.add(read.group)
            layer += read.last
        if write:
            done = buffered.pop((layer - 1, write.index))
            busy.remove(done.group)
            if read and read.group == done.group:
                assert times.address + geometry.phases - 1 < times.store
            landed[done.group] = clock + times.store
            updates.append((done.group, done.shift))
    _, groups, shifts = layers_of(code)
    assert sorted(updates) == sorted(zip(groups, shifts, strict=True))


def test_the_whole_stimulus_of_a_code_with_triple_circulants():
    assert assert_matches(**SMALL).words > 10_000


@pytest.mark.slow
def test_the_default_core():
    assert_matches(words=1)


@pytest.mark.slow
def test_icarus_sees_no_x_in_a_frame_that_stops_early_or_one_that_fails():
    keys = SMALL | {"rate": "1/4", "iterations": 2, "lanes": 20}
    arrays = {"llr": np.random.default_rng(0).integers([[1], [-9]], 10, (2, 16200))}
    assert list(goldcell.model("ldpc-decoder", arrays, **keys).arrays["iterations"]) == [1, 2]
    verdict = goldcell.cosim("ldpc-decoder", arrays, sim="icarus", **keys)
    assert verdict.passed, verdict.failures


@pytest.mark.slow
def test_an_iteration_whose_checks_pass_but_change_a_sign_confirms_nothing(tmp_path):
    (source,) = goldcell.write_verilog("ldpc-decoder", out=tmp_path, **SMALL).files
    source.write_text(planted(source.read_text(), *stuck("flipped", 0)))
    assert goldcell.cosim("ldpc-decoder", dut=source, top=TOP, **SMALL).mismatches


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [10, 20, 24, 90])
def test_no_word_of_a_ram_is_used_in_the_clock_that_writes_it(tmp_path, lanes):
    keys = {"frame": "short", "rate": "any", "iterations": 3, "lanes": lanes}
    source = tmp_path / "poisoned.v"
    source.write_text(with_stand_ins(to_verilog(LdpcDecoder(LdpcConfig(**keys)), TOP)))
    assert_matches(dut=source, top=TOP, **keys)


def test_verilog_passes_lint_and_has_no_initial_value(tmp_path):
    files = goldcell.write_verilog("ldpc-decoder", out=tmp_path, **SMALL).files
    assert lint(files, TOP) == []
    assert not re.search(r"\binitial\b", files[0].read_text())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        stuck("overrun", 0),
        stuck("masked_t0", 0),
        stuck("tied", 0),
        stuck("failed", 0),
        stuck("room_ahead", 1),
    ],
    ids=["long-frame", "missing-edge", "ties", "syndrome", "loader-overtakes"],
)
def test_the_stimulus_finds_planted_faults(tmp_path, pattern, replacement):
    (source,) = goldcell.write_verilog("ldpc-decoder", out=tmp_path, **SMALL).files
    faulty = planted(source.read_text(), pattern, replacement)
    Path(source).write_text(faulty)
    assert goldcell.cosim("ldpc-decoder", dut=source, top=TOP, **SMALL).fault == "mismatch"


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [90, 24])
def test_every_t2_code_chosen_by_tuser(lanes):
    assert_matches(rate="any", lanes=lanes, iterations=25)


@pytest.mark.slow
@pytest.mark.parametrize("standard", STANDARDS[1:])
def test_every_other_code_chosen_by_tuser(standard):
    assert_matches(standard=standard, rate="any", lanes=20, iterations=7, stall=0.6)


@pytest.mark.slow
def test_short_frames_on_icarus():
    assert_matches(sim="icarus", frame="short", rate="any", iterations=6, lanes=30, words=14_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "lanes", "llrs_per_word"),
    [(0, 1, 1), (1, 360, 360), (2, 180, 24), (3, 45, 3), (4, 2, 90), (5, 120, 10), (6, 36, 8)],
)
def test_other_shapes_and_arithmetic(seed, lanes, llrs_per_word):
    shape = {"lanes": lanes, "llrs_per_word": llrs_per_word, "early_stop": seed != 3}
    assert_matches(iterations=3, **shape, **random_keys(seed))
