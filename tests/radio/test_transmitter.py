import json
from pathlib import Path

import numpy as np
import pytest
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.t2_frame import layout_of
from goldcell.refmodel.ofdm.tps import read_tps, tps_bits

NAMES = [
    pytest.param(name, marks=[pytest.mark.slow] * (name == cases.FULL_SIZE)) for name in cases.CASES
]


def parts_of(path):
    return np.fromfile(path, "<i2").reshape(-1, 2).astype(int)


@pytest.mark.parametrize("name", NAMES)
def test_gnu_radios_case_at_every_stage_and_back(name, cli):
    config, digests, _ = cases.CASES[name].values()
    Path("config.json").write_text(json.dumps(config))
    cases.input_of(name).tofile("in.ts")
    made = cli.json("tx in.ts iq.sigmf-data --config config.json pad=false --dump stages")
    with np.load("stages/stages.npz") as stages:
        assert {n: list(stages[n].shape) for n in stages} == digests["shapes"]
        assert {n: cases.digest(stages[n]) for n in digests["sha256"]} == digests["sha256"]
    assert (made["warnings"], made["null_packets"]) == ([], 0)

    for stem in ("iq", "iq_tx2")[: 1 + config.get("miso", 0)]:
        wanted, samples = digests[stem], parts_of(f"{stem}.sigmf-data")
        assert (len(samples), made["scale"]) == (wanted["samples"], wanted["scale"])
        probes = samples[:: wanted["probe_step"]][:32].T - [wanted["probe_i"], wanted["probe_q"]]
        # GNU Radio stops lowering a peak 0.01 earlier than the standard does.
        assert np.abs(probes).max() <= (41 if config.get("papr") == "tr" else 1)

        found = cli.json(f"rx {stem}.sigmf-meta out.ts")
        received, sent = air.read_packets("out.ts"), cases.input_of(name)
        assert len(sent) - len(received) in ((11, 12) if "symbols" in config else (0, 1))
        assert np.array_equal(received, sent[: len(received)])
        unseen = ("frames", "symbols", *["cell_id"] * (config.get("symbols", 136) < 136))
        assert all(found["mode"][key] == config[key] for key in config if key not in unseen)
        assert (found["packets"], found["warnings"]) == (len(received), [])


@pytest.mark.parametrize("name", ["t-2k-16qam-23", "t2-1k-qpsk-12"])
def test_gnu_radios_own_samples(name):
    theirs, sent = np.load(cases.DATA / f"{name}.npz")["iq"], cases.input_of(name)
    ours = cases.transmit(sent, **cases.CASES[name]["config"], pad=False)
    assert np.abs(np.rint(4096 * ours.view(np.float32)) - theirs).max() <= 1
    theirs.tofile("theirs.cs16")
    count = goldcell.rx("theirs.cs16", "out.ts").packets
    assert count == {178: 166, 28: 27}[len(sent)]
    assert np.array_equal(air.read_packets("out.ts"), sent[:count])


def test_tone_reservation_lowers_peaks_with_the_reserved_carriers_alone():
    air.packets(200).tofile("in.ts")
    keys = cases.T2 | {"papr": "tr", "frames": 2}
    goldcell.tx("in.ts", "on.cf32", **keys, dump="on")
    goldcell.tx("in.ts", "off.cf32", **keys, tr_iterations=0)
    on, off = (np.abs(np.fromfile(f"{name}.cf32", np.complex64)) for name in ("on", "off"))
    assert np.sum(on > 2.9) < np.sum(off > 2.9) / 5
    stages = np.load("on/stages.npz")
    added = np.abs(stages["carriers_tr"] - stages["carriers"])
    assert added[stages["carriers"] != 0].max() < 1e-4
    assert 1 < added.max() < 10**0.5 + 1e-3


def test_tps_has_gnu_radios_bits_and_any_wrong_one_is_noticed():
    signal = TSignal(fft="2k", modulation="64qam", rate="2/3", guard="1/32")
    bits = tps_bits(signal, 1)
    known = "1100101000010001010111011000000100000000000000000000001111010100101"
    assert "".join(map(str, bits)) == known
    assert read_tps(bits).frame == 1
    assert all(read_tps(bits ^ row) is None for row in np.eye(67, dtype=np.uint8))


@pytest.mark.parametrize(
    ("keys", "boost_db"),
    [
        ({"fft": "8k", "guard": "1/4"}, 0.41),
        ({"fft": "16k", "guard": "1/4", "extended": True}, 0.42),
        ({"fft": "16k", "guard": "1/32", "pilot_pattern": "pp6"}, 0.49),
    ],
)
def test_the_pilots_boost_is_the_guidelines(keys, boost_db):
    mode = OfdmMode(**keys, data_symbols=20)
    values = layout_of(mode, mode.symbols).pilots.values[4:8]
    power = np.where(values, values**2, 1).mean()
    assert 10 * np.log10(power) == pytest.approx(boost_db, abs=0.015)


@pytest.mark.parametrize("standard", cases.KINDS)
@pytest.mark.parametrize("count", [1, 115, 116, 167])
def test_every_packet_is_sent_however_the_stream_ends(standard, count):
    sent = air.packets(count)
    _, numbers = cases.receive(cases.transmit(sent, **cases.KINDS[standard][0]), sent)
    assert len(numbers) == count


def test_the_bit_rates_are_the_published_ones():
    air.packets(1).tofile("in.ts")
    assert goldcell.tx("in.ts", "a.cs8", standard="dvb-t", symbols=1).bit_rate // 1e4 == 2412
    uk = cases.CASES[cases.FULL_SIZE]["config"] | {"frames": 1}
    assert goldcell.tx("in.ts", "a.cs8", **uk).bit_rate // 1e3 == 40214


def test_both_streams_of_a_hierarchical_signal():
    streams = {"hp": air.packets(100, 1), "lp": air.packets(300, 2)}
    streams["lp"].tofile("lp.ts")
    keys = cases.T | {"modulation": "64qam", "hierarchy": 2, "lp_rate": "3/4"}
    samples = cases.transmit(streams["hp"], **keys, lp="lp.ts")
    for priority, sent in streams.items():
        result, numbers = cases.receive(samples, sent, priority=priority)
        assert len(numbers) == len(sent)
        assert (result.mode["hierarchy"], result.mode["lp_rate"]) == (2, "3/4")


def test_the_operators_fields_and_a_scrambled_l1():
    sent, own = air.packets(20), {"cell_id": 7, "network_id": 8, "frequency": 474_000_000}
    samples = cases.transmit(sent, **cases.T2, **own, l1_scrambled=True)
    assert own.items() <= cases.receive(samples, sent)[0].mode.items()


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("standard=dvb-t pilot_pattern=pp1", "unknown dvb-t key 'pilot_pattern'"),
        ("fft=32k guard=1/4", "guard of 32k"),
        ("fec_blocks=1000", "holds"),
        ("profile=lite", "short"),
        ("l1_scrambled=true version=1.1.1", "1.3.1"),
        ("group=2", "miso=true"),
        ("miso=true guard=1/8 group=both cn_db=10", "group=sum"),
        ("--lp in.ts", "hierarchy"),
        ("--format cs12", "cs8, cu8, cs16 or cf32"),
        ("--format cs8", "contradicts"),
        ("--sample-rate 7e6", "7.608 MHz wide"),
        ("carrier_offset_hz=5e6", "half the sample rate"),
    ],
)
def test_refusals(cli, keys, named):
    air.packets(5).tofile("in.ts")
    cli.refuses(f"tx in.ts out.cs16 {keys}", named)
    assert [path.name for path in Path().iterdir()] == ["in.ts"]
