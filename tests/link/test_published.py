"""A sample of the published figures. `goldcell reproduce --full` measures them all."""

import pytest

import goldcell
from goldcell.papers.tabled_cn import entry_of as entry
from goldcell.papers.tabled_cn import keys_of
from goldcell.papers.variants import flooding, no_demultiplexer


def required(published, **options):
    return goldcell.ber(target_ber=1e-5, **keys_of(published), decoder={"kind": "float"}, **options)


def test_a_short_frame_on_awgn():
    published = entry("guidelines-short", "16qam", "3/4")
    assert required(published, precision=0.1).required_cn_db == pytest.approx(10.3, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("published", "tolerance"),
    [
        (entry("guidelines-normal", "qpsk", "3/4"), 0.3),
        (entry("guidelines-normal", "256qam", "5/6"), 0.3),
        (entry("thesis-3.2", "256qam", "3/4", rotation=True), 0.3),
        (entry("thesis-3.3", "qpsk", "5/6", rotation=True), 0.3),
        (entry("thesis-3.3", "64qam", "3/4", rotation=False), 0.3),
        (entry("thesis-3.4", "16qam", "3/4", rotation=True), 0.7),
    ],
)
def test_genie_figures(published, tolerance):
    assert required(published).required_cn_db == pytest.approx(published.cn_db, abs=tolerance)


@pytest.mark.slow
def test_what_the_thesis_could_not_reach_is_out_of_reach():
    published = entry("thesis-3.4", "16qam", "5/6", rotation=False)
    assert published.cn_db is None
    assert required(published).status == "out_of_reach"


@pytest.mark.slow
def test_one_exact_pass():
    published = entry("single-pass", "64qam", "3/4")
    limit = entry("limit-normal", "64qam", "3/4")
    assert limit.cn_db + 0.4 < required(published).required_cn_db < published.cn_db
    with flooding(), no_demultiplexer():
        assert required(published).required_cn_db == pytest.approx(published.cn_db, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(("modulation", "gain_db"), [("16qam", 0.25), ("64qam", 0.6)])
def test_iterative_demapping(modulation, gain_db):
    keys = {"frame": "short", "rate": "1/2", "rotation": False, "demapper.kind": "exact"}
    result = goldcell.ber(
        target_ber=1e-4,
        modulation=modulation,
        schedule="50/50/50",
        against={"schedule": 50},
        **keys,
    )
    assert -result.loss_db == pytest.approx(gain_db, abs=0.15)
