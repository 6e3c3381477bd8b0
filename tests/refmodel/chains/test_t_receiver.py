"""The fixed-point DVB-T receiver's model, from samples to packets."""

from functools import cache

import numpy as np
import pytest
from support import receiver_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.link.links import link_config
from goldcell.refmodel.frontend.t_carriers import kernel, spec
from goldcell.refmodel.frontend.t_synchroniser.config import SynchroniserConfig
from goldcell.refmodel.frontend.t_synchroniser.synchroniser import Synchroniser

MODE = {"fft": "2k", "guard": "1/8", "modulation": "16qam", "rate": "3/4"}


@cache
def clean(symbols=200, seed=0, **changes):
    sent = air.packets(5 * symbols, seed)
    return sent, cases.transmitted(sent, MODE | changes | {"primed": True}, symbols)


def raw(samples, dbfs=-20):
    samples = samples * 2048 * 10 ** (dbfs / 20) / (samples.std() or 1)
    return np.rint(samples.astype(complex).view(float)).clip(-2048, 2047).view(complex)


def noise(count):
    return air.with_noise(np.zeros(count, np.complex64), 1)


@pytest.mark.parametrize(
    ("keys", "cn_db", "seed", "most_ms"),
    [
        ({"fft": "2k", "guard": "1/32", "modulation": "qpsk", "rate": "1/2"}, 6.6, 3, 100),
        ({"fft": "2k", "guard": "1/4", "modulation": "64qam", "rate": "7/8"}, 24, 4, 100),
        pytest.param(
            {"fft": "8k", "guard": "1/16", "modulation": "16qam", "rate": "2/3"},
            *(14.6, 1, 300),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_an_impaired_signal_gives_every_packet_from_the_first(keys, cn_db, seed, most_ms):
    sent, samples = cases.on_air(keys, cn_db, seed)
    found = cases.outcome(samples, sent)
    assert found.is_whole
    assert found.first_ms < most_ms


@pytest.mark.parametrize(
    ("ratio", "hertz", "ppm"), [(1, -270e3, 150), (2.19, 123e3, -80), (4, 0, 0)]
)
def test_the_synchroniser_tells_the_mode_and_the_offsets(ratio, hertz, ppm):
    samples = air.resample(clean()[1], ratio * (1 + ppm / 1e6)).conj()
    given = {"samples": raw(air.shifted(samples, hertz / ratio / air.RATE))}
    out = goldcell.model("t-synchroniser", given, sample_rate=ratio * air.RATE).arrays
    assert {name: out[name][-2] for name in MODE} == MODE
    assert (out["locked"][-2], out["inverted"][-2], out["lengths"][-1]) == (1, 1, 1)
    assert out["carrier_offset_hz"][-2] == pytest.approx(hertz, abs=10)
    assert out["clock_offset_ppm"][-2] == pytest.approx(ppm, abs=1)


def test_the_synchronisers_kernels_equal_their_twins():
    samples = raw(air.shifted(clean()[1][:200_000], 0.01))
    parts = np.array([samples.real, samples.imag], np.int32)
    fast, plain = (Synchroniser(SynchroniserConfig(), x).feed(parts) for x in (kernel, spec))
    pairs = list(zip(fast, plain, strict=True))
    assert len(pairs) > 10
    assert all(np.array_equal(a.carriers, b.carriers) and a.codes == b.codes for a, b in pairs)


def test_the_synchronisers_trace_has_the_bits_of_tps():
    trace = goldcell.core("t-synchroniser").trace(samples=raw(clean()[1]))
    assert "0011010111101110" in "".join(map(str, trace["tps_bit"].values))


def test_pieces_the_port_and_the_cores_in_a_row_give_the_same_packets():
    sent, samples = clean()
    given = {
        "samples": raw(air.with_noise(samples, air.noise_for(13, MODE | {"standard": "dvb-t"}, 0)))
    }
    whole = goldcell.model("t-receiver", given).arrays
    assert whole["status_corrected"] > 0
    stream = goldcell.stream("t-receiver")
    pieces = [stream.feed(samples=x) for x in np.split(given["samples"], [1, 90_000, 333_333])]
    assert np.array_equal(
        np.vstack([x["packets"] for x in (*pieces, stream.flush())]), whole["packets"]
    )
    port = goldcell.core("t-receiver").raw(i=given["samples"].real, q=given["samples"].imag).arrays
    assert np.array_equal(port["byte"], whole["packets"].ravel())
    cells = goldcell.model("t-equaliser", goldcell.model("t-synchroniser", given).arrays).arrays
    numbers, _ = air.sort_out(goldcell.model("t-backend", cells).arrays["packets"], sent)
    assert len(numbers) > 0.9 * len(whole["packets"]) > 100


@pytest.mark.parametrize("mishap", ["drop-out", "slip", "mode", "size", "louder"])
def test_it_finds_the_signal_again_and_passes_no_wrong_packet(mishap):
    sent, samples = clean(500 if mishap == "slip" else 400)
    cut, second = 160 * 2304 + 100, samples[160 * 2304 + 100 :]
    if mishap in ("mode", "size"):
        changes = {"mode": {"modulation": "qpsk"}, "size": {"guard": "1/4"}}[mishap]
        cut, second = (
            160 * 2304,
            cases.transmitted(sent[1000:], MODE | changes | {"primed": True}, 330),
        )
    second = {
        "drop-out": np.append(0 * second[:70_000], second[70_000:]),
        "slip": second[3000:],
        "louder": 20 * second,
    }.get(mishap, second)
    joined = np.append(samples[:cut], second) * 2048 * 10 ** (-38 / 20) / samples.std()
    found = cases.outcome(np.rint(joined + noise(len(joined))), sent)
    before = found.numbers < 160 * 2.78
    assert before.sum() > 30
    assert (np.diff(found.numbers[~before][-30:]) == 1).sum() == 29


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("silence", "is silent"),
        ("noise", "no guard interval"),
        ("clipped", "is clipped"),
        ("far off", "no DVB-T pilots"),
        ("short", "before a whole frame"),
    ],
)
def test_without_a_lock_there_is_no_packet_and_a_reason(kind, cause):
    samples = {
        "silence": np.full(200_000, 3 + 0j),
        "noise": raw(noise(200_000)),
        "clipped": raw(noise(200_000), 10),
        "far off": raw(air.shifted(clean()[1], 0.1)),
        "short": raw(clean()[1][:200_000]),
    }[kind]
    result = goldcell.model("t-receiver", {"samples": samples})
    assert result.arrays["packets"].shape == (0, 188)
    assert [cause in warning for warning in result.warnings] == [True]
    assert not len(goldcell.core("t-receiver").raw(i=samples.real, q=samples.imag).arrays["byte"])


def test_a_clipped_signal_passes_no_wrong_packet_and_is_named():
    sent, samples = clean(modulation="64qam")
    result = goldcell.model("t-receiver", {"samples": raw(samples, 15)})
    assert not len(air.sort_out(result.arrays["packets"], sent)[0])
    assert "is clipped" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_8k_at_the_limits_of_both_offsets(sign):
    sent, samples = clean(170, fft="8k", guard="1/4", modulation="qpsk", rate="1/2")
    samples = air.shifted(air.resample(samples, 1 + sign * 100e-6), sign * 280e3 / air.RATE)
    assert cases.outcome(raw(samples), sent[:630]).is_whole


def test_the_low_priority_stream(tmp_path):
    high, low = air.packets(400, 1), air.packets(600, 2)
    for name, packets in (("hp.ts", high), ("lp.ts", low)):
        packets.tofile(tmp_path / name)
    keys = MODE | {"standard": "dvb-t", "hierarchy": 2, "lp_rate": "2/3", "symbols": 200}
    goldcell.tx(tmp_path / "hp.ts", tmp_path / "t.cs16", lp=tmp_path / "lp.ts", **keys)
    for priority, sent in (("hp", high), ("lp", low)):
        out = goldcell.model("t-receiver", tmp_path / "t.cs16", priority=priority).arrays
        numbers, flagged = air.sort_out(out["packets"], sent)
        assert (len(numbers) > 50, flagged) == (True, 0)


@pytest.mark.usefixtures("workplace")
def test_rx_runs_this_model_and_reports_what_it_found():
    air.packets(1000).tofile("in.ts")
    keys = {"carrier_offset_hz": -77e3, "clock_offset_ppm": 30, "invert": True, "cn_db": 20}
    goldcell.tx(
        "in.ts", "t.sigmf-data", standard="dvb-t", symbols=230, sample_rate=12e6, **MODE, **keys
    )
    result = goldcell.rx("t.sigmf-data", "out.ts", front_end="fixed", report="report", rate="1/2")
    packets = goldcell.model("t-receiver", "t.sigmf-data").arrays["packets"]
    assert np.array_equal(air.read_packets("out.ts"), packets)
    assert result.packets == len(packets) > 200
    assert MODE.items() <= result.mode.items()
    assert result.carrier_offset_hz == pytest.approx(-77e3, abs=15)
    assert result.clock_offset_ppm == pytest.approx(30, abs=1)
    assert result.cn_db == pytest.approx(19.7, abs=0.6)
    assert result.mer_db == pytest.approx(19.7, abs=0.6)
    assert (result.inverted, result.warnings) == (True, ["the signal has rate=3/4, not 1/2"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "is silent"),
        ({"estimator": "linear"}, "estimator needs front_end=float"),
        ({"dump": "cores"}, "need front_end=float"),
        ({"standard": "dvb-t2"}, "standard must be"),
        ({"sample_rate": 5e7}, "sample_rate must be"),
    ],
)
@pytest.mark.usefixtures("workplace")
def test_rx_refuses(options, message):
    np.zeros(9000, np.complex64).tofile("t.cf32")
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.rx("t.cf32", "out.ts", front_end="fixed", **options)


def test_the_link_counts_through_the_whole_receiver():
    keys = MODE | {"standard": "dvb-t", "front_end": "fixed", "channel": "f1", "invert": True}
    keys |= {"carrier_offset_hz": 1e5, "clock_offset_ppm": -50, "synchroniser.carrier_bits": 8}
    config = link_config(keys)
    assert link_config(config.to_keys()) == config
    weak, strong = (config.open(1).count(0, cn_db) for cn_db in (12, 17))
    assert weak["viterbi"] > 100
    assert strong["demapper"] > strong["viterbi"] == 0
