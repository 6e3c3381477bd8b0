"""A chain of two cores goes through the same functions as any other core."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import goldcell
from goldcell import cores
from goldcell.vectors.vector_set import load_vector_set

NARROW = {"demapper": {"llr_bits": 5}, "signs.llr_bits": 5}


@pytest.fixture(autouse=True)
def catalogue(monkeypatch):
    monkeypatch.setitem(cores._MODULES, "hard-bits", "cores.hard_bits")


def test_mixed_frames_pass_through_both_stages_at_the_slower_ones_pace(tmp_path):
    goldcell.write_vectors("hard-bits", out=tmp_path, words=150, config=NARROW)
    stored = load_vector_set(tmp_path)
    assert set(stored.expected.user["modulation"]) == {0, 1, 2, 3}
    assert_array_equal(stored.taps["demapper"].data["llr"] < 0, stored.expected.data["bits"])
    assert stored.taps["demapper"].data["llr"].max() == 15

    verdict = goldcell.cosim(vectors=tmp_path, sim="icarus")
    assert verdict.passed, verdict.failures
    assert verdict.cycles_per_word == 2


def test_the_model_gives_each_tap_and_each_stages_saturations():
    cells = {"y": np.array([1 + 1j, -1 - 1j]), "h": 1, "noise_var": 0.1, "lengths": [1, 1]}
    cells["modulation"] = np.array(["qpsk", "16qam"])
    result = goldcell.model("hard-bits", cells)
    alone = goldcell.model("demapper", cells)
    assert_array_equal(result.arrays["demapper.llr"], alone.arrays["llr"])
    assert_array_equal(result.arrays["bits"], alone.arrays["llr"] < 0)
    assert result.saturations["demapper.llr"] == alone.saturations["llr"] > 0


def test_stages_that_do_not_fit_are_refused():
    with pytest.raises(goldcell.InputError, match=r"demapper gives llr 8 x fxp-s5/1.*signs takes"):
        goldcell.describe_core("hard-bits", config={"demapper.llr_bits": 5})
