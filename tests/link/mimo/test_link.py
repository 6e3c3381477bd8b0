import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.closed_forms import gray_qam_ber, snr
from support.pictures import texts_of

import goldcell
from goldcell.link.links import link_config
from goldcell.link.mimo import MimoLink
from goldcell.refmodel.mapping.mimo.schemes import SCHEMES

RATES = [f"{n}/15" for n in range(3, 12)]
FLOATING = {"demapper.kind": "maxlog", "decoder.kind": "float"}
SMALL_FRAME = {"fft": "2k", "guard": "1/8", "data_symbols": 60}


def raw_ber(cn_db, frames=12, **keys):
    keys = FLOATING | {"decoder.iterations": 1} | keys
    return goldcell.ber(cn=cn_db, frames=frames, **keys).points[0]["stages"]["demapper"]["ber"]


def faded_ber(size, es_n0, links):
    """Each of the combined links has a mean Es/N0 of ``es_n0``."""
    gains = stats.gamma.ppf(np.arange(0.5, 100) / 100, links) if links else [1]
    return np.mean([gray_qam_ber(size, es_n0 * gain) for gain in gains])


@pytest.mark.parametrize(
    ("keys", "cn_db", "size", "gain", "links"),
    [
        ({"scheme": "siso", "bpcu": 10, "channel": "awgn"}, 26, 1024, 1, 0),
        ({"scheme": "sm", "channel": "awgn"}, 6, 4, 0.5, 0),
        ({"scheme": "esm-ph", "channel": "awgn"}, 6, 4, 0.5, 0),
        ({"scheme": "golden", "channel": "awgn"}, 6, 4, 0.5, 0),
        ({"scheme": "silver", "channel": "awgn"}, 6, 4, 0.5, 0),
        ({"scheme": "simo", "snapshot": "1,9,0.5j,9"}, 8, 16, 1.25, 0),
        ({"scheme": "siso"}, 10, 16, 1, 1),
        ({"scheme": "siso", "xpd_db": 6}, 10, 16, 1.598, 1),
        ({"scheme": "simo"}, 7, 16, 1, 2),
        ({"scheme": "simo", "correlation": 1}, 7, 16, 2, 1),
        ({"scheme": "alamouti"}, 7, 16, 0.5, 4),
    ],
)
def test_the_ber_before_decoding_has_its_closed_form(keys, cn_db, size, gain, links):
    expected = faded_ber(size, gain * snr(cn_db), links)
    assert raw_ber(cn_db, **{"bpcu": 4} | keys) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("channel", ["mobile", "sfn", "tu6"])
def test_each_cell_of_a_multipath_channel_fades_as_rayleigh(channel):
    keys = {"scheme": "simo", "bpcu": 4, "channel": channel, "xpd_db": 0, "doppler_hz": 1000}
    interference = (math.pi * 1000 * 224e-6) ** 2 / 6
    expected = faded_ber(16, 1 / (1 / snr(10) + interference), 2)
    assert raw_ber(10, 32, **keys, **SMALL_FRAME) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("bpcu", [4, 6, 8, 10])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_decodes(scheme, bpcu):
    rate = RATES[(SCHEMES.index(scheme) + bpcu) % 9]
    cn_db = 3 * bpcu if scheme in ("siso", "simo", "alamouti") else 2 * bpcu + 2
    (point,) = goldcell.ber(cn=cn_db, frames=1, scheme=scheme, bpcu=bpcu, rate=rate).points
    assert point["stages"]["demapper"]["ber"] > 0
    assert point["ber"] == 0


def test_schemes_meet_the_same_data_fades_and_noise():
    def send(scheme, cn_db):
        keys = {"scheme": scheme, "channel": "mobile", **SMALL_FRAME}
        return MimoLink(link_config(keys), 1).send(5, cn_db)

    (word, sm), (same_word, simo) = send("sm", 10), send("simo", 10)
    assert (word == same_word).all()
    assert sm.h[..., :1] * math.sqrt(2) == pytest.approx(simo.h)
    noises = [own.y - send(scheme, 20)[1].y for scheme, own in (("sm", sm), ("simo", simo))]
    assert noises[0] == pytest.approx(noises[1])


@pytest.mark.parametrize("keys", [{}, {"demapper.llr_sign": -1}, {"imbalance_db": 3, "angle": 10}])
def test_the_bit_true_core_follows_the_floating_point_detector(keys):
    keys = {"scheme": "esm-ph", "bpcu": 6} | keys
    fixed, floating = (MimoLink(link_config(keys | more), 1) for more in ({}, FLOATING))
    cells = fixed.send(0, 6)[1]
    llrs, exact = fixed.demap(cells), floating.demap(cells).values
    assert llrs.values.dtype.kind == "i"
    assert np.std((llrs.natural() - exact)[np.abs(exact) < 6]) < 0.35


