"""The DVB-T link: its chain against closed forms and GNU Radio, its search, and its command."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.dvbt_cases import NAMES, load_case

import goldcell
from goldcell.link.crossing import Crossing
from goldcell.link.dvbt import TLink, ring_interleave
from goldcell.link.links import link_config
from goldcell.link.published import entries_for
from goldcell.link.search import Goal
from goldcell.refmodel.mapping.dvbt.floating import axis_llrs, searched_llrs

T = {"standard": "dvb-t", "fft": "2k"}
FLOATING = {"demapper.kind": "maxlog", "decoder.kind": "float"}
BITS = 100_000


def point(cn, frames=2, **keys):
    return goldcell.ber(cn=cn, frames=frames, workers=1, **T | keys).points[0]


def test_the_ring_is_gnu_radios_interleaver_once_that_is_full():
    arrays = load_case(NAMES[0]).arrays
    assert np.array_equal(ring_interleave(arrays["rs"])[11:], arrays["outer_interleaved"][11:])


@pytest.mark.parametrize("name", NAMES)
def test_a_transmitters_config_is_taken_whole_and_recorded_to_be_used_again(name):
    config = link_config(load_case(name).config | {"channel": "p1"})
    assert config.mode == load_case(name).mode
    assert link_config(config.to_keys()) == config


def test_the_floating_demappers_against_a_search_of_every_point():
    config = link_config(T | {"hierarchy": 2, "channel": "rayleigh"})
    qam, cells = config.mode.constellation, TLink(config, 1).send(0, 15)[1]
    y, h, words = cells.y[:300, None], cells.h[:300, None], cells.words[:300]
    found = {kind: axis_llrs(kind, qam, cells)[:300] for kind in ("maxlog", "exact", "genie")}
    assert np.allclose(found["maxlog"], searched_llrs(qam, y, h, cells.noise_var), atol=1e-3)
    fit, rows = -(np.abs(y - h * qam.points) ** 2) / cells.noise_var, np.arange(300)
    for bit, mask in enumerate(1 << np.arange(6)[::-1]):
        zero, one = (np.logaddexp.reduce(fit[:, np.arange(64) & mask == x], 1) for x in (0, mask))
        assert np.allclose(found["exact"][:, bit], zero - one, atol=1e-3)
        genie = fit[rows, words & ~mask] - fit[rows, words | mask]
        assert np.allclose(found["genie"][:, bit], genie, atol=1e-3)


@pytest.mark.parametrize(
    ("keys", "closed_form"),
    [
        ({"modulation": "qpsk"}, stats.norm.sf(2)),
        ({"modulation": "qpsk", "channel": "rayleigh"}, (1 - math.sqrt(2 / 3)) / 2),
        # The levels of alpha 2 are 2 and 4, at a mean energy of 20.
        (
            {"modulation": "16qam", "hierarchy": 2},
            stats.norm.sf(np.array([2, 4]) * 0.4**0.5).mean(),
        ),
    ],
)
def test_the_uncoded_ber_is_the_closed_form(keys, closed_form):
    raw = point(10 * math.log10(4), **keys, **{"decoder.llr_bits": 1})["stages"]["demapper"]
    assert raw["ber"] == pytest.approx(closed_form, rel=0.03)


@pytest.mark.parametrize(
    "keys",
    [
        *({"channel": channel} for channel in ("awgn", "rayleigh", "f1", "p1", "echo")),
        {"channel": "rme", "erasures": 0.02, "rate": "1/2"},
        {"channel": "tu6", "antennas": 2, "fft": "8k"},
        {"hierarchy": 4, "priority": "lp", "lp_rate": "5/6"},
        {"demapper.llr_sign": -1, "decoder.llr_sign": -1, "demapper.llr_bits": 1},
        {"demapper.kind": "exact", "decoder.llr_sign": -1},
        {"decoder.kind": "float", "decoder.llr_sign": -1, "demapper.llr_bits": 8},
    ],
    ids=str,
)
def test_every_packet_arrives_in_little_noise_and_none_in_much(keys):
    quiet, loud = goldcell.ber(cn=[0, 35], frames=1, workers=1, **T | keys).points[::-1]
    assert quiet["packet_errors"] == quiet["stages"]["rs"]["bit_errors"] == 0 < quiet["per_high"]
    assert loud["packet_errors"] == loud["packets"] >= 64
    assert loud["per"] == loud["per_high"] == 1


def test_rs_clears_what_viterbi_leaves_at_the_standards_threshold(cli):
    mode = "standard=dvb-t modulation=qpsk rate=1/2"
    text = cli(f"ber {mode} --target-ber 2e-4 --out o --plot a.svg").out
    assert "after Viterbi on awgn" in text
    assert "BER after Viterbi" in Path("a.svg").read_text()
    assert "EN 300 744 V1.6.2" in Path("a.svg").read_text()
    with open("o/ber.csv") as file:
        *_, last = csv.DictReader(file)
    assert 2.8 < float(last["required_cn_db"]) < 3.8
    assert int(last["bit_errors"]) > 0 == int(last["packet_errors"]) == int(last["rs_bit_errors"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("modulation=256qam", "64qam"),
        ("rate=3/5", "7/8"),
        ("fft=32k", "2k or 8k"),
        ("rotation=true", "unknown dvb-t key"),
        ("schedule=5/5", "unknown dvb-t key"),
        ("priority=lp", "no lp stream"),
        ("decoder.rate=1/2", "must be 2/3"),
        ("decoder.generators=7,5", "must be 171,133"),
        ("demapper.llr_bits=3 decoder.llr_bits=4", "one port"),
    ],
)
def test_what_dvb_t_lacks_is_refused(cli, words, cause):
    cli.refuses(f"ber standard=dvb-t --cn 9 {words}", cause)


def searched(ber_at, seed, target=2e-4, frames=10_000):
    """On a made-up link whose errors come in bursts of 8 bits."""
    goal = Goal(target_ber=target, precision_db=None, usual_frames=1, frames_per_point=frames)
    search, luck = Crossing(goal, BITS, 0.5, 0.3), np.random.default_rng(seed).random(frames)
    while requests := search.next_round():
        for cn_db, run in requests:
            search.add(cn_db, run, 8 * stats.poisson.ppf(luck[run], ber_at(cn_db) * BITS / 8))
    return search.outcome()


def falling(cn_db):
    return 0.3 * math.exp(-(10 ** (cn_db / 10)))


def test_the_searchs_interval_holds_the_true_crossing():
    truth = 10 * math.log10(math.log(0.3 / 2e-4))
    estimates = [searched(falling, seed)[1] for seed in range(60)]
    assert sum(abs(e.cn_db - truth) <= e.uncertainty_db for e in estimates) >= 54
    assert abs(np.mean([e.cn_db for e in estimates]) - truth) < 0.015


def test_the_search_names_a_floor_and_gives_no_figure_that_it_has_not_seen():
    assert searched(lambda cn_db: falling(cn_db) + 1e-3, 1)[0] == "out_of_reach"
    assert searched(falling, 1, target=1e-9, frames=200)[:2] == ("unresolved", None)
    assert searched(lambda cn_db: falling(cn_db + 20), 1)[1].cn_db < -11


def test_two_workers_count_as_one_does():
    one, two = (
        goldcell.ber(cn=20, frames=14, channel="tu6", workers=n, **T).points for n in (1, 2)
    )
    assert one == two


@pytest.mark.slow
@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam"])
@pytest.mark.parametrize("rate", ["1/2", "2/3", "3/4", "5/6", "7/8"])
def test_awgn_with_the_pilots_power_is_that_of_the_later_edition(modulation, rate):
    result = goldcell.ber(
        target_ber=2e-4, precision=0.03, modulation=modulation, rate=rate, workers=1, **T | FLOATING
    )
    (later,) = (entry for entry in entries_for(result.config) if entry.table == "t-awgn-v162")
    with_pilots = 10 * math.log10((1512 + 17 + 176 * 16 / 9) / 1705)
    assert result.required_cn_db + with_pilots == pytest.approx(later.cn_db, abs=0.12)


def test_a_width_is_called_idle_only_if_no_core_has_one():
    keys = T | {"cn": 9, "frames": 1, "workers": 1, "decoder.llr_bits": 1, "decoder.kind": "float"}
    assert not goldcell.ber(**keys).warnings
    assert "decoder.llr_bits" in goldcell.ber(**keys | FLOATING).warnings[0]
