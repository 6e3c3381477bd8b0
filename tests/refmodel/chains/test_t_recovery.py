"""The DVB-T back end when symbols are lost, cut, erased or unequally noisy."""

import itertools
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.backend_signals import faded
from support.dvbt_outer_streams import numbers, transport_stream

import goldcell
from goldcell.refmodel.chains.chain import Chain
from goldcell.refmodel.chains.receiver.t_outer import outer_stages
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.channel.cells import complex_noise
from goldcell.refmodel.fec.viterbi.encoder import convolve, puncture
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.interleave.t_parity.config import ALARM, PENALTY, REWARD, check_of
from goldcell.refmodel.standards.dvbt import MODULATIONS, RATES
from goldcell.refmodel.standards.dvbt_outer import ROW_BITS

TS = transport_stream(1000)
MODE = {"fft": "2k", "modulation": "16qam", "rate": "2/3"}


@cache
def cells_of(count=1000, **mode):
    return goldcell.model("t-encoder", {"ts": TS[:count]}, **mode).arrays["cells"]


def good_of(packets):
    """Each is one that was sent, in their order."""
    found = numbers(packets[packets[:, 1] < 0x80], TS)
    assert min(found, default=0) >= 0
    assert (np.diff(found) > 0).all()
    return found


def received(arrays, **keys):
    result = goldcell.model("t-backend", arrays, config=keys)
    return good_of(result.arrays["packets"]), result.saturations["parity.slips"]


def cases():
    y = cells_of(**MODE)
    clean, count = {"h": 1, "noise_var": 0.01, **MODE}, len(y)
    noisy = faded(y, np.where(np.arange(count) % 7 == 3, 14, 35)) | MODE
    flat = noisy | {"y": noisy["y"].ravel(), "h": noisy["h"].ravel()}
    by_carrier = np.where(np.arange(1512) % 20 == 7, 30, 0.01) * np.ones((count, 1))
    spurs = clean | {"noise_var": by_carrier}
    spurs["y"] = y + complex_noise(np.random.default_rng(2), y.shape, 1.0) * np.sqrt(by_carrier)
    level = np.where(np.arange(y.size) < 70_000, 1.0, 20.0)
    return {
        "noise by carrier": spurs,
        "noise by carrier, cut": spurs | {k: spurs[k].ravel()[:-5] for k in ("y", "noise_var")},
        "step in a symbol": MODE
        | {"y": y.ravel() * level, "h": level, "noise_var": 0.01 * level**2},
        "lost symbol": clean | {"y": np.delete(y, 40, 0)},
        "repeated symbol": clean | {"y": np.insert(y, 40, y[40], 0)},
        "odd start": clean | {"y": y[1:]},
        "noise by row": noisy,
        "noise by symbol": flat,
        "noise by cell": flat | {"noise_var": noisy["noise_var"].repeat(1512)},
        "parity by row": noisy | {"first_symbol": np.resize(["even", "odd"], count)},
        "frame by symbol": clean | {"y": y.ravel(), "lengths": [1512] * count},
        "cut symbol": clean
        | {"y": np.delete(y, range(3000, 3024)), "lengths": [1512, 1488] + [1512] * (count - 2)},
    }


@pytest.mark.parametrize(
    ("name", "least"),
    [("lost symbol", 955), ("repeated symbol", 955), ("odd start", 970), ("cut symbol", 985)]
    + [(name, 987) for name in ("noise by row", "noise by symbol", "noise by cell")]
    + [(name, 987) for name in ("noise by carrier", "noise by carrier, cut", "step in a symbol")]
    + [("parity by row", 987), ("frame by symbol", 987)],
)
def test_one_mishap_costs_a_few_of_987_packets(name, least):
    assert len(received(cases()[name])[0]) >= least


@pytest.mark.parametrize("name", ["lost symbol", "odd start", "noise by row"])
def test_the_same_in_pieces(name):
    arrays, stream = cases()[name], goldcell.stream("t-backend")
    rows = np.split(np.arange(len(arrays["y"])), [1, 2, 41, 42, 43, 200])
    pieces = [{k: x[part] if np.ndim(x) else x for k, x in arrays.items()} for part in rows]
    found = np.concatenate([x["packets"] for x in (*map(stream.feed, pieces), stream.flush())])
    assert_array_equal(found, goldcell.model("t-backend", arrays).arrays["packets"])


