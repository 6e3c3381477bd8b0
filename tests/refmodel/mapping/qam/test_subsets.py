import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from goldcell.errors import InputError
from goldcell.refmodel.mapping.conditions import Conditions
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.qam.loss import measure_losses
from goldcell.refmodel.mapping.qam.model import demap_arrays
from goldcell.refmodel.mapping.qam.subsets import MAX_FILE_BYTES, PACKAGED, packaged_table
from goldcell.refmodel.mapping.qam.training import TrainingConfig, train_subsets
from goldcell.refmodel.standards.constellations import Constellation

QAM16 = Constellation("16qam", True)


def trained(seed=0, **keys):
    return train_subsets(TrainingConfig(modulation="16qam", cells=20_000, **keys), seed)


@pytest.fixture(scope="module")
def document():
    return trained().to_json()


def config_from(path, **keys):
    return DemapperConfig(modulation="16qam", search="subquadrant", trained_on=str(path), **keys)


def test_training_depends_on_the_seed_and_channel_alone(document):
    assert trained().to_json() == document
    assert trained(channel="awgn").modes[0].subquadrant != trained().modes[0].subquadrant


def test_on_awgn_a_regions_own_point_is_used_most():
    rankings = trained(channel="awgn", rotation=False, cn_db=20, llr_limit=0).modes[0].subquadrant
    assert [QAM16.word_levels(words[0]) for words in rankings] == [(1, 1), (3, 1), (1, 3), (3, 3)]


def test_leaving_out_saturated_rivals_gives_better_subsets():
    def config(llr_limit):
        training = TrainingConfig(channel="echo", llr_limit=llr_limit, cells=100_000)
        return DemapperConfig(search="subquadrant", trained_on=train_subsets(training))

    configs, where = [config(8), config(0)], Conditions(channel="echo", rate="5/6")
    limited, plain = measure_losses(configs, configs[0].constellations[0], where, blocks=6)
    assert limited.db < plain.db - 0.01


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_table_goes_into_the_config_whole(tmp_path, document, encoding):
    path = tmp_path / "mine.json"
    path.write_text(json.dumps(document, indent=1), encoding, newline="\r\n")
    config = config_from(path, candidates=9)
    path.unlink()
    assert config.to_keys()["trained_on"] == document
    assert DemapperConfig.from_keys(config.to_keys()) == config
    words = document["modes"][0]["subquadrant"][3][:9]
    assert set(config.plan.modes[0].subsets[3]) == set(map(QAM16.word_levels, words))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: "{", "is not JSON"),
        (lambda d: " " * (MAX_FILE_BYTES + 1), "larger than the limit"),
        (lambda d: [], "is not a subsets file"),
        (lambda d: d | {"format_version": 2}, "format_version 2"),
        (lambda d: d | {"modes": []}, "lists no modes"),
        (lambda d: d | {"modes": [{"modulation": []}]}, "each mode needs a modulation"),
        (lambda d: d | {"modes": [d["modes"][0] | {"quadrant": [[0] * 16]}]}, "every word"),
        (lambda d: d | {"modes": [d["modes"][0] | {"rotation": False}]}, "has no subsets for"),
    ],
)
def test_a_wrong_file_is_named(tmp_path, document, spoil, message):
    content = spoil(document)
    (tmp_path / "s.json").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(InputError, match=message):
        config_from(tmp_path / "s.json")


@pytest.mark.parametrize("search", ["quadrant", "subquadrant"])
def test_a_subset_of_all_points_is_the_full_search(search):
    cells = Trial.draw(QAM16, "rme", 0.15, range(1), 2000, 0).received(15)

    def llrs(**keys):
        config = DemapperConfig(modulation="16qam", guard_bits=6, **keys)
        return demap_arrays(config, cells).arrays["llr"]

    # The quarter turn moves only the lowest guard bit of a product.
    whole, full = llrs(search=search, candidates=16), llrs(search="full")
    assert np.mean(whole != full) < 0.05
    assert_array_equal(np.sign(whole)[abs(full) > 3], np.sign(full)[abs(full) > 3])


@pytest.mark.slow
@pytest.mark.parametrize("channel", PACKAGED)
def test_the_packaged_tables_are_what_the_trainer_gives(channel):
    config = TrainingConfig(modulation="any", rotation="any", channel=channel)
    assert train_subsets(config, 0) == packaged_table(channel)


def test_the_echo_has_the_fades_of_two_equal_paths():
    """Its power is 1 + cos of a uniform phase: below 0.1 on a share of acos(0.9) / pi."""
    power = abs(Trial.draw(QAM16, "echo", 0, range(1), 50_000, 0).h) ** 2
    assert power.mean() == pytest.approx(1, abs=0.02)
    assert np.mean(power < 0.1) == pytest.approx(np.arccos(0.9) / np.pi, abs=0.01)
    assert trained(channel="echo").modes[0].training.startswith("0 dB echo")
