"""The loss that `run` gives for a demapper, beside the link's."""

import pytest

import goldcell
from goldcell.api.job import make_job

IDEAL = {"demapper.kind": "maxlog", "decoder.kind": "float"}


def loss_of(core, **keys):
    job = make_job(core, keys, measures_loss=True)
    return job.core.loss.measure(job.config, job.conditions, 1).to_json()


def link_loss_db(decoder, **keys):
    link = {"channel": "rayleigh", "decoder.kind": decoder}
    link |= {f"demapper.{name}": value for name, value in keys.items()}
    return goldcell.ber(
        config=link, target_ber=1e-3, precision=0.06, workers=1, against=IDEAL
    ).loss_db


def test_llrs_that_stop_at_four_lose_what_they_lose_in_the_link():
    """The link gives 0.41 dB, and as much with the bit-true decoder. A fitted scale gives 0.15."""
    loss = loss_of("demapper", llr_scale=2)
    assert loss["loss_db"] == pytest.approx(0.41, abs=0.08)
    assert loss["with_decoder"]["loss_db"] == pytest.approx(0.41, abs=0.08)


def test_a_low_max_snr_loses_what_it_loses_in_the_link():
    assert loss_of("demapper", max_snr_db=15)["loss_db"] == pytest.approx(0.1, abs=0.05)


@pytest.mark.parametrize("core", ["etfm-demapper", "mimo-demapper"])
def test_no_scale_is_fitted_to_llrs_that_stop_at_one(core):
    keys = {"modulation": "qpsk"} if core == "etfm-demapper" else {"bpcu": 4}
    assert loss_of(core, llr_scale=8, margin_db=0.1, **keys)["loss_db"] is None


def test_a_decoder_shows_the_rare_errors_that_information_underrates():
    subset = {"search": "subquadrant", "candidates": 24, "trained_on": "awgn", "frame": "short"}
    loss = loss_of("demapper", modulation="64qam", rate="3/4", erasures=0.1, **subset)
    assert loss["measure"] == "decoding"
    assert loss["loss_db"] > loss["information_loss_db"] + 0.05


def test_a_viterbi_decoder_feels_llrs_that_stop_early_too():
    """The link gives 0.77 dB, and LLRs at the scale that suits them best only 0.23."""
    loss = loss_of("t-demapper", llr_bits=5, llr_frac_bits=2)
    assert loss["loss_db"] == pytest.approx(0.77, abs=0.15)
    assert loss["information_loss_db"] > 0.55


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"max_snr_db": 15}, {"llr_scale": 2}, {"llr_frac_bits": 3}])
def test_the_loss_is_near_the_links(keys):
    loss = loss_of("demapper", **keys)
    assert loss["loss_db"] == pytest.approx(link_loss_db("float", **keys), abs=0.15, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"max_snr_db": 15}, {"llr_frac_bits": 3}])
def test_the_loss_with_the_decoder_is_near_the_links(keys):
    found = loss_of("demapper", **keys)["with_decoder"]["loss_db"]
    assert found == pytest.approx(link_loss_db("fixed", **keys), abs=0.08)