@pytest.mark.parametrize(
    "worse",
    [
        {"demapper.llr_bits": 2},
        {"noise_error_db": 15},
        {"estimate_error_db": 0},
        {"gain_error_db": 15},
    ],
)
def test_a_receivers_keys_reach_it(worse):
    result = goldcell.ber(cn=11.5, frames=3, scheme="esm", rate="8/15", against=worse)
    assert (result.points[0]["fer"], result.against.points[0]["fer"]) == (0, 1)


def test_a_run_across_schemes_is_searched_stored_and_drawn(cli):
    line = (
        "ber standard=dvb-ngh bpcu=4 rate=6/15 channel=awgn demapper.kind=maxlog"
        " --sweep scheme=siso,sm --target-ber 1e-2 --precision 0.3 --out run --plot run.svg"
    )
    first = cli.json(line)
    assert (first["config"]["scheme"], first["resumed_frames"]) == ("siso", 0)
    sm = first["sweep"][1]
    assert [c["effective_bits_per_cell"] for c in (first, sm)] == pytest.approx(
        [1.43, 1.3], abs=5e-3
    )
    # Shannon allows 1.6 bits on two links of half the power each from 1.7 dB.
    assert 1.7 < sm["required_cn_db"] < first["required_cn_db"]
    assert sm["loss_db"] == pytest.approx(sm["required_cn_db"] - first["required_cn_db"], abs=1e-3)
    assert {"scheme=siso", "scheme=sm"} <= {text.split()[0] for text in texts_of("run.svg") if text}
    again = cli.json(line)
    assert again["resumed_frames"] == first["frames"] + sm["frames"]
    assert again["sweep"] == first["sweep"]


@pytest.mark.parametrize(
    "words",
    [
        "scheme=esm-ph angle=30 demapper.input_bits=10",
        "scheme=silver bpcu=4 channel=sfn site=indoor sfn_imbalance_db=3 data_symbols=9",
        "scheme=siso snapshot=h.npy demapper.kind=exact",
    ],
)
def test_a_results_config_gives_the_same_result(cli, words):
    np.save("h.npy", np.arange(8).reshape(2, 2, 2) / 4)
    first = cli.json(f"ber {words} --cn 9 --frames 1")
    Path("h.npy").unlink()
    Path("link.json").write_text(json.dumps(first["config"]))
    assert cli.json("ber --config link.json --cn 9 --frames 1") == first


def test_ngh_without_a_scheme_is_the_t2_chain(cli):
    result = cli.json("ber standard=dvb-ngh --cn 20 --frames 1")
    assert (result["config"]["modulation"], result["channel"]) == ("256qam", "awgn")
    assert result["effective_bits_per_cell"] is None


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("scheme=esm standard=dvb-t2", ["needs standard=dvb-ngh"]),
        ("scheme=esm standard=dvb-t", ["needs standard=dvb-ngh"]),
        ("scheme=bronze", ["scheme", "etfm", "golden"]),
        ("standard=dvb-ngh bpcu=8", ["bpcu needs a MIMO scheme"]),
        ("channel=mobile", ["channel=mobile needs a MIMO scheme"]),
        ("scheme=esm bpcu=7", ["bpcu", "4, 6, 8 or 10"]),
        ("scheme=esm rate=3/4", ["rate", "11/15"]),
        ("scheme=esm channel=p1", ["channel", "mobile"]),
        ("scheme=esm modulation=qpsk", ["bpcu decides modulation"]),
        ("scheme=esm schedule=5/5", ["MIMO link has no schedule"]),
        ("scheme=esm erasures=0.1", ["MIMO link has no erasures"]),
        ("scheme=esm corelation=0.1", ["did you mean 'correlation'"]),
        ("scheme=etfm standard=dvb-t", ["scheme needs standard=dvb-t2"]),
        ("scheme=golden demapper.kind=fixed", ["golden", "maxlog"]),
        ("scheme=esm demapper.bpcu=6", ["set bpcu alone"]),
        ("scheme=esm demapper.block_cells=9", ["2025"]),
    ],
)
def test_refusals(cli, words, named):
    cli.refuses(f"ber {words} --cn 10", *named)


def test_warnings(cli):
    said = cli("ber scheme=sm angle=20 site=indoor --against scheme=siso --cn 30 --frames 1").err
    assert "NGH-like" in said
    assert "no effect with this channel, demapper and decoder: angle, site" in said
    assert "differ in demapper.kind too" in said
