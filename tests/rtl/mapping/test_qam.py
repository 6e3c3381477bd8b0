"""The RTL against the model, on real simulators."""

import dataclasses
import itertools
import re
import shlex

import pytest
from support.lint import lint
from support.paths import CHECKOUT
from support.qam_configs import METRICS, SEARCHES, random_config

import goldcell
from goldcell.cli import main
from goldcell.refmodel.mapping.qam import plan
from goldcell.rtl.mapping.qam import demapper

MIXED = {"modulation": "any", "rotation": "any"}
every_search_and_metric = pytest.mark.parametrize(
    ("search", "metric"), list(itertools.product(SEARCHES, METRICS))
)


def assert_matches(keys, sim="icarus", words=150):
    verdict = goldcell.cosim("demapper", config=keys, sim=sim, words=words, stall=0.3)
    assert verdict.passed, (keys, verdict.failures)
    assert verdict.words >= words
    assert verdict.cycles_per_word == keys.get("cycles_per_cell", 1)


@pytest.mark.parametrize(("sim", "words"), [("icarus", 150), ("verilator", 10_000)])
def test_sliced_with_frames_of_mixed_modes(sim, words):
    assert_matches(MIXED, sim, words)


@pytest.mark.parametrize(
    ("search", "metric", "cycles"),
    [
        ("sliced", "manhattan", 8),
        ("full", "two-branch", 4),
        ("quadrant", "euclidean", 2),
        ("subquadrant", "manhattan", 1),
    ],
)
@pytest.mark.slow
def test_each_search_and_each_metric(search, metric, cycles):
    keys = {"search": search, "metric": metric, "cycles_per_cell": cycles}
    assert_matches({"modulation": "16qam", **keys})


@pytest.mark.slow
@every_search_and_metric
@pytest.mark.parametrize(("sim", "words"), [("icarus", 200), ("verilator", 10_000)])
def test_every_search_and_metric_with_frames_of_mixed_modes(search, metric, sim, words):
    assert_matches({**MIXED, "search": search, "metric": metric}, sim, words)


@pytest.mark.slow
@pytest.mark.parametrize("cycles", [1, 8])
def test_the_default_on_a_million_cells(cycles):
    assert_matches({"cycles_per_cell": cycles}, "verilator", 1_000_000 // cycles)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_odd_configs(seed):
    assert_matches(random_config(seed, modulation="16qam").to_keys())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 160))
def test_the_space_of_configs(seed):
    assert_matches(random_config(seed).to_keys(), words=200)


def test_a_planted_one_bit_fault_fails_with_status_1(tmp_path, capfd):
    keys = {"modulation": "16qam"}
    (source,) = goldcell.write_verilog("demapper", out=tmp_path, **keys).files
    command = f"cosim demapper modulation=16qam --sim icarus --words 150 --dut {source}".split()
    command += ["--top", "goldcell_demapper"]
    assert main(command) == 0

    # Only a word that waited out a stall passes through the skid register.
    faulty, planted = re.subn(r"( skid_data0 <= .*);", r"\1 ^ 1;", source.read_text())
    assert planted == 1
    source.write_text(faulty)
    capfd.readouterr()
    assert main(command) == 1
    assert re.search(r"llr\[0\].*expected", capfd.readouterr().out)


def test_the_stimulus_finds_one_wrong_bit_in_a_table(tmp_path, monkeypatch):
    keys = {"modulation": "16qam"}
    goldcell.write_vectors("demapper", out=tmp_path, words=300, **keys)
    plan_of = plan.plan_of

    def faulty(config):
        good = plan_of(config)
        mode = dataclasses.replace(good.modes[0], sin_step=good.modes[0].sin_step ^ 1)
        return dataclasses.replace(good, modes=(mode,))

    with monkeypatch.context() as patch:
        patch.setattr("goldcell.refmodel.mapping.qam.config.plan_of", faulty)
        files = goldcell.write_verilog("demapper", out=tmp_path, **keys).files
    verdict = goldcell.cosim(vectors=tmp_path, dut=files, top="goldcell_demapper", sim="icarus")
    assert verdict.mismatches > 0


@pytest.mark.slow
def test_run_on_a_file_also_fails_on_what_only_the_corners_reach(tmp_path, monkeypatch):
    build = demapper.Demapper

    def faulty(config):
        good = config.plan
        noise = dataclasses.replace(good.noise, mantissas=(*good.noise.mantissas[:-1], 0))
        spoiled = dataclasses.replace(good, noise=noise)
        copy = dataclasses.replace(config)
        monkeypatch.setattr(
            type(config), "plan", property(lambda self: spoiled if self is copy else good)
        )
        return build(copy)

    monkeypatch.setattr(demapper, "Demapper", faulty)
    cells = {"y": [0.5 - 0.25j], "h": 1, "noise_var": 0.4}
    keys = {"modulation": "qpsk", "rotation": False}
    report = goldcell.run("demapper", cells, out=tmp_path, sim="icarus", **keys)
    assert (report.cosim.passed, report.corners.passed, report.passed) == (True, False, False)
    monkeypatch.undo()
    assert main(shlex.split(report.corners.replay)[1:]) == 1


def assert_clean(folder, keys):
    written = goldcell.write_verilog("demapper", out=folder, config=keys)
    assert lint(written.files, written.top) == []
    return written.files[0].read_text()


def test_verilog_passes_lint_repeats_and_holds_no_path_or_initial_value(tmp_path):
    text = assert_clean(tmp_path, {})
    assert text == assert_clean(tmp_path / "again", {})
    for page in re.findall(r"docs/\S+\.md", text):
        assert (CHECKOUT / page).is_file()
        text = text.replace(page, "")
    assert not re.search(r"\.py\b|/\w+/|\binitial\b|\breg\b[^;]*=", text)


@pytest.mark.slow
@every_search_and_metric
@pytest.mark.parametrize("cycles", [1, 8])
def test_every_search_and_metric_passes_lint(tmp_path, search, metric, cycles):
    assert_clean(tmp_path, {**MIXED, "search": search, "metric": metric, "cycles_per_cell": cycles})
