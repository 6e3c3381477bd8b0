"""The LDPC decoder's RTL against its model, on real simulators."""

import re
from collections import defaultdict, deque

import numpy as np
import pytest
from support.bch_words import CODES, keys_of
from support.faults import planted, stuck
from support.ldpc_configs import FAMILIES, random_arithmetic, random_keys
from support.ldpc_matrices import random_matrix_keys
from support.lint import lint
from support.ram_stand_ins import with_stand_ins

import goldcell
from goldcell.cores.ldpc_decoder import CORE
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.model import decode_stream
from goldcell.refmodel.fec.ldpc.order import work_of
from goldcell.refmodel.fec.ldpc.stimulus import ldpc_stimulus
from goldcell.rtl.fec.ldpc.decoder import LdpcDecoder
from goldcell.rtl.fec.ldpc.geometry import geometry_of
from goldcell.rtl.fec.ldpc.pace import frame_clocks
from goldcell.rtl.fec.ldpc.program import Read
from goldcell.rtl.fec.ldpc.sequencer import Programs
from goldcell.rtl.verilog import to_verilog

TOP = "goldcell_ldpc_decoder"
SMALL = {"frame": "short", "rate": "5/6", "iterations": 4, "lanes": 8}
TINY = {"iterations": 3, "words": 60, "sim": "icarus"}


def assert_matches(**options):
    verdict = goldcell.cosim("ldpc-decoder", **options)
    assert verdict.passed, verdict.failures
    return verdict


def statuses(**keys):
    config = LdpcConfig(**keys)
    return decode_stream(config, ldpc_stimulus(config, 1, None)).output.user


def test_the_stimulus_has_each_code_converge_and_fail_among_bad_frames():
    status = statuses(rate="any")
    good = status["bad_frame"] == 0
    names = "rate", "frame", "converged"
    assert len(set(zip(*(status[name][good] for name in names), strict=True))) == 30
    assert status["bad_frame"].sum() == 6


def test_nrs_stimulus_has_every_graph_and_size_and_both_ends_of_the_layers():
    status = statuses(standard="nr", lifting="any", iterations=10)
    good = status["bad_frame"] == 0
    assert len(set(zip(status["base_graph"][good], status["lifting"][good], strict=True))) == 102
    assert {4, 42, 46} < set(status["layers"][good])
    assert 0.3 < status["converged"].mean() < 0.7


SCHEDULED = [keys_of(code) | {"lanes": lanes} for code in CODES[::5] for lanes in (1, 72, 360)]
SCHEDULED += [{"standard": name, **codes[-1]} for name, codes in FAMILIES.items()]


@pytest.mark.parametrize("keys", SCHEDULED, ids=str)
def test_a_program_updates_each_circulant_once_and_never_reads_too_soon(keys):
    config = LdpcConfig(**keys)
    geometry, (code,) = geometry_of(config), config.ldpc_codes
    times, phases, work = geometry.times, geometry.phases, work_of(code)
    unread, unwritten, read = deque(x for layer in work for x in layer), deque(work), 0
    busy, landed, shifts, written = set(), {}, defaultdict(int), []
    for number, slot in enumerate(Programs(config, geometry).slots_of(code)):
        if slot.read:
            assert slot.column not in busy
            turn = slot.shift - shifts[slot.column]
            for phase in range(phases):
                word_at = landed.get(slot.column, -999) + (phase + turn) % phases
                assert number * phases + phase + times.address > word_at
        if slot.read > Read.AGAIN:
            assert slot.column == unread.popleft().column
            read += slot.read in (Read.LAST, Read.LAST_GAP)
        if slot.read not in (Read.NONE, Read.CHECK_ONLY):
            busy.add(slot.column)
            shifts[slot.column] = slot.shift
        if slot.write is not None:
            assert read > len(work) - len(unwritten)
            column = unwritten[0][slot.write].column
            busy.remove(column)
            landed[column] = (number + 1) * phases + times.store
            written.append(slot.write)
        if slot.write_last:
            assert sorted(written) == list(range(len(unwritten.popleft())))
            written.clear()
    assert not unread
    assert not unwritten


@pytest.mark.parametrize("lanes", [128, 64, 32, 1])
def test_a_bench_waits_long_enough_for_a_block_of_many_circulants(lanes):
    matrix = {"columns": 2, "rows": [" ".join(f"0:{shift}" for shift in range(64)) + " 1:0"]}
    config = LdpcConfig(code=matrix, lifting=128, lanes=lanes, iterations=1000)
    assert CORE.busy_cycles(config) > 2 * frame_clocks(config, config.ldpc_codes[0])


def test_the_whole_stimulus_of_a_code_with_triple_circulants():
    assert assert_matches(**SMALL).words > 10_000


