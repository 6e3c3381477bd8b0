"""`goldcell coverage`, and that it counts only what `goldcell cosim` would find."""

import json
import re

import numpy as np
import pytest

import goldcell
from goldcell import cores
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.api.write_verilog import Rtl
from goldcell.cli import main
from goldcell.cocotb_tests.coverage.mutation import mutant_sources
from goldcell.cocotb_tests.coverage.player import WRAPPER, Plan, built_player
from goldcell.cocotb_tests.coverage.structure import measure_structure
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.rtl.verilog import printed
from goldcell.synth.equivalence import Prover
from goldcell.synth.mutants import draw_mutants, mutated_verilog
from goldcell.synth.netlist import Netlist

TOY = "add-offset"
OPTIONS = {"mutants": 60, "workers": 1}


@pytest.fixture(scope="module", autouse=True)
def toy_core():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(cores._MODULES, TOY, "support.offset_core")
        yield


@pytest.fixture(scope="module")
def strong():
    return goldcell.coverage(TOY, words=512, **OPTIONS)


@pytest.fixture(scope="module")
def weak():
    return goldcell.coverage(TOY, {"x": np.arange(16)}, **OPTIONS)


def hits(report):
    return {found["name"]: found["hits"] for found in report.bins}


@pytest.mark.slow
def test_every_input_value_kills_more_than_a_few_small_ones(strong, weak):
    assert weak.mutation_score < 0.9 < 0.95 < strong.mutation_score
    for report in (strong, weak):
        assert report.killed + len(report.equivalent) + len(report.survivors) == 60
        assert report.mutation_score == report.killed / (report.killed + len(report.survivors))
        assert report.raw_mutation_score == report.killed / 60
    assert strong.equivalent == weak.equivalent


def test_what_small_values_miss_is_named(strong, weak):
    # The totals are under 32, so each survivor needs bit 5 or a higher one.
    for survivor in weak.survivors:
        assert max(map(int, re.findall(r"\d+", f"{survivor['pin']} {survivor['change']}"))) >= 5
    assert (hits(weak)["input x at its highest"], hits(strong)["input x at its highest"]) == (0, 2)


def test_every_line_runs_and_only_the_padding_never_toggles(strong):
    assert strong.lines["covered"] == strong.lines["total"] > 0
    padding = {f"m_axis_tdata[{bit}]:{way}" for bit in range(9, 16) for way in ("0->1", "1->0")}
    assert set(strong.toggles["missed"]) == padding
    assert strong.toggle_coverage == pytest.approx(1 - len(padding) / strong.toggles["total"])


@pytest.mark.slow
def test_a_toggle_counts_for_its_own_bit_of_a_wide_signal():
    job = make_job(TOY, {})
    rtl, plan = Rtl.of(job), Plan(make_vectors(job, 1, 40, None), 0.2, 1, 0)
    wide = "wire [71:0] wide = {31'd0, s_axis_tvalid, 39'd0, s_axis_tvalid};\nendmodule"
    toggles = measure_structure(
        plan, rtl.text(None).replace("endmodule", wide), rtl.top, print
    ).toggles
    still = {name for name in toggles.missed if name.startswith("wide")}
    bits = set(range(72)) - {0, 40}
    assert still == {f"wide[{bit}]:{way}" for bit in bits for way in ("0->1", "1->0")}


@pytest.mark.slow
def test_one_clean_packet_leaves_lines_and_toggles_of_a_decoder_out():
    few = goldcell.coverage("rs-decoder", {"bytes": np.zeros((1, 204), int)}, mutants=0)
    default = goldcell.coverage("rs-decoder", mutants=0)
    assert few.line_coverage < default.line_coverage == 1
    assert few.toggle_coverage < 0.6 < 0.9 < default.toggle_coverage
    bad_frame = "m_axis_tuser[5]:0->1"
    assert bad_frame in set(few.toggles["missed"]) - set(default.toggles["missed"])


