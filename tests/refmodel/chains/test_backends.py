"""The back ends' models, on GNU Radio's cells."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import backend_signals as signals
from support.backend_signals import (
    CLEAR_DB,
    DATA,
    T2_NAMES,
    faded,
    joined,
    t2_case,
    t_packets,
    t_signal,
)
from support.dvbt_cases import NAMES

import goldcell
from goldcell.api.job import make_job
from goldcell.api.write_vectors import make_vectors
from goldcell.refmodel.base.losses import threshold_db
from goldcell.refmodel.chains.chain import status_of
from goldcell.refmodel.chains.t_backend import loss as t_loss
from goldcell.refmodel.chains.t_backend.stimulus import Signal
from goldcell.refmodel.chains.t_encoder.model import encode_outer
from goldcell.refmodel.interleave.t_outer.interleaver import outer_interleave

SMALL_T = {"fft": "2k", "modulation": "64qam", "rate": "7/8"}


def unflagged(arrays):
    assert_array_equal(arrays["packets"][:, 1] >> 7, arrays["flagged"])
    return arrays["packets"][~arrays["flagged"]]


def status(arrays):
    return {name[7:]: int(n) for name, n in arrays.items() if name.startswith("status_")}


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("name", T2_NAMES)
def test_t2_cells_give_the_packets_that_were_sent(name, fixed):
    case = t2_case(name)
    arrays = faded(case.cells, CLEAR_DB) | case.keys
    result = goldcell.model("t2-backend", arrays, **case.keys if fixed else {})
    assert_array_equal(result.arrays["packets"], case.packets())
    assert result.config["rate"] == (case.keys["rate"] if fixed else "any")


def test_t2_mishaps_lose_only_the_packets_that_they_touch():
    arrays, wanted, flagged = signals.t2_mishaps()
    result = goldcell.model("t2-backend", arrays)
    assert_array_equal(unflagged(result.arrays), wanted)
    assert list(np.flatnonzero(result.arrays["errors"] < 0)) == [0, 6, 10]
    assert result.arrays["iterations"][10] == 25
    assert status(result.arrays) == {
        "frames": 18,
        "iterations": result.arrays["iterations"].sum(),
        "corrected": 0,
        "corrected_bits": 0,
        "failed": 1,
        "bad_frames": 2,
        "packets": len(wanted) + flagged,
        "flagged": flagged,
    }
    assert sum("(failed)" in x or "(bad_frames)" in x for x in result.warnings) == 2


@pytest.mark.parametrize("name", T2_NAMES[2:4], ids=["normal", "efficient"])
@pytest.mark.parametrize("heard", [0, 3, 40])
def test_an_erased_block_fails(name, heard):
    case = t2_case(name)
    cells = faded(case.cells, CLEAR_DB)
    cells["y"][1, heard:] = cells["h"][1, heard:] = 0
    arrays = goldcell.model("t2-backend", cells | case.keys).arrays
    assert_array_equal(arrays["flagged"], case.touching([1]))
    assert_array_equal(unflagged(arrays), case.packets(without=[1]))
    assert list(np.flatnonzero(arrays["errors"] < 0)) == [1]
    assert (status(arrays)["failed"], status(arrays)["corrected"]) == (1, 0)


@pytest.mark.parametrize("name", NAMES)
def test_t_cells_give_the_packets_that_were_sent(name):
    cells, keys = t_signal(name)
    arrays = goldcell.model("t-backend", faded(cells, 21) | keys).arrays
    assert_array_equal(arrays["packets"], t_packets(name))
    assert status(arrays)["corrected_bytes"] == arrays["errors"].sum()


def test_t_mishaps_lose_only_the_packets_that_they_touch():
    arrays, wanted = signals.t_mishaps()
    result = goldcell.model("t-backend", arrays)
    good = unflagged(result.arrays)
    # The Reed-Solomon decoder may also save a packet that has a few bytes in the cut symbol.
    known = set(map(bytes, wanted))
    assert set(map(bytes, good)) <= {bytes(x) for name in NAMES for x in t_packets(name)}
    assert known <= set(map(bytes, good))
    assert 0 <= len(good) - len(wanted) <= 1
    assert status(result.arrays)["frames"] == 3


def test_in_heavy_noise_each_t_packet_is_right_or_flagged():
    cells, keys = t_signal(NAMES[2])
    arrays = goldcell.model("t-backend", faded(cells, 17.3) | keys).arrays
    wanted = t_packets(NAMES[2])[-len(arrays["packets"]) :]
    assert 10 < arrays["flagged"].sum() < len(wanted) - 10
    assert_array_equal(unflagged(arrays), wanted[~arrays["flagged"]])
    assert status(arrays)["failed"] == np.sum(arrays["errors"] < 0)


def test_a_new_t_stream_whose_first_packet_fails_gives_no_wrong_packet():
    keys = SMALL_T | {"hierarchy": "none", "priority": "hp", "first_symbol": "even"}
    signal, rng, frames, sent = Signal(keys), np.random.default_rng(0), [], []
    for whole in (3, 12):
        packets, symbols = signal.packets(rng, whole)
        words = encode_outer(packets)["rs"]
        words[0, 20:40] ^= whole == 12
        cells = signal.cells(rng, np.unpackbits(outer_interleave(words)), symbols)
        frames.append((cells, 40, SMALL_T))
        sent.append(packets)
    arrays = goldcell.model("t-backend", joined(frames)).arrays
    assert_array_equal(unflagged(arrays), np.concatenate([sent[0][:3], sent[1][8:13]]))


@pytest.mark.parametrize("lost", [68, 2, 1], ids=["63-rows", "even", "odd"])
def test_symbols_that_vanish_give_no_wrong_packet_at_the_longest_coast(lost):
    mode = {"fft": "2k", "modulation": "qpsk", "rate": "1/2"}
    ts, config = t_packets(NAMES[2])[:220], {"descrambler.coast": 9}
    cells = goldcell.model("t-encoder", {"ts": ts}, **mode).arrays["cells"]
    for start in range(30, 38):
        kept = np.delete(cells, slice(start, start + lost), 0)
        arrays = goldcell.model("t-backend", faded(kept, CLEAR_DB) | mode, config=config).arrays
        good = set(map(bytes, unflagged(arrays)))
        assert good <= set(map(bytes, ts))
        assert bytes(ts[180]) in good


@pytest.mark.parametrize("priority", ["hp", "lp"])
def test_either_stream_of_a_hierarchical_signal(priority):
    hp, lp = t_packets(NAMES[0]), t_packets(NAMES[1])
    mode = {"fft": "2k", "modulation": "64qam", "hierarchy": 2}
    sent = goldcell.model("t-encoder", {"ts": hp, "lp_ts": lp}, symbols=16, lp_rate="3/4", **mode)
    keys = mode | {"priority": priority, "rate": "3/4" if priority == "lp" else "2/3"}
    arrays = goldcell.model("t-backend", faded(sent.arrays["cells"], 35), **keys).arrays
    assert_array_equal(arrays["packets"], lp[:33] if priority == "lp" else hp[:8])


def test_t2_in_pieces():
    case, stream = t2_case(T2_NAMES[3]), goldcell.stream("t2-backend")
    for _ in range(2):
        pieces = [stream.feed(faded(x, CLEAR_DB) | case.keys) for x in case.cells]
        packets = np.concatenate([x["packets"] for x in (*pieces, stream.flush())])
        assert_array_equal(packets, case.packets())


def test_t_in_pieces():
    (cells, keys), stream = t_signal(NAMES[0]), goldcell.stream("t-backend")
    arrays = faded(cells.ravel(), 12)
    whole = goldcell.model("t-backend", arrays | keys).arrays
    assert whole["flagged"].any()
    for cuts in ([1, 1000, 1512, 50_000], [30_000]):
        parts = np.split(np.arange(cells.size), cuts)
        pieces = [arrays | {"y": arrays["y"][x], "h": arrays["h"][x]} for x in parts]
        found = [stream.feed(pieces[0] | keys), *map(stream.feed, pieces[1:])]
        with pytest.raises(goldcell.InputError, match="one mode"):
            stream.feed(pieces[0] | {"rate": "1/2"})
        with pytest.raises(goldcell.InputError, match="flush between frames"):
            stream.feed(arrays | {"lengths": [1, cells.size - 1]})
        found.append(stream.flush())
        assert_array_equal(np.concatenate([x["packets"] for x in found]), whole["packets"])


@pytest.mark.parametrize("core", ["t2-backend", "t-backend"])
def test_the_stimulus_moves_every_counter(core):
    job = make_job(core, {})
    vectors = make_vectors(job, 1, None, None)
    assert core == "t2-backend" or vectors.saturations["parity.slips"] == 2
    counts = status_of(job.config, vectors.taps)
    assert all(counts.values()), counts
    assert 0.1 < counts["status_flagged"] / counts["status_packets"] < 0.6


def test_the_stages_follow_the_mode_and_the_demappers_llrs():
    keys = {"rate": "3/4", "demapper.llr_bits": 5, "demapper.llr_sign": -1, "decoder.lanes": 45}
    config = make_job("t2-backend", keys).config
    assert (config.decoder.llr_bits, config.decoder.llr_sign, config.bch.rate) == (5, -1, "3/4")
    assert (config.decoder.lanes, config.decoder.iterations) == (45, 25)
    assert config.from_keys(config.to_keys()) == config
    sheet = goldcell.describe_core("t2-backend")
    assert {name: info["default"] for name, info in sheet.keys.items()} == sheet.config
    user = [field["name"] for field in sheet.inputs["tuser"]]
    assert user == ["log2_snr", "modulation", "rotation", "rate", "frame"]
    assert sheet.status[1] == {"name": "status_iterations", "width": 32, "about": "LDPC iterations"}
    case = t2_case(T2_NAMES[5])
    result = goldcell.model("t2-backend", faded(case.cells, CLEAR_DB) | case.keys, config=keys)
    assert_array_equal(result.arrays["packets"], case.packets())


@pytest.mark.parametrize(
    ("core", "keys", "message"),
    [
        ("t2-backend", {"demapper.modulation": "qpsk"}, "unknown key"),
        ("t2-backend", {"decoder.llr_bits": 5}, "unknown key"),
        ("t2-backend", {"decoder.offset": 2}, "no effect without decoder.rule=offset"),
        ("t2-backend", {"frame": "normal", "rate": "1/3"}, "must be short"),
        ("t2-backend", {"rate": "1/4"}, "rate must be"),
        ("t-backend", {"priority": "lp"}, "needs hierarchy"),
        ("t-backend", {"decoder.traceback": 1}, "traceback must be"),
        ("t-backend", {"descrambler.coast": 10}, "coast must be .*0 to 9"),
    ],
)
def test_keys_that_are_refused(core, keys, message):
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.describe_core(core, **keys)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"modulation": "16qam"}, "not a whole number of FEC blocks"),
        ({"frame": None}, "frame=any needs an array 'frame'"),
        ({"rate": ["1/2"] * 3}, "rate must have 1 value, or 1 for each of 2 frames"),
        ({"rotation": [0, 1, 1]}, "rotation must have 1 value"),
        ({"frame": "normal", "rate": "1/3"}, "rate of a normal frame"),
        ({"lengths": [5400]}, "rows of 2700 cells"),
        ({"noise_var": 0}, "above 0"),
    ],
)
def test_t2_input_that_is_refused(change, message):
    arrays = {**np.load(DATA / "cells" / "64qam-35-short-rayleigh.npz"), **change}
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.model("t2-backend", {name: x for name, x in arrays.items() if x is not None})


def test_a_wrong_t_mode_is_refused_or_warned_of():
    cells, keys = t_signal(NAMES[0])
    arrays = faded(cells, CLEAR_DB) | keys
    with pytest.raises(goldcell.InputError, match="rows of 1512 cells, but a symbol has 6048"):
        goldcell.model("t-backend", arrays | {"fft": "8k"})
    result = goldcell.model("t-backend", arrays | {"rate": "1/2"})
    assert result.arrays["packets"].shape == (0, 188)
    assert any("no packet came out" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "mode", "worse"),
    [
        ("t2-backend", {"frame": "short", "modulation": "16qam"}, {"decoder.iterations": 6}),
        ("t-backend", {"fft": "2k", "modulation": "16qam"}, {"demapper.llr_bits": 2}),
    ],
)
def test_the_loss_is_small_and_grows_with_a_poorer_design(core, mode, worse):
    def loss(keys):
        job = make_job(core, keys, measures_loss=True)
        return job.core.loss.measure(job.config, job.conditions, 1)

    default, poorer = loss(mode), loss(mode | worse)
    assert -default.uncertainty < default.db < 0.4
    assert poorer.db > default.db + 0.5
    assert poorer.cn_db == default.cn_db


@pytest.mark.parametrize("needed", [-30.0, 4.9, 5.0, 5.3, 36.0])
def test_a_threshold_is_found_below_the_first_guess_too(needed):
    assert threshold_db(lambda cn_db: cn_db >= needed, 5.0) == pytest.approx(needed, abs=0.01)
    assert threshold_db(lambda cn_db: False, 5.0) == np.inf


@pytest.mark.slow
def test_a_high_priority_stream_has_a_loss_too(monkeypatch):
    monkeypatch.setattr(t_loss, "RUNS", 4)
    keys = {"fft": "2k", "rate": "1/2", "hierarchy": 4, "demapper.llr_bits": 1, "channel": "awgn"}
    job = make_job("t-backend", keys, measures_loss=True)
    loss = job.core.loss.measure(job.config, job.conditions, 1)
    # Nearly QPSK, for which hard decisions cost about 2 dB.
    assert 2 < loss.cn_db < 4
    assert 1.5 < loss.db < 3
    assert "the hp stream of alpha 4" in loss.method