@pytest.mark.parametrize("seed", [2, pytest.param(1, marks=pytest.mark.slow)])
def test_a_random_matrix_shows_no_x(seed):
    assert_matches(**TINY, **random_matrix_keys(seed))


def test_verilog_passes_lint_and_has_no_initial_value(tmp_path):
    keys = {"standard": "nr", "base_graph": 2, "lifting": "any", "lanes": 3}
    files = goldcell.write_verilog("ldpc-decoder", out=tmp_path, **keys).files
    assert lint(files, TOP) == []
    assert not re.search(r"\binitial\b", files[0].read_text())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_random_matrices_lanes_and_arithmetic(seed):
    keys, rng = random_matrix_keys(seed), np.random.default_rng(seed)
    lanes = rng.choice([n for n in range(1, keys["lifting"] + 1) if keys["lifting"] % n == 0])
    keys |= {"lanes": lanes, "llrs_per_word": rng.choice([1, 3, 8, 30]), "iterations": 5}
    keys |= {"input_buffer": rng.choice(["auto", 2, 3]), "early_stop": seed % 5 > 0}
    assert_matches(**keys, **random_arithmetic(seed), words=8000 // keys["llrs_per_word"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"rate": "any", "iterations": 25},
        {"standard": "nr", "lifting": "any", "iterations": 8},
        {"standard": "nr", "lifting": "any", "iterations": 2, "lanes": 16, "llrs_per_word": 5},
        {"standard": "wifi", "rate": "any", "iterations": 12},
        {"standard": "ccsds", "rate": "1/2", "iterations": 12, "lanes": 8},
        {"standard": "ccsds", "rate": "7/8", "iterations": 6, "lanes": 7},
        *(
            {"standard": name, "rate": "any", "lanes": 12, "iterations": 4, "stall": 0.6}
            for name in ("dvb-ngh", "dvb-s2x", "atsc3")
        ),
    ],
    ids=str,
)
def test_each_family_with_a_code_for_each_frame(keys):
    assert_matches(**keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        SMALL | {"rate": "1/4", "lanes": 20, "iterations": 2, "words": 1},
        {"standard": "nr", "lifting": "any", "lanes": 12, "iterations": 2, "words": 30},
    ],
    ids=["t2", "nr"],
)
def test_icarus_sees_no_x(keys):
    assert_matches(sim="icarus", **keys)


@pytest.mark.slow
@pytest.mark.parametrize("lanes", [10, 24, 72])
def test_no_word_of_a_ram_is_used_in_the_clock_that_writes_it(tmp_path, lanes):
    keys = {"frame": "short", "rate": "any", "iterations": 3, "lanes": lanes}
    source = tmp_path / "poisoned.v"
    source.write_text(with_stand_ins(to_verilog(LdpcDecoder(LdpcConfig(**keys)), TOP)))
    assert_matches(dut=source, top=TOP, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        stuck("gap_t1", 0),
        stuck("is_final", 0),
        stuck("failed", 0),
        stuck("flipped", 0),
        stuck("has_room", 1),
    ],
    ids=["missing-edge", "worn-down", "syndrome", "sign-changes", "filler-overtakes"],
)
def test_the_stimulus_finds_planted_faults(tmp_path, fault):
    (source,) = goldcell.write_verilog("ldpc-decoder", out=tmp_path, **SMALL).files
    source.write_text(planted(source.read_text(), *fault))
    assert goldcell.cosim("ldpc-decoder", dut=source, top=TOP, **SMALL).fault == "mismatch"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "lanes", "llrs_per_word"),
    [(0, 1, 1), (1, 360, 360), (2, 180, 24), (3, 45, 3), (4, 2, 90), (5, 120, 7)],
)
def test_other_shapes_and_arithmetic(seed, lanes, llrs_per_word):
    shape = {"lanes": lanes, "llrs_per_word": llrs_per_word, "early_stop": seed != 3}
    assert_matches(iterations=3, **shape, **random_keys(seed))


@pytest.mark.slow
@pytest.mark.parametrize("keys", [SMALL, {"standard": "wifi", "iterations": 3}], ids=str)
def test_the_pace_that_explore_reckons_with_is_the_rtls(keys):
    config = LdpcConfig(**keys)
    (code,) = config.ldpc_codes
    spans = []
    for frames in (3, 4):
        noise = {"llr": np.random.default_rng(0).integers(-9, 10, (frames, code.n))}
        verdict = goldcell.cosim("ldpc-decoder", noise, stall=0, **keys)
        spans.append(verdict.cycles_per_word * (verdict.words - 1))
    assert frame_clocks(config, code) == pytest.approx(spans[1] - spans[0], rel=0.02)
