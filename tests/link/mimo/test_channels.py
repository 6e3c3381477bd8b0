from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import goldcell
from goldcell.link.links import link_config
from goldcell.link.mimo import block_places
from goldcell.refmodel.channel.config import MimoChannel
from goldcell.refmodel.channel.mimo import MimoMultipath, memoryless_gains
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.placement import Places

MODE = OfdmMode(fft="4k", guard="1/4")
DELAYS = np.array([0, 0.1094, 0.2188, 0.6094, 1.109, 2.109, 4.109, 8.109]) * 1e-6
POWERS_DB = {
    "outdoor": [-4, -7.5, -9.5, -11, -15, -26, -30, -30],
    "indoor": [-6, -8, -10, -13, -16, -20, -20, -26],
}
MATRIX = [[1, 0.5j], [-0.25 + 2j, 0]]


def draws(symbols, carriers, count=3000, **keys):
    """``[draw, place, link]``."""
    places = Places(*np.broadcast_arrays(np.int32(symbols), np.int32(carriers)))
    channel, rng = MimoMultipath(MimoChannel(**keys), MODE, places), np.random.default_rng(1)
    return np.array([channel.gains(rng) for _ in range(count)]).reshape(count, -1, 4)


def covariance(links):
    return np.einsum("na,nb->ab", links, links.conj()) / len(links)


def kronecker(correlation, xpd_db):
    end = np.array([[1, correlation], [correlation, 1]])
    cross = 2 / (1 + 10 ** (xpd_db / 10))
    amplitudes = np.sqrt([2 - cross, cross, cross, 2 - cross])
    return np.kron(end, end) * np.outer(amplitudes, amplitudes)


@pytest.mark.parametrize(("correlation", "xpd_db"), [(0, 0), (0.7, 0), (0.4, 6), (1, 0)])
def test_rayleigh_has_kroneckers_covariance(correlation, xpd_db):
    channel = MimoChannel(correlation=correlation, xpd_db=xpd_db)
    links = memoryless_gains(channel, np.random.default_rng(1), 50_000).reshape(-1, 4)
    expected = kronecker(correlation, xpd_db)
    assert covariance(links) == pytest.approx(expected, abs=0.025)
    assert stats.kstest(np.abs(links[:, 1]) ** 2 / expected[1, 1], "expon").pvalue > 0.001


@pytest.mark.parametrize(("site", "xpd_db"), [("outdoor", 6), ("indoor", 2.5)])
@pytest.mark.parametrize("imbalance_db", [None, 6])
def test_the_delay_profile_sets_the_correlation_across_carriers(site, xpd_db, imbalance_db):
    steps = np.array([0, 1, 2, 3, 60, 200, 900])
    keys = {"channel": "sfn", "sfn_imbalance_db": 6} if imbalance_db else {"channel": "mobile"}
    links = draws(0, steps, site=site, correlation=0.3, **keys)
    assert covariance(links[:, 0]) == pytest.approx(kronecker(0.3, xpd_db), abs=0.1)

    turn = -2j * np.pi * steps * MODE.carrier_spacing_hz
    powers = 10 ** (np.array(POWERS_DB[site]) / 10)
    expected = np.exp(np.outer(turn, DELAYS)) @ powers / powers.sum()
    if imbalance_db:
        second = 10 ** (-imbalance_db / 10)
        expected *= (1 + second * np.exp(turn * 0.9 * MODE.guard_seconds)) / (1 + second)
    measured = np.mean(links * links[:, :1].conj(), axis=(0, 2))
    assert measured == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("doppler_hz", [33.3, 194.8])
