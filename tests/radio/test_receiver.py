"""The blind receiver, on signals spoilt by code that is not goldcell's."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.refmodel.chains.transmitter import t2 as t2_transmitter

both = pytest.mark.parametrize("standard", cases.KINDS)


@both
@pytest.mark.parametrize(
    ("carriers", "ppm", "inverted", "delay", "gain"),
    [(7.3, 30, False, 230, 1j), (-100.6, -200, True, 200, 3), (0.5, 0, True, 30, -0.9)],
)
def test_cut_off_tune_and_with_an_echo(standard, carriers, ppm, inverted, delay, gain):
    (sent, samples), frame = cases.clean(standard), cases.KINDS[standard][1]
    samples = air.resample(air.with_echo(samples, delay, gain)[frame - 700 :], 1 + ppm * 1e-6)
    samples = air.shifted(samples.conj() if inverted else samples, carriers / 2048)
    result, numbers = cases.receive(cases.noisy(standard, samples, 17), sent)
    assert np.isin(cases.whole_from(standard, 1), numbers).all()
    assert result.carrier_offset_hz == pytest.approx(carriers * air.RATE / 2048, abs=2)
    assert result.clock_offset_ppm == pytest.approx(ppm, abs=0.5)
    assert result.cn_db == pytest.approx(17, abs=0.4)
    assert (result.inverted, result.warnings) == (inverted, [])


@pytest.mark.parametrize("symbols_before", range(6))
def test_dvb_t_loses_no_packet_of_its_first_whole_frame_to_the_search_for_a_group(symbols_before):
    sent, samples = cases.clean("dvb-t")
    start = cases.T_FRAME - symbols_before * 2304
    numbers = cases.receive(samples[start : 3 * cases.T_FRAME], sent)[1]
    assert np.array_equal(numbers, np.arange(numbers[0], 3 * 126 - 11))
    assert numbers[0] == np.ceil(126 * (1 - symbols_before / 68))


@both
@pytest.mark.parametrize(("bandwidth", "rate"), [("8", 8e6), ("7", 10e6), ("6", 64e6 / 7)])
def test_any_sample_rate_and_channel_width(standard, bandwidth, rate):
    (sent, samples), frame = cases.clean(standard), cases.KINDS[standard][1]
    samples = air.resample(samples[: 3 * frame], rate / (int(bandwidth) * 8e6 / 7))
    result, numbers = cases.receive(samples, sent, sample_rate=rate)
    assert (result.mode["bandwidth"], numbers[0]) == (bandwidth, 0)
    assert len(numbers) >= 3 * cases.KINDS[standard][2] - 12
    assert result.mer_db > 35


@both
def test_a_channel_off_the_centre_of_a_wide_recording_with_dc_and_a_neighbour(standard):
    (sent, samples), frame = cases.clean(standard), cases.KINDS[standard][1]
    wide = air.resample(samples[: 2 * frame], 2.5)
    neighbour = air.shifted(np.roll(wide, 12345), -4 / 22.857)
    samples = 1e-4 * (air.shifted(wide, 4 / 22.857) + neighbour + 0.3 * wide.std())
    result, numbers = cases.receive(samples, sent, sample_rate=2.5 * air.RATE, centre_hz=4e6)
    assert len(numbers) >= 2 * cases.KINDS[standard][2] - 12
    assert result.carrier_offset_hz == pytest.approx(4e6, abs=100)


@both
def test_a_drifting_oscillator_with_phase_noise_is_tracked(standard):
    sent, samples = cases.clean(standard)
    times = np.arange(len(samples)) / air.RATE
    wander = np.cumsum(np.random.default_rng(1).normal(0, 0.002, len(samples)))
    samples = samples * np.exp(1j * (np.pi * 3000 * times**2 + wander))
    result, numbers = cases.receive(cases.noisy(standard, samples, 12), sent)
    assert (len(numbers), result.packet_errors) == (len(cases.whole_from(standard, 0)), 0)


@both
@pytest.mark.parametrize("fault", ["zeros", "noise", "burst", "slip", "symbol", "frame", "insert"])
def test_a_drop_out_costs_only_its_own_frames(standard, fault):
    (sent, samples), (_, frame, per_frame) = cases.clean(standard), cases.KINDS[standard]
    at, level = int(2.45 * frame), samples.std()
    gap = {"zeros": 30_000, "noise": 30_000, "burst": 3000, "slip": 777, "symbol": 2304}
    lost = gap.get(fault, frame if fault == "frame" else 0)
    filling = np.zeros(300_000 if fault == "insert" else lost if fault in [*gap][:3] else 0, "F")
    filling = air.with_noise(filling, level**2 * {"noise": 1, "burst": 100}.get(fault, 0))
    spoilt = np.concatenate([samples[:at], filling, samples[at + lost :]])
    result, numbers = cases.receive(cases.noisy(standard, spoilt, 20), sent)
    missing = np.setdiff1d(cases.whole_from(standard, 0), numbers)
    last = 4 if fault == "frame" else 3
    assert ((missing >= 2 * per_frame - 12) & (missing <= last * per_frame + 2)).all()
    assert result.warnings or not len(missing)
    if standard == "dvb-t" and fault not in ("symbol", "frame"):
        assert len(missing) <= 11 + (lost / 2304 + 3) * 126 / 68


@pytest.mark.parametrize("gap_end", range(253_931, 275_000, 2500))
def test_dvb_t_descrambles_at_no_guessed_phase_after_a_gap(gap_end):
    sent = air.packets(800)
    samples = cases.transmit(sent, **cases.T | {"modulation": "64qam", "rate": "2/3"}, symbols=204)
    samples[186_598:gap_end] = 0
    assert len(cases.receive(cases.noisy("dvb-t", samples, 20), sent)[1]) > 560


@pytest.mark.parametrize(("at", "lost"), [(190_163, 13_392), (660_213, 11_076)])
def test_a_slip_that_leaves_the_continual_pilots_half_in_step(at, lost):
    sent, samples = cases.clean("dvb-t")
    spoilt = cases.noisy("dvb-t", np.delete(samples, slice(at, at + lost)), 20)
    assert len(cases.receive(spoilt, sent)[1]) >= 745 - 30


def test_t2_rides_out_a_burst_that_its_time_interleaver_spreads():
    sent = air.packets(110)
    samples = cases.transmit(sent, **cases.T2 | {"ti_blocks": 1})
    samples[50_000:53_000] = air.with_noise(samples[50_000:53_000], 100)
    samples[130_000:137_000] = 0
    assert len(cases.receive(cases.noisy("dvb-t2", samples, 14), sent)[1]) == 110


@both
def test_near_and_below_threshold_every_damaged_packet_is_marked(standard):
    sent, samples = cases.clean(standard)
    cn_db = {"dvb-t2": 5.25, "dvb-t": 7.3}[standard]
    result, numbers = cases.receive(cases.noisy(standard, samples, cn_db), sent)
    assert min(len(numbers), result.packet_errors) > 10
    assert "could not be corrected" in result.warnings[-1]
    assert result.counts["rs_failures" if standard == "dvb-t" else "bch_failures"]


@both
def test_a_signal_between_noise_and_silence(standard):
    sent, samples = cases.clean(standard)
    padded = np.pad(cases.noisy(standard, np.pad(samples, 400_123), 15), 300_000)
    result, numbers = cases.receive(padded, sent)
    assert np.array_equal(numbers, cases.whole_from(standard, 0))
    assert result.interruptions == 0
    assert [text[:41] for text in result.warnings] == ["a signal was received only from 0.077 to "]


def test_a_cut_t2_frame_gives_its_whole_ti_blocks():
    sent, samples = cases.clean("dvb-t2")
    result, numbers = cases.receive(samples[: int(1.8 * cases.T2_FRAME)], sent)
    assert np.array_equal(numbers, np.arange(20 * 869 // 188))
    assert "ends within a T2 frame" in result.warnings[0]


@both
def test_a_change_of_mode(standard):
    (first, samples), sent = cases.clean(standard), air.packets(900)
    sent[: len(first)] = first
    other = cases.transmit(sent[800:], **cases.KINDS[standard][0] | {"rate": "2/3"})
    result, numbers = cases.receive(np.concatenate([samples, other]), sent)
    assert np.array_equal(numbers, [*cases.whole_from(standard, 0), *range(800, 900)])
    assert result.mode["rate"] == "2/3"


@pytest.mark.parametrize(("fft", "guard", "pattern"), [("2k", "1/8", "pp1"), ("8k", "1/32", "pp8")])
def test_miso_from_two_transmitters_at_once(fft, guard, pattern):
    keys = cases.T2 | {"miso": True, "fft": fft, "guard": guard, "pilot_pattern": pattern}
    keys |= {"data_symbols": 9, "fec_blocks": 4, "ti_blocks": 1}
    sent = air.packets(36)
    first, second = (cases.transmit(sent, **keys, group=group) for group in (1, 2))
    samples = (np.pad(first, (0, 150)) - 1j * np.pad(second, (150, 0))) / 2**0.5
    result, numbers = cases.receive(air.with_noise(samples, 0.1), sent)
    assert len(numbers) == 36
    assert result.cn_db == pytest.approx(10.45, abs=0.4)


def test_miso_whose_two_sites_nearly_cancel():
    keys = cases.T2 | {"miso": True, "pilot_pattern": "pp1", "modulation": "qpsk"}
    sent = air.packets(50)
    first, second = (cases.transmit(sent, **keys | {"fec_blocks": 4}, group=g) for g in (1, 2))
    samples = air.with_noise((first - 0.5 * second) / 1.25**0.5, 0.4)
    assert len(cases.receive(samples, sent)[1]) == 50


def with_l1(monkeypatch, change):
    plain = t2_transmitter.l1_of
    monkeypatch.setattr(t2_transmitter, "l1_of", lambda *given: change(*plain(*given)))


def test_future_extension_frames_are_stepped_over(monkeypatch):
    def change(pre, post):
        common = {**post.common, "fef_length": 9000, "fef_interval": 1}
        return {**pre, "s2": pre["s2"] | 1}, replace(post, common=common)

    with_l1(monkeypatch, change)
    sent = air.packets(160)
    frames = cases.transmit(sent, **cases.T2).reshape(3, -1)
    result, numbers = cases.receive(np.pad(frames, ((0, 0), (0, 9000))).ravel(), sent)
    assert (len(numbers), result.warnings) == (160, [])


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"plp_payload_type": 2}, "generic stream"),
        ({"plp_num_blocks": 100}, "more FEC blocks"),
        ({"plp_mod": 6}, "reserved value 6 in PLP_MOD"),
    ],
)
def test_a_feature_that_we_lack_is_named(cli, monkeypatch, fields, named):
    with_l1(monkeypatch, lambda pre, post: (pre, replace(post, plps=({**post.plps[0], **fields},))))
    cases.transmit(air.packets(5), **cases.T2).tofile("air.cf32")
    cli.refuses("rx air.cf32 out.ts", named, "cannot receive")
    assert not Path("out.ts").exists()


def test_what_holds_no_packet_is_refused_with_its_cause(cli):
    np.random.default_rng(0).integers(9, size=400_000, dtype="<i4").tofile("tiny.cf32")
    cli.refuses("rx tiny.cf32 out.ts", "no ")
    air.with_noise(np.zeros(600_000, "F"), 1).tofile("noise.cf32")
    cli.refuses("rx noise.cf32 out.ts", "no DVB-T or DVB-T2 signal in the 600,000 samples")
    np.zeros(9000, "F").tofile("zeros.cf32")
    cli.refuses("rx zeros.cf32 out.ts", "no DVB-T or DVB-T2 signal")
    cases.clean("dvb-t")[1][:70_000].tofile("t.cf32")
    cli.refuses("rx t.cf32 out.ts", "DVB-T signal (2k, guard 1/8) that ends before its TPS")
    cli.refuses("rx t.cf32 out.ts standard=dvb-t2", "no DVB-T2 signal")
    cases.clean("dvb-t2")[1][:25_000].tofile("t2.cf32")
    cli.refuses("rx t2.cf32 out.ts", "ends within a T2 frame")
    cases.noisy("dvb-t2", cases.clean("dvb-t2")[1], 3).tofile("weak.cf32")
    cli.refuses("rx weak.cf32 out.ts", "too weak at a C/N of")
    cli.refuses("rx weak.cf32 out.ts estimator=ideal", "linear, wiener or wiener-2d")
    cli.refuses("rx weak.cf32 out.ts decoder.traceback=64", "dvb-t2", "decoder.traceback")
    cli.refuses("rx weak.cf32 out.ts --sample-rate 2e6 bandwidth=6", "cannot hold a 6 MHz channel")
    assert not Path("out.ts").exists()


@both
@pytest.mark.parametrize("estimator", ["linear", "wiener-2d"])
def test_the_other_estimators_and_the_cores_keys(standard, estimator):
    sent, samples = cases.clean(standard)
    samples = cases.noisy(standard, air.with_echo(samples, 40, 0.5), 14)
    keys = {"demapper.llr_bits": 4, "demapper.llr_sign": -1, "modulation": "qpsk"}
    result, numbers = cases.receive(samples, sent, estimator=estimator, **keys)
    assert np.array_equal(numbers, cases.whole_from(standard, 0))
    assert result.warnings == ["the signal has modulation=16qam, not qpsk"]


def test_the_t2_dump_replays_through_each_core():
    sent, samples = cases.clean("dvb-t2")
    result, _ = cases.receive(cases.noisy("dvb-t2", samples, 7), sent, dump="dump")

    def through(core, name):
        return goldcell.model(core, f"dump/{core}.npz").arrays[name]

    llrs = goldcell.deinterleave(
        through("demapper", "llr"), **{k: cases.T2[k] for k in ("frame", "rate", "modulation")}
    )
    assert np.array_equal(llrs, np.load("dump/ldpc-decoder.npz")["llr"])
    assert np.array_equal(through("ldpc-decoder", "bits"), np.load("dump/bch-decoder.npz")["bits"])
    assert through("bch-decoder", "errors").sum() == result.counts["bch_corrected_bits"]
    bits = through("ldpc-decoder", "bits")
    overturned = np.sum(bits != (llrs[:, : bits.shape[1]] < 0))
    assert overturned == result.counts["ldpc_corrected_bits"] > 0
    assert through("ldpc-decoder", "iterations").sum() == result.counts["ldpc_iterations"]
    assert np.array_equal(through("t2-backend", "packets")[:300], sent[:300])


def test_the_dvb_t_dump_replays_through_each_core():
    sent, samples = cases.clean("dvb-t")
    samples = cases.noisy("dvb-t", samples[2304 * 3 : 2 * cases.T_FRAME], 9.5)
    result, _ = cases.receive(samples, sent, dump="dump")
    chain = ("t-demapper", "t-symbol-deinterleaver", "t-bit-deinterleaver", "viterbi-decoder")
    for core, after in zip(chain, (*chain[1:], "t-outer-deinterleaver"), strict=True):
        name = "bits" if core == "viterbi-decoder" else "llr"
        made = goldcell.model(core, f"dump/{core}.npz").arrays[name]
        assert np.array_equal(made, np.load(f"dump/{after}.npz")[name]), core
    errors = goldcell.model("rs-decoder", "dump/rs-decoder.npz").arrays["errors"]
    assert errors.sum() == result.counts["rs_corrected_bytes"] > 0
    for core in ("t-descrambler", "t-backend"):
        packets = goldcell.model(core, f"dump/{core}.npz").arrays["packets"]
        assert np.array_equal(packets[-200:], sent[41:241])
    # 16-QAM at this C/N, by its closed form.
    raw = result.counts["viterbi_corrected_bits"] / result.counts["viterbi_compared_bits"]
    assert raw == pytest.approx(0.068, abs=0.007)


@pytest.mark.parametrize(
    ("standard", "modulation", "gain", "cn_db"),
    [("dvb-t2", "256qam", 0, 17.9), ("dvb-t2", "64qam", 1, 17.9), ("dvb-t", "16qam", 1j, 12)],
)
def test_the_mer_is_the_true_one_in_fades_and_near_threshold(standard, modulation, gain, cn_db):
    sent = air.packets(300)
    samples = cases.transmit(sent, **cases.KINDS[standard][0] | {"modulation": modulation})
    samples = cases.noisy(standard, air.with_echo(samples, 97, gain), cn_db)
    assert cases.receive(samples, sent)[0].mer_db == pytest.approx(cn_db - 0.2, abs=0.3)


def test_the_report(cli):
    cases.noisy("dvb-t2", cases.clean("dvb-t2")[1], 25).tofile("air.cf32")
    shown = cli("rx air.cf32 out.ts --report report").out
    stored = json.loads(Path("report/report.json").read_text())
    assert (stored["format"], stored["format_version"]) == ("goldcell-reception", 1)
    assert stored["cn_db"] == pytest.approx(25, abs=0.2)
    assert stored["mer_db"] == pytest.approx(25, abs=0.3)
    assert stored["signal_seconds"] == pytest.approx(6 * cases.T2_FRAME / air.RATE)
    assert "pilot_pattern=pp2" in shown
    assert Path("report/report.html").read_text().count("data:image/png") == 3
    assert Path("report/echoes.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("symbol", "lost"), [(88, 1), (75, 2), (225, 3), (160, -1)])
def test_whole_dvb_t_symbols_that_slip_cost_few_packets(symbol, lost):
    """The guard and the continual pilots stay in step, and TPS tells only a frame later."""
    (sent, samples), at = cases.clean("dvb-t"), symbol * 2304 + 700
    slipped = np.concatenate([samples[:at], samples[at + lost * 2304 :]])
    result, numbers = cases.receive(cases.noisy("dvb-t", slipped, 12), sent)
    assert result.interruptions == 1
    assert len(numbers) >= len(cases.whole_from("dvb-t", 0)) - 30
