"""Whole studies of a small core, with real links, synthesis and co-simulation."""

import csv
import json
import os
import shlex
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support.processes import LOOPBACK, started, wait_for
from support.studies import SMALL

import goldcell
from goldcell.study import hardware, tasks
from goldcell.study.simulation import Simulator

STUDY = f"{SMALL} llr_bits=1,4 --max-loss 0.5"


def lasting(folder):
    return {path.name: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_the_winners_figures_are_those_of_the_other_commands(cli):
    study = cli.json(f"{STUDY} --out study")
    best = study["best"]
    assert (study["passed"], best["keys"]["llr_bits"], best["meets"]) == (True, 4, True)
    assert {best[f"{name}_source"] for name in ("loss", "cost", "throughput")} == {"measured"}
    assert best["throughput_mbps"] == 200
    assert [(d["keys"]["llr_bits"], d["misses"]) for d in study["pareto"]] == [
        (1, ["loss"]),
        (4, []),
    ]

    worst = best["links"][best["link_configs"].index(best["link_config"])]
    against = " ".join(f"{name}={value}" for name, value in best["against"].items())
    link = cli.json(
        f"ber --config {best['link_config']} --target-ber 1e-2 --frames 40 --against {against}"
    )
    assert (link["loss_db"], link["frames"]) == (best["loss_db"], worst["frames"])
    rebuilt = cli.json(best["command"].removeprefix("goldcell ") + " --sim icarus")
    area = best["cores"][0]["area"]  # `run` adds the energy
    assert {name: rebuilt["area"][name] for name in area} == area
    for name in ("goldcell_t_demapper.v", "input.hex", "expected.hex"):
        assert (
            Path("study/best", name).read_bytes() == Path(f"design-{best['id']}", name).read_bytes()
        )

    nodes = {node["key"]: node for node in best["nodes"]}
    (llr,) = nodes["llr_bits"]["signals"]
    assert (llr["low"], llr["high"], llr["max"]) == (-7, 7, 7)
    assert nodes["llr_bits"]["less"]["cost"] < 0 < nodes["llr_bits"]["less"]["loss_db"]


def test_an_estimate_is_near_the_link_and_hard_decisions_lose_what_textbooks_say(cli):
    hard, soft = cli.json(f"{STUDY} --out study")["pareto"]
    assert 1.7 < hard["loss_db"] < 2.3
    assert hard["estimated_loss_db"] == pytest.approx(hard["loss_db"], abs=0.7)
    assert soft["estimated_loss_db"] == pytest.approx(soft["loss_db"], abs=0.1)


def test_a_design_that_keeps_its_budget_only_at_the_nominal_gain_does_not_win(cli):
    space = SMALL.replace("input_bits=6", "input_bits=4,6")
    study = cli.json(f"{space} llr_bits=4 --max-loss 0.5 --out study")
    narrow, wide = study["designs"]
    nominal, weak, _ = narrow["links"]
    assert nominal["loss_db"] + nominal["loss_uncertainty_db"] < 0.5 < weak["loss_db"]
    assert (narrow["misses"], study["best"]["keys"]["input_bits"]) == (["loss"], 6)
    assert len(study["best"]["confirmation"]) == len(wide["links"]) == 3
    for name, gain_db in {"link": 0, "link-gain-3": -3, "link-gain+3": 3}.items():
        assert json.loads(Path(f"study/best/{name}.json").read_text())["gain_error_db"] == gain_db


@pytest.mark.slow
def test_a_winner_that_was_lucky_gives_way(cli, monkeypatch):
    def loss(self, config, *rest):
        result, lucky = original(self, config, *rest), self.seed == 1 and config.demapper.hard
        return result._replace(loss=replace(result.loss, db=0.0)) if lucky else result

    original = Simulator.loss
    monkeypatch.setattr(Simulator, "loss", loss)
    study = cli.json(f"{STUDY} --out study")
    hard, soft = study["designs"]
    assert (hard["misses"], hard["links"][0]["seed"], study["best"]["id"]) == (
        ["loss"],
        2,
        soft["id"],
    )
    again = max(study["best"]["confirmation"], key=lambda link: link["loss_db"])
    assert (again["seed"], again["loss_db"]) == (2, pytest.approx(soft["loss_db"], abs=0.1))


@pytest.mark.slow
def test_a_second_run_computes_nothing_and_a_wider_one_only_what_is_new(cli):
    cli(f"{STUDY} --out first")
    assert cli.json(f"{STUDY} --out second")["computed"] == 0
    assert lasting("first") == lasting("second")
    wider = cli.json(f"{SMALL} llr_bits=1,4,6 --max-loss 0.5 --front 0 --out second")
    assert (
        wider["computed"] == 5 < wider["reused"]
    )  # three losses and a size estimated, one measured


def test_no_result_of_another_yosys_is_reused(monkeypatch):
    def key():
        tasks.code_version.cache_clear()
        return tasks.key_of(hardware.__name__, "synthesise_part")

    with monkeypatch.context() as patch:
        patch.setattr("goldcell.runtime.tools.Tool.version", lambda self: "0.1")
        other = key()
    assert key() != other


def test_an_unmet_budget_names_the_nearest_and_removes_the_earlier_winner(cli):
    cli(f"{STUDY} --out study")
    Path("study/best/notes.txt").write_text("mine")
    text = cli(
        f"{SMALL} llr_bits=1,4 --max-loss 0.5 --min-throughput 201 --out study", status=1
    ).out
    assert "NONE" in text
    assert "misses on throughput" in text
    assert os.listdir("study/best") == ["notes.txt"]
    saved = json.loads(Path("study/study.json").read_text())
    assert (saved["best"], saved["nearest"]["keys"]["llr_bits"]) == (None, 4)


def test_named_designs_with_a_model_and_a_failure_among_them(cli):
    Path("designs.toml").write_text(
        '["=soft"]\nllr_bits = 4\n[ideal]\nkind = "maxlog"\n[bad]\ninput_frac_bits = 5\n'
    )
    outcome = cli(f"{SMALL} --designs designs.toml --title '@SUM(1), \"x\"' --out study")
    assert "1 of 3 designs failed" in outcome.err
    with Path("study/designs.csv").open(newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    statuses = {name: row["status"] for name, row in rows.items()}
    assert statuses == {"'=soft": "measured", "ideal": "model-only", "bad": "failed"}
    assert (rows["ideal"]["loss_db"], rows["ideal"]["cost"]) == ("0.0", "")
    assert "input_frac_bits must be at most" in rows["bad"]["error"]
    assert rows["bad"]["study"] == '\'@SUM(1), "x"'


def test_any_core_has_a_space_and_one_that_fails_its_bench_does_not_win(cli):
    study = cli.json("explore add-offset offset=0,77 faulty=true,false --sim icarus --out study")
    sound = [design["cost"] for design in study["designs"] if not design["keys"]["faulty"]]
    assert (study["best"]["keys"]["faulty"], study["best"]["cost"]) == (False, min(sound))
    assert (study["best"]["loss_db"], study["conditions"]) == (None, [])
    unmet = cli.json(
        "explore add-offset offset=0,77 faulty=true --sim icarus --out study", status=1
    )
    assert all("co-simulation failed" in design["error"] for design in unmet["designs"])


def test_designs_that_the_sketch_cannot_tell_apart_are_synthesised(cli):
    keys = "input_bits=4 metric=euclidean squarer=multiplier,folded"
    study = cli.json(f"explore mimo-metric {keys} --sim icarus --out study")
    assert study["best"]["keys"]["squarer"] == "folded"


@pytest.mark.slow
def test_an_own_core_is_built_anew_as_it_may_read_other_files(cli):
    source = (Path(__file__).parents[2] / "examples" / "own_core.py").read_text()
    Path("mine.py").write_text(source)
    line = "explore mine.py shift=1,2 --target ice40 --sim icarus --out study"
    assert cli.json(line)["best"]["command"].endswith("--target ice40")
    assert cli.json(line)["reused"] == 0


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_design_whose_rtl_cannot_be_built_is_listed_and_the_study_goes_on(cli, monkeypatch):
    def sketch(component):
        assert component.config.llr_bits != 7, "no room"
        return original(component)

    original = hardware.sketch
    monkeypatch.setattr(hardware, "sketch", sketch)
    study = cli.json(f"{SMALL} llr_bits=4,7 --max-loss 0.5 --out study")
    assert study["best"]["keys"]["llr_bits"] == 4
    assert study["designs"][1]["status"] == "failed"
    assert "no room" in study["designs"][1]["error"]


@pytest.mark.slow
def test_a_kill_loses_only_what_is_in_flight_and_workers_change_nothing(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path / "whole"))
    whole = cli.json(f"{STUDY} --out whole-study")
    monkeypatch.setenv("GOLDCELL_CACHE", str(cache := tmp_path / "killed"))
    command = [
        sys.executable,
        "-m",
        "goldcell",
        *shlex.split(STUDY),
        "--workers",
        "2",
        "--out",
        "s",
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(list(cache.rglob("*.pickle"))) >= 6)
        process.send_signal(signal.SIGKILL)
    assert not Path("s").exists()
    resumed = cli.json(f"{STUDY} --workers 2 --out s")
    assert resumed["reused"] >= 6
    assert resumed["computed"] + resumed["reused"] == whole["computed"]
    assert lasting("s") == lasting("whole-study")


@pytest.mark.slow
def test_on_a_dask_cluster(cli, scheduler, monkeypatch, tmp_path):
    cli(f"{STUDY} --out here")
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path / "empty"))
    words = ["worker", scheduler[0], *LOOPBACK, "--no-nanny", "--nthreads", "1"]
    with started("dask", *words, "--local-directory", str(tmp_path)):
        assert cli.json(f"{STUDY} --scheduler {scheduler[0]} --out there")["reused"] == 0
    assert lasting("there") == lasting("here")