def test_the_stall_bins_tell_what_this_core_can_do(strong):
    assert hits(strong)["the sink stalls within a frame"] > 0
    assert hits(strong)["a reset with a word on the output"] > 0
    assert hits(strong)["both sides move"] == 0


@pytest.mark.slow
def test_a_core_with_rare_frames_has_its_stalls_counted():
    assert goldcell.coverage("bb-descrambler", mutants=0).bin_coverage == 1


def test_the_command_prints_json_or_each_survivor(weak, tmp_path, capsys):
    np.savez(tmp_path / "x.npz", x=np.arange(16))
    line = ["coverage", TOY, "--in", str(tmp_path / "x.npz"), "--mutants", "60"]
    assert main([*line, "--json", "--workers", "2"]) == 0
    assert json.loads(capsys.readouterr().out) == weak.to_json()
    assert main(line) == 0
    survivors = weak.survivors + weak.resets["survivors"] + weak.handshakes["survivors"]
    assert capsys.readouterr().out.count("\nsurvivor") == len(survivors) > 0


@pytest.mark.slow
def test_a_stored_set_is_measured_as_its_stimulus_is(strong, tmp_path):
    goldcell.write_vectors(TOY, out=tmp_path, words=512)
    report = goldcell.coverage(vectors=tmp_path, mutants=0)
    assert (report.toggles, report.bins) == (strong.toggles, strong.bins)
    assert report.mutation_score is None


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("coverage", "name a core"),
        ("coverage t2-encoder", "model-only"),
        ("coverage demapper --mutants -1", "--mutants"),
        ("coverage demapper --mutants 99999", "--mutants"),
        ("coverage demapper --workers 0", "--workers"),
        ("coverage demapper --mutant-seed x", "--mutant-seed"),
        ("coverage --vectors . --words 5", "leave out"),
    ],
)
def test_bad_input_is_refused(line, cause, capsys):
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.slow
def test_a_core_that_fails_unmutated_gets_no_score():
    with pytest.raises(goldcell.InputError, match=r"itself fails these vectors \(mismatch\)"):
        goldcell.coverage(TOY, faulty=True, **OPTIONS)


@pytest.mark.slow
@pytest.mark.parametrize("core", ["t-bit-deinterleaver", "t-demapper"])
def test_cosim_agrees_with_the_verdicts_and_no_proved_mutant_is_killed(core, tmp_path):
    job = make_job(core, {})
    rtl, plan = Rtl.of(job), Plan(make_vectors(job, 1, 400, None), 0.2, 1, 0)
    netlist = Netlist(rtl.text(None), rtl.top, tmp_path)
    mutants = draw_mutants(netlist, 120, 1)
    sources = mutant_sources(plan, rtl.top, mutated_verilog(netlist, mutants), len(mutants))
    with built_player(plan, sources, (), print) as player:
        ends = [list(player.play(f"+mutant={number}"))[-1] for number in range(len(mutants))]

    prover = Prover(tmp_path)
    killed = [number for number, end in enumerate(ends) if end.fault]
    assert not any(map(prover.by_structure, killed))
    assert not any(any(prover.attempts(number)) for number in killed[:10])

    one_of_each = {end.fault: number for number, end in enumerate(ends)}
    assert {None, "mismatch"} <= one_of_each.keys()
    for fault, number in one_of_each.items():
        files = [tmp_path / name for name in sources]
        for file in files:
            file.write_text(sources[file.name].replace("mutant = -1", f"mutant = {number}"))
        verdict = cosimulate(plan.vector_set, files, WRAPPER, seed=1)
        assert verdict.fault == fault
        assert fault or verdict.cycles == ends[number].cycles


def test_dropped_resets_and_handshake_faults_are_classes_of_their_own(weak):
    job = make_job(TOY, {})
    registers = printed(job.core.component(job.config), "toy").registers
    resets = sum(net.resets for net in registers.values())
    assert 0 < weak.resets["killed"] <= weak.resets["mutants"] == resets
    assert 0 < weak.handshakes["killed"] <= weak.handshakes["mutants"] <= 12