def test_doppler_gives_the_bessel_function_over_time(doppler_hz):
    symbols = np.array([0, 1, 3, 6, 12, 20, 33, 100])
    links = draws(symbols, 0, 2000, channel="mobile", doppler_hz=doppler_hz)
    expected = special.j0(2 * np.pi * doppler_hz * symbols * MODE.symbol_seconds)
    assert np.mean(links * links[:, :1].conj(), axis=(0, 2)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("bpcu", [4, 8, 10])
def test_the_interleavers_spread_a_block_over_time_and_frequency(bpcu):
    keys = {"scheme": "sm", "bpcu": bpcu, "channel": "mobile", "fft": "4k", "data_symbols": 40}
    places = block_places(link_config(keys), 3)
    assert len({*zip(*places, strict=True)}) == 16200 // bpcu
    assert len({*places.symbol}) >= 40
    assert np.ptp(places.carrier) > 3300
    assert len({*block_places(link_config(keys | {"ti_blocks": 0}), 3).symbol}) <= 3
    symbol, carrier = block_places(link_config(keys | {"scheme": "golden"}), 3)
    assert (symbol[0::2] == symbol[1::2]).all()
    assert (np.abs(carrier[0::2] - carrier[1::2]) == 1).all()


def test_the_matrices_of_a_snapshot_share_the_cells_evenly():
    channel = MimoChannel(snapshot=np.arange(12).reshape(3, 2, 2))
    gains = memoryless_gains(channel, np.random.default_rng(1), 300)
    assert np.unique(gains[:, 1, 0], return_counts=True)[1].tolist() == [100] * 3
    assert {*gains[:, 1, 0]} == {2, 6, 10}


def snapshot_of(value):
    return MimoChannel(snapshot=goldcell.capacity(snapshot=value).config["snapshot"]).snapshot


@pytest.mark.parametrize(
    "value",
    [
        MATRIX,
        np.array([MATRIX]),
        [["1", "0.5j"], ["-0.25+2j", "0"]],
        "1,0.5j,-0.25+2j,0",
        "1, .5i; -0.25 + 2I, 0",
        "[1 0.5i; -0.25+2i 0]",
        "[[1, 0.5j], [-0.25+2j, 0]]",
    ],
)
def test_a_snapshot_as_people_type_it(value):
    assert snapshot_of(value).matrices.tolist() == [MATRIX]


@pytest.mark.parametrize(
    "text",
    [
        b"1,0.5j\n-0.25+2j,0\n",
        b"\xef\xbb\xbf1;0,5i\r\n\r\n-0,25+2i;0\r\n",
        b"1,0.5j,-0.25+2j,0\n",
        b"H11,H21,H12,H22\n1,-0.25+2j,0.5j,0\n",
        b"h1_1,h2_1,h1_2,h2_2\n1,-0.25+2j,0.5j,0\n",
        b"h11_re,h11_im,h12_re,h12_im,h21_re,h21_im,h22_re,h22_im\n1,0,0,0.5,-0.25,2,0,0\n",
    ],
)
def test_a_snapshot_from_a_table(text):
    Path("h.csv").write_bytes(text)
    assert snapshot_of("h.csv").matrices.tolist() == [MATRIX]


@pytest.mark.parametrize(
    "header",
    ["H(1;1),H(2;1),H(1;2),H(2;2)", "re,im,re,im", "# re1 im1 re2 im2"],
)
def test_a_header_of_unknown_names_is_not_taken_for_a_title(header):
    Path("h.csv").write_text(f"{header}\n1,0,0.5,1\n")
    with pytest.raises(goldcell.InputError, match="h11"):
        snapshot_of("h.csv")


@pytest.mark.parametrize("title", ["North site, run 2", "# Sevilla, Spain", "Snapshot"])
def test_a_title_is_passed_over(title):
    Path("h.csv").write_text(f"{title}\n1e0,2e0\n3e0,4e0\n")
    assert snapshot_of("h.csv").matrices.tolist() == [[[1, 2], [3, 4]]]


def test_many_matrices_from_a_numpy_file_survive_a_result_to_the_last_bit():
    matrices = np.random.default_rng(1).normal(size=(5, 2, 2, 2)) @ [1, 1e-9j]
    np.savez("h.npz", h=matrices)
    assert (snapshot_of(Path("h.npz")).matrices == matrices).all()


def test_bad_snapshots_are_refused(cli):
    np.save("tall.npy", np.ones((3, 2)))
    cli.refuses("capacity snapshot=tall.npy", "tall.npy", "2x2", "[3, 2]")
    cli.refuses("capacity snapshot=lost.csv", "cannot read", "lost.csv")
    cli.refuses("capacity snapshot=1,2,3", "snapshot", "2x2")
    cli.refuses("capacity 'snapshot=1,2;3'", "snapshot", "one length")
    cli.refuses("capacity snapshot=1,0,0,nan", "snapshot", "finite")
    cli.refuses("capacity snapshot=1,0,0,one", "snapshot", "h11,h12,h21,h22")
    cli.refuses("capacity channel=snapshot", "needs the key snapshot")
    assert "mean power of 50" in cli("capacity snapshot=10,0,0,10").err