@pytest.mark.parametrize("fft", ["2k", "8k"])
@pytest.mark.parametrize(("modulation", "rate"), list(itertools.product(MODULATIONS, RATES)))
def test_each_mode_raises_one_alarm_for_a_lost_symbol_and_none_without(fft, modulation, rate):
    """The encoder's first symbols are mostly zeros, which pass checks in any order."""
    mode = {"fft": fft, "modulation": modulation, "rate": rate}
    y, clean = cells_of(250, **mode), {"h": 1, "noise_var": 0.02, **mode}
    whole, slips = received(clean | {"y": y})
    assert slips == 0
    found, slips = received(clean | {"y": np.delete(y, len(y) // 3, 0)})
    assert slips == 1
    assert len(found) >= len(whole) - 3 * 250 / len(y) - 32


@pytest.mark.parametrize(
    ("mode", "cn_db", "keys"),
    [
        ({"modulation": "qpsk", "rate": "1/2"}, 5, {}),
        ({"modulation": "64qam", "rate": "1/2"}, 15.5, {}),
        ({"modulation": "64qam", "rate": "7/8"}, 25.5, {"demapper.llr_sign": -1}),
        ({"modulation": "16qam", "rate": "3/4"}, 22, {"demapper.llr_bits": 1}),
    ],
)
def test_a_lost_symbol_near_threshold(mode, cn_db, keys):
    mode = mode | {"fft": "2k"}
    found, slips = received(faded(np.delete(cells_of(**mode), 40, 0), cn_db) | mode, **keys)
    assert (slips, len(found) > 900) == (1, True)


@pytest.mark.parametrize("seed", range(6))
def test_no_wrong_packet_leaves_unflagged(seed):
    """Symbols vanish, repeat, drown or are erased, and frames end anywhere."""
    rng = np.random.default_rng(seed)
    mode = {"fft": "2k", "modulation": MODULATIONS[seed % 3], "rate": RATES[seed % 5]}
    cells = faded(cells_of(**mode), 28, seed)
    y, h, kept = cells["y"], cells["h"], np.ones(cells["y"].shape, bool)
    for start in np.linspace(0, len(y), 12, dtype=int)[1:-1]:
        hit, kind = slice(start, start + rng.integers(1, len(y) // 40)), rng.integers(4)
        if kind == 0:
            kept[hit] = False
        elif kind == 1:
            kept[start, rng.integers(1, 1512) :] = False
        elif kind == 2:
            h[hit] = 0
        else:
            y[hit] = rng.permuted(y[hit], axis=1)
    lengths = kept.sum(axis=1)[kept.any(axis=1)]
    if seed % 2:  # a cut symbol then ends its stream, and the next begins with either parity
        ends = np.cumsum(lengths)
        lengths = np.diff(ends[(lengths < 1512) | (ends == ends[-1])], prepend=0)
    arrays = cells | mode | {"y": y[kept], "h": h[kept], "lengths": lengths}
    found, _ = received(arrays)
    assert len(found) > 550
    assert found[-1] > 970


def test_erased_cells_give_no_good_word_of_zeros():
    y = cells_of(**MODE)
    h = np.ones_like(y) * (np.arange(len(y)) // 40 != 1)[:, None]
    arrays = goldcell.model("t-backend", {"y": y, "h": h, "noise_var": 0.01, **MODE}).arrays
    assert arrays["status_failed"] > 0
    assert (arrays["errors"][arrays["flagged"]] < 0).all()
    assert len(good_of(arrays["packets"])) > 850


def test_rx_counts_a_word_of_zeros_as_failed():
    """It forces the first group's sync bytes, so an erased start does give such words."""
    log = ReceptionLog()
    packets = Chain(outer_stages(0, log, Taps())).feed(np.zeros(30 * ROW_BITS, np.uint8), True)[
        "packets"
    ]
    assert (packets[:, 1] >= 0x80).all()
    assert log.counts["rs_failures"] == len(packets) > 0


@pytest.mark.parametrize("rate", RATES)
def test_each_check_holds_on_coded_bits(rate):
    check = check_of(rate)
    coded = puncture(convolve(np.random.default_rng(0).integers(0, 2, 4200, np.uint8)), rate)
    ends = np.arange(2 * check.period - 1, len(coded), 2 * check.period)[40:]
    assert not (coded[ends[:, None] - check.taps].sum(axis=1) % 2).any()
    assert len(set(check.twins) & set(check.taps)) == 1


def test_the_bound_on_false_alarms():
    """Wald's: a walk from 0 reaches the alarm with a chance below exp(-theta ALARM)."""
    theta = 0.00415
    assert np.exp(theta * REWARD) + np.exp(-theta * PENALTY) < 2
    assert np.exp(-theta * ALARM) < 2e-15
