import math
import random
from contextlib import closing

import envelope
import numpy as np
import pytest
from envelope_cases import CHAINS, cases_of
from envelope_judge import DECODER, DEMAPPER, LLR_RANGE, TOP_DB, Judge

from goldcell.link.links import link_config
from goldcell.link.store import Store


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "frames.sqlite")) as opened:
        yield opened


@pytest.mark.parametrize(
    "keys",
    [
        {"frame": "short", "channel": "rayleigh"},
        {"scheme": "esm-ph"},
        {"standard": "dvb-t", "fft": "2k", "channel": "p1"},
    ],
)
def test_a_biased_estimate_changes_nothing_but_the_estimate(keys):
    bias = {"estimate_gain_db": -20 * math.log10(2), "estimate_phase_deg": 90}
    true, wrong = (link_config(keys | own).open(1).send(0, 20)[-1] for own in ({}, bias))
    np.testing.assert_allclose(wrong.h, 0.5j * true.h, atol=1e-6)
    assert np.array_equal(wrong.y, true.y)
    assert wrong.noise_var == true.noise_var


@pytest.mark.parametrize(
    ("design", "cause"),
    [({"demapper.input_bits": 4}, DEMAPPER), ({"decoder.iterations": 1}, DECODER)],
)
def test_a_poor_core_misses_and_is_named(store, tmp_path, design, cause):
    (case,) = (
        case
        for case in cases_of("plain", tmp_path)
        if (case.mode, case.channel, case.errors) == ("256qam 5/6", "AWGN", {})
    )
    verdict = Judge(store, 1, 2, design).verdict(case)
    # The guidelines give 22.0 dB for long frames, and short ones have a rate of 0.82.
    assert verdict.threshold_db == pytest.approx(21.7, abs=0.5)
    assert verdict.misses[verdict.threshold_db + 1] == cause


def test_the_exit_status_tells_a_miss(tmp_path, capsys):
    only = ["--only", "modulation=64qam", "rate=5/6", "channel=awgn", "noise_error_db=2"]
    words = ["plain", *only, "--frames", "2", "--out", str(tmp_path)]
    assert envelope.main(words) == 0
    assert "goldcell ber" not in capsys.readouterr().out
    assert envelope.main([*words, "--set", "demapper.input_bits=4"]) == 1
    assert "noise_error_db=2 demapper.input_bits=4 --cn=" in capsys.readouterr().out
    assert (tmp_path / "envelope.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("chain", CHAINS)
def test_a_sample_of_the_envelope_decodes(store, tmp_path, chain):
    cases = random.Random(1).sample(cases_of(chain, tmp_path), 6)
    verdicts = [*map(Judge(store, 1, 4, {}).verdict, cases)]
    assert sum(TOP_DB in verdict.decoded for verdict in verdicts) >= 3
    for verdict in verdicts:
        # Where a wrong estimate spoils hard decisions, no saturating LLR can do better.
        excused = {LLR_RANGE} if verdict.case.has_wrong_estimate else set()
        assert set(verdict.misses.values()) <= excused, verdict


def test_a_floor_that_floating_point_shares_is_no_miss(store, tmp_path):
    """This code is at the most erasures that it can bear, and loses two frames in five."""
    (case,) = (
        case
        for case in cases_of("plain", tmp_path)
        if (case.mode, case.channel, case.errors) == ("16qam 5/6", "15 % erasures", {})
    )
    verdict = Judge(store, 1, 8, {}).verdict(case)
    assert verdict.marginal
    assert not verdict.misses
