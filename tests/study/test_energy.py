"""Energy as the cost of a study, and in the report of a run."""

import pytest

import goldcell
from goldcell.study.costs import CostRule

CELL = {"pipelined": True, "input_bits": 6}


def test_a_study_ranks_by_energy(tmp_path):
    space = {"metric": "euclidean,manhattan", **CELL}
    study = goldcell.explore(
        "mimo-metric", power=True, exhaustive=True, sim="icarus", workers=1, out=tmp_path, **space
    )
    costs = {design["keys"]["metric"]: design["cost"] for design in study.designs}
    for metric, cost in costs.items():
        alone = goldcell.area("mimo-metric", power=True, metric=metric, **CELL)
        assert cost == pytest.approx(alone.energy_per_word, abs=1e-3)
    assert study.best["cost"] == costs["manhattan"] < costs["euclidean"]
    assert study.best["command"].endswith("--power")
    assert study.cost["unit"] == "pin toggles an output word"
    assert "<dt>Energy is</dt>" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("options", [{"power": True, "max_area": 10}, {"max_energy": 10}])
def test_a_limit_is_of_the_cost_that_was_chosen(options, tmp_path):
    with pytest.raises(goldcell.InputError, match="max_energy= goes with power=True"):
        goldcell.explore("mimo-metric", out=tmp_path, **options)


def test_a_pair_pays_for_the_cells_of_a_decoded_word_and_for_its_ram():
    def area(energy, bits, read):
        ram = {"bits_read": read, "bits_written": 1}
        return {
            "energy_per_word": energy,
            "coded_bits_per_word": bits,
            "power": {"ram_per_word": ram},
        }

    rule = CostRule.checked(None, None, None, 10, None, power_seed=1)
    assert rule.cost([area(100, 4, 0), area(1000, 16, 2)]) == 4 * 110 + 1030


def test_run_shows_the_energy_that_area_gives(tmp_path):
    found = goldcell.run("mimo-metric", sim="icarus", words=50, out=tmp_path, **CELL)
    assert found.area == goldcell.area("mimo-metric", power=True, **CELL)
    assert "pin toggles with glitches" in (tmp_path / "report.html").read_text()
