import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from support.paths import CHECKOUT

import goldcell
from goldcell.papers import dvb_t, estimators, mimo_arithmetic, sfn_thesis
from goldcell.papers.claims import Figure
from goldcell.papers.experiment import FLOATING, Run, config_of
from goldcell.papers.operations import Counter
from goldcell.papers.reproduce import EXPERIMENTS
from goldcell.papers.variants import whole_sample_delays
from goldcell.planning.scenario import make_scenario, scenario_keys
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.standards.constellations import Constellation

ARITHMETIC = "table-3.7 operation-counts table-4.1 effective-bits table-5.2"


def test_the_papers_arithmetic_holds_but_for_its_known_slips(cli):
    result = cli.json(f"reproduce {ARITHMETIC} --workers 1 --out papers")
    wrong = {row["name"]: row for row in result["rows"] if not (row["agrees"] or row["check"])}
    assert {name: (row["paper"], round(row["measured"], 2)) for name, row in wrong.items()} == {
        "effective-bits: 5.3, 8 bits at 4/9": (2.18, 3.18),
        "table-5.2: DVB-T2 qpsk": (12.53, 12.55),
        "table-5.2: DVB-T qpsk": (8.71, 10.56),
        "table-5.2: DVB-T 16qam": (17.42, 21.11),
        "table-5.2: DVB-T 64qam": (26.13, 31.67),
    }
    assert result["claims"] == result["agreeing"] + len(wrong) > 100
    assert len({row["name"] for row in result["rows"]}) == len(result["rows"])
    assert json.loads(Path("papers/reproduce.json").read_text())["rows"] == result["rows"]
    assert "| 2.18 | 3.183 |  | **no** |" in Path("papers/reproduce.md").read_text()


def test_a_figure_follows_the_model(cli, monkeypatch):
    assert "9 of 9 claims agree" in cli("reproduce TABLE-4.1").out
    true = mimo_arithmetic.capacities
    monkeypatch.setattr(mimo_arithmetic, "capacities", lambda h, cn_db: true(h, cn_db + 1))
    assert "0 of 9 claims agree" in cli("reproduce table-4.1").out


def test_names(cli):
    assert [x["name"] for x in cli.json("reproduce --list")["experiments"]] == [*EXPERIMENTS]
    listed = cli("reproduce sfn-thesis --list").out
    assert "coverage-gain" in listed
    assert "table-3.2" not in listed
    cli.refuses("reproduce tabel-3.2", "did you mean 'table-3.2'")
    cli.refuses("reproduce table-4.1 --seed -1", "seed")
    Path("reproduce.md").write_text("mine")
    cli.refuses("reproduce --out .", "did not write it")


