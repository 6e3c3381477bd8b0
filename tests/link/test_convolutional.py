"""The link of any convolutional code, against the codes' union bounds."""

import math

import pytest
from scipy.stats import norm

import goldcell
from goldcell.link.links import link_config

pytestmark = pytest.mark.usefixtures("one_worker")
# The wrong bits of all paths at each distance, over a period (Odenwalder; Haccoun and Begin).
HALF = {10: 36, 12: 211, 14: 1404, 16: 11633, 18: 77433}
THREE_QUARTERS = {5: 42, 6: 201, 7: 1492, 8: 10469, 9: 62935, 10: 379644}


@pytest.mark.parametrize(
    ("keys", "cn_db", "axes", "spectrum", "period"),
    [
        ({"standard": "wifi", "rate": "3/4"}, 6, 2, THREE_QUARTERS, 3),
        ({"standard": "ccsds", "modulation": "bpsk"}, 0.3, 1, HALF, 1),
        ({"puncturing": "1,1", "demapper.kind": "exact", "decoder.kind": "float"}, 3.3, 2, HALF, 1),
    ],
)
def test_the_ber_lies_near_the_union_bound(keys, cn_db, axes, spectrum, period):
    (point,) = goldcell.ber(fec="convolutional", cn=cn_db, frames=200, **keys).points
    snr = 2 * 10 ** (cn_db / 10) / axes
    bound = sum(count * norm.sf(math.sqrt(d * snr)) for d, count in spectrum.items()) / period
    assert 0.6 < point["ber"] / bound < 1.4
    rate = 1 / 2 if period == 1 else 3 / 4
    assert point["eb_n0_db"] == pytest.approx(cn_db - 10 * math.log10(axes * rate), abs=0.01)


@pytest.mark.parametrize(
    "keys",
    [
        {"fec": "convolutional", "standard": "wifi", "modulation": "64qam", "decoder.llr_bits": 4},
        {"generators": "15,17,13", "puncturing": "11,10,01", "modulation": "32apsk"},
        {"fec": "convolutional", "decoder.llr_bits": 1, "decoder.llr_sign": -1, "frame_bits": 100},
        {"fec": "convolutional", "standard": "dvb-t", "rate": "7/8", "decoder.kind": "float"},
    ],
)
def test_a_link_is_rebuilt_from_its_keys_and_is_clean_without_noise(keys):
    config = link_config(keys)
    assert link_config(config.to_keys()) == config
    assert config.open(1).count(0, 35) == {"demapper": 0, "viterbi": 0}


def test_keys_that_do_not_go_together_are_refused(cli):
    cli.refuses("ber puncturing=1,1/110,101 --cn 3", "one of 1/2, 3/4")
    cli.refuses("ber fec=convolutional standard=nr --cn 3", "needs standard=dvb-t, wifi or ccsds")
    cli.refuses("ber fec=convolutional channel=tu6 --cn 3", "needs the OFDM frame")
    cli.refuses("ber fec=convolutional decoder.generators=7,5 --cn 3", "set generators alone")
    cli.refuses("ber fec=convolutional demapper.llr_bits=4 decoder.llr_bits=5 --cn 3", "one port")