@pytest.mark.slow
def test_a_search_by_steps_has_the_winner_of_trying_everything():
    keys = {"rate": "2/3", "modulation": "qpsk", "fft": "2k", "max_loss": 0.4, "front": 0}
    keys |= {"generators": "171,133", "llr_bits": "2..6", "traceback": "24..72:8", "sim": "icarus"}
    searched = goldcell.explore("viterbi-decoder", out="searched", **keys)
    everything = goldcell.explore("viterbi-decoder", out="all", exhaustive=True, **keys)
    assert searched.best["keys"] == everything.best["keys"]
    assert [design["status"] for design in everything.designs] == ["measured"] * 35
    assert len(searched.designs) < 35
    assert sum(design["status"] == "measured" for design in searched.designs) <= 6


@pytest.mark.slow
def test_a_pair_on_an_fpga_meets_its_budget_in_the_worst_link():
    study = goldcell.explore(
        "t-demapper+viterbi-decoder",
        **{"modulation": "qpsk", "fft": "2k", "rate": "1/2,3/4", "llr_bits": "2,4"},
        **{"traceback": 64, "input_bits": 7, "max_loss": 0.6, "target": "ecp5", "front": 0},
        out="study",
        sim="icarus",
    )
    best, (demapper, decoder) = study.best, study.best["cores"]
    assert demapper["config"]["llr_bits"] == decoder["config"]["llr_bits"] == 4
    assert decoder["config"]["rate"] == "any"
    assert best["loss_db"] == max(link["loss_db"] for link in best["links"])
    assert best["lut4"] == demapper["area"]["lut4"] + decoder["area"]["lut4"]
    assert best["cost"] == best["lut4"] + 400 * best["bram"] + 500 * best["dsp"]
    assert best["throughput_mbps"] == pytest.approx(100 * 4 / 3, rel=0.01)
    assert all(path.is_file() for path in [*best["link_configs"], decoder["verilog"]])