def test_without_yosys_the_other_experiments_still_run(cli, monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    cli.refuses("reproduce table-5.26", "yosys")
    result = goldcell.reproduce("table-5.26", "table-4.1", workers=1)
    assert {row["experiment"] for row in result.rows} == {"table-4.1"}
    assert "table-5.26 was not measured" in result.warnings[0]


def test_the_manual_has_every_experiment():
    page = (CHECKOUT / "docs/results/published.md").read_text()
    assert set(EXPERIMENTS) <= set(re.findall(r"`([\w.-]+)`", page))


@pytest.mark.parametrize("full", [False, True])
def test_every_case_names_links_that_exist_and_follows_their_results(full):
    """The link never answers, so that the full setting, which takes hours, is walked too."""

    class Dry(Run):
        def required(self, keys, *limits):
            config_of(keys)
            return Figure.of(math.nan)

        def ber(self, keys, *limits):
            config_of(keys)
            return Figure.of(math.nan)

    own_measures = {"table-3.6", "table-3.8", "table-3.9", "metric-weights", "metric-loss"}
    own_measures |= {"table-5.26", "etfm-angles", "binary-channel", "coverage-gain", "time-shares"}
    own_measures |= {"mimo-snapshots", *ARITHMETIC.split()}
    for name in EXPERIMENTS.keys() - own_measures:
        rows = [row for part in EXPERIMENTS[name].parts(Dry(seed=1, full=full)) for row in part()]
        assert all(row.to_json()["measured_text"] for row in rows)
        assert len({row.label for row in rows}) == len(rows) > 0, name
        agreeing = {row.label for row in rows if row.agrees and not row.check}
        assert agreeing <= {"the pilots' power"}, name


def test_an_experiment_searches_as_ber_does():
    keys = {"standard": "dvb-t", "fft": "2k", "modulation": "qpsk", "rate": "1/2"}
    found = Run(seed=3, full=False, folder=Path()).required(keys, 2e-3, 0.3)
    result = goldcell.ber(target_ber=2e-3, precision=0.3, seed=3, workers=1, **keys, **FLOATING)
    assert (round(found.value, 4), found.frames) == (result.required_cn_db, result.frames)


def test_a_variant_holds_only_while_it_is_asked_for():
    config = config_of({"channel": "p1", "frame": "short", "fft": "2k", "data_symbols": 7})
    before = config.open(1).send(0, 10)[1].h
    with whole_sample_delays():
        assert not np.allclose(config.open(1).send(0, 10)[1].h, before, atol=0.01)
    assert np.array_equal(config.open(1).send(0, 10)[1].h, before)


def test_the_counted_search_gives_the_llrs_worked_by_hand():
    errors = (3 + 1j) / math.sqrt(10) - Constellation("16qam", False).points
    for rough in (None, Counter().manhattan):
        llrs = Counter().llrs(
            lambda w: (errors[w].real, errors[w].imag), range(16), [3, 2, 1, 0], rough
        )
        assert np.divide(llrs, 0.1) == pytest.approx([16, 4, 4, -4])


def test_flipped_bits_give_what_hard_decisions_give_in_the_link():
    """QPSK on AWGN flips a bit with the chance Q(sqrt(C/N))."""
    viterbi, rs = dvb_t.behind_flipped_bits(1, "2/3", math.erfc(math.sqrt(10**0.6 / 2)) / 2, 10)
    keys = {"standard": "dvb-t", "modulation": "qpsk", "rate": "2/3", "demapper.kind": "fixed"}
    link = Run(seed=1, full=False).ber(keys | {"demapper.llr_bits": 1}, 6, 20)
    assert viterbi.value == pytest.approx(link.value, rel=0.15)
    assert rs.value < viterbi.value
    assert [x.value for x in dvb_t.behind_flipped_bits(1, "1/2", 0, 2)] == [0, 0]


def test_the_thesis_network_is_the_example():
    ours, example = (
        make_scenario(scenario_keys(source))
        for source in (sfn_thesis.LLEIDA, CHECKOUT / "examples" / "sfn.toml")
    )
    assert (ours.settings, ours.transmitters) == (example.settings, example.transmitters)


@pytest.mark.slow
def test_workers_change_no_figure_and_a_seed_does():
    names = "table-3.6", "soft-decisions", "table-5.26"
    one, two = (goldcell.reproduce(*names, workers=workers).rows for workers in (1, 2))
    assert one == two
    assert goldcell.reproduce("table-3.6", seed=2).rows[0]["measured"] != one[0]["measured"]


@pytest.mark.slow
def test_the_receivers_blocks_share_all_its_time():
    *blocks, slowness = goldcell.reproduce("time-shares").rows
    assert all(row["measured"] > 0 for row in [*blocks, slowness])
    assert sum(row["measured"] for row in blocks) == pytest.approx(100, abs=0.01)


def test_the_pilots_power():
    # 183 of 2K's 1,705 carriers are pilots of PP1, at 16/9 of the power.
    boost = estimators.pilot_boost_db(OfdmMode(fft="2k", guard="1/4"))
    assert boost == pytest.approx(10 * math.log10(1 + 183 / 1705 * 7 / 9), abs=1e-4)


@pytest.mark.slow
def test_the_coverage_gain_has_the_spread_of_its_plans():
    (row,) = sfn_thesis.coverage_gain(Run(seed=1, full=False), 5)
    assert 0 < row.figure.uncertainty < row.figure.value / 10
