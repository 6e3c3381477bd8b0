"""Recordings and transport streams as people have them."""

import io
import json
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.vectors.io.iq_reader import IqReader
from goldcell.vectors.io.readers import read_arrays
from goldcell.vectors.io.sample_formats import RAW_FORMATS, likely_format
from goldcell.vectors.io.ts_stream import TsReader

WORDS = " ".join(f"{name}={value}" for name, value in cases.T2.items())
PARTS = np.random.default_rng(0).integers(-100, 100, (5000, 2))
SAMPLES = PARTS @ [1, 1j]


def read(path, given=None):
    with ExitStack() as stack:
        reader = IqReader(stack, Path(path), given, None)
        return np.concatenate(list(reader.pieces())), reader


def sigmf(datatype="ci16_le", **more):
    header = {"core:datatype": datatype, "core:sample_rate": 1e7, **more}
    return json.dumps({"global": header, "captures": [{"core:sample_start": 0}]})


@pytest.mark.parametrize("name", RAW_FORMATS)
@pytest.mark.parametrize("standard", cases.KINDS)
def test_each_format_both_ways_and_by_its_look(cli, name, standard):
    sent = air.packets(130)
    sent.tofile("in.ts")
    made = goldcell.tx("in.ts", "signal.iq", format=name, **cases.KINDS[standard][0])
    assert made.warnings == []
    assert likely_format(Path("signal.iq").read_bytes()) == name
    found = cli.json("rx signal.iq out.ts")
    assert len(air.sort_out(air.read_packets("out.ts"), sent)[0]) == 130
    assert found["mer_db"] > 36
    assert f"is read as {name}" in found["warnings"][0]
    wrong = "cs8" if name in ("cs16", "cf32") else "cs16"
    cli.refuses(f"rx signal.iq out.ts --format {wrong}", f"looks like {name}, not {wrong}")


@pytest.mark.parametrize(
    ("dtype", "offset", "scale"), [("u1", 128, 1), ("<i2", 0, 1), ("<i4", 0, 9), ("<f4", 0, 0.5)]
)
def test_wav(dtype, offset, scale):
    wavfile.write("a.wav", 10**7, (PARTS * scale + offset).astype(dtype))
    Path("a.wav").write_bytes(Path("a.wav").read_bytes() + b"LIST\4\0\0\0tail")
    samples, reader = read("a.wav")
    assert np.allclose(samples, SAMPLES * scale, atol=0.71)
    assert (reader.rate, len(samples)) == (1e7, len(SAMPLES))


@pytest.mark.parametrize(
    ("datatype", "dtype"), [("ci16_be", ">i2"), ("cf64_le", "<f8"), ("CI8", "i1")]
)
def test_sigmf_by_any_of_its_names(datatype, dtype):
    PARTS.astype(dtype).tofile("a.b.sigmf-data")
    Path("a.b.sigmf-meta").write_text(sigmf(datatype).replace(", ", ",\r\n"), "utf-8-sig")
    with tarfile.open("packed.sigmf", "w") as archive:
        for name in ("a.b.sigmf-meta", "a.b.sigmf-data"):
            archive.add(name, f"packed/{name}")
    for name in ("a.b", "a.b.sigmf", "a.b.sigmf-meta", "a.b.sigmf-data", "packed.sigmf"):
        samples, reader = read(name)
        assert np.array_equal(samples, SAMPLES)
        assert reader.rate == 1e7


def test_a_cut_sample_and_nan_are_named():
    parts = PARTS.astype(np.float32)
    parts[7] = np.nan, np.inf
    Path("a.cf32").write_bytes(parts.tobytes()[:-3])
    samples, reader = read("a.cf32")
    assert (len(samples), samples[7]) == (len(SAMPLES) - 1, 0)
    assert ["within a sample" in reader.notes[0], "NaN" in reader.notes[1]] == [True, True]


@pytest.mark.parametrize(
    ("name", "content", "named"),
    [
        ("a.cs16", b"", "is empty"),
        ("a.bin", b"abcd", "give --format"),
        ("a.sigmf-meta", b"{", "not SigMF metadata"),
        ("a.sigmf-meta", b"[]", "not SigMF metadata"),
        ("a.sigmf-meta", sigmf().encode(), "a.sigmf-data"),
        ("a.sigmf-meta", sigmf("ri16_le").encode(), "must be complex"),
        ("a.sigmf-meta", sigmf(**{"core:num_channels": 2}).encode(), "several channels"),
        ("a.sigmf-meta", sigmf(**{"core:sample_rate": "fast"}).encode(), "core:sample_rate"),
        ("a.sigmf-meta", sigmf(**{"core:dataset": "../b"}).encode(), "same folder"),
        pytest.param("a.ts", air.packets(9).tobytes(), "goldcell tx", id="ts"),
        ("a.sigmf", b"no archive", "not a whole SigMF archive"),
        ("a.wav", b"RIFF\0\0\0\0WAVEfmt ", "ends before its samples"),
        ("a.wav", b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0" + bytes(12), "1 channel(s)"),
        ("a.wav", b"not a recording of any kind", "not a WAV file"),
    ],
)
def test_a_bad_recording_is_refused(cli, name, content, named):
    Path(name).write_bytes(content)
    cli.refuses(f"rx {name} out.ts", named)
    assert [path.name for path in Path().iterdir()] == [name]


def read_ts(raw):
    reader = TsReader(io.BytesIO(bytes(raw)), "it")
    return np.concatenate(list(reader.pieces())), " ".join(reader.notes)


@pytest.mark.parametrize(("before", "after"), [(0, 0), (4, 0), (0, 16)])
@pytest.mark.parametrize("count", [1, 3, 7000])
def test_each_framing(before, after, count):
    sent = air.packets(count)
    packets, notes = read_ts(np.pad(sent, ((0, 0), (before, after))).tobytes())
    assert np.array_equal(packets, sent)
    assert (f"packets of {188 + before + after} bytes" in notes) == bool(before + after)
    assert len(notes) < 70


@pytest.mark.parametrize("row", [0, 1, 2787, 2788, 6998, 6999])
def test_a_bad_sync_byte_marks_its_packet(row):
    sent = air.packets(7000)
    spoilt = sent.copy()
    spoilt[row, 0] = 0
    packets, notes = read_ts(spoilt.tobytes())
    numbers, marked = air.sort_out(packets, sent)
    assert (marked, len(numbers), row in numbers) == (1, 6999, False)
    assert f"from byte {188 * row:,} on" in notes


@pytest.mark.parametrize("row", [20, 2785, 2786, 2787, 2788])
@pytest.mark.parametrize("change", [-50, 50, 700_000])
def test_a_slip_costs_one_marked_packet(row, change):
    sent = air.packets(7000)
    raw, at = sent.tobytes(), 188 * row + 100
    packets, notes = read_ts(raw[:at] + bytes(max(change, 0)) + raw[at + max(-change, 0) :])
    numbers, marked = air.sort_out(packets, sent)
    assert (marked, len(numbers), row in numbers) == (1, 6999, False)
    assert "bad sync byte" in notes


def test_slips_that_hide_and_bad_sync_bytes_in_a_row():
    sent = air.packets(50)
    sent[21, 50] = 0x47
    raw = sent.tobytes()
    for row, change in ((20, -50), (48, -50), (49, 50)):
        at = 188 * row + 100
        spoilt = raw[:at] + bytes(max(change, 0)) + raw[at + max(-change, 0) :]
        numbers, marked = air.sort_out(read_ts(spoilt)[0], sent)
        assert (marked, row in numbers, len(numbers) >= 48) == (1, False, True)
    spoilt = sent.copy()
    spoilt[30:32, 0] = 0
    numbers, marked = air.sort_out(read_ts(spoilt.tobytes())[0], sent)
    assert (marked, len(numbers)) == (2, 48)


def stamped(packets, first, step=1692):
    stamps = (first + step * np.arange(len(packets))).astype(">u4").view(np.uint8)
    return np.hstack([stamps.reshape(-1, 4), packets])


@pytest.mark.parametrize("count", [1, 2, 5, 700, 4000])
@pytest.mark.parametrize(
    ("first", "step"),
    [(0x47000000, 1692), (0x470000, 1), (0x4700, 0), (0x47, 256), (0x47474747, 0)],
)
def test_a_time_stamp_of_0x47_is_no_sync_byte(first, step, count):
    sent = air.packets(count)
    stamped(sent, first, step).tofile("in.m2ts")
    assert np.array_equal(read_ts(Path("in.m2ts").read_bytes())[0], sent)
    assert np.array_equal(read_arrays("in.m2ts", ["ts"])["ts"], sent)


@pytest.mark.parametrize("stamps", [None, 0, 0x47000000])
@pytest.mark.parametrize("place", [1, 2, 100])
def test_a_constant_0x47_misleads_neither_at_a_cut_nor_after_a_slip(place, stamps):
    sent = air.packets(300)
    sent[:, place] = 0x47
    rows = sent if stamps is None else stamped(sent, stamps)
    raw, size = rows.tobytes(), rows.shape[1]
    for cut in (size - 188 + place, size - 1):
        assert np.array_equal(read_ts(raw[cut:])[0], sent[1:])
    numbers, marked = air.sort_out(read_ts(raw[: 40 * size + 60] + raw[40 * size + 90 :])[0], sent)
    assert (marked, len(numbers)) == (1, 299)


def test_tx_sends_a_stream_with_such_stamps(cli):
    sent = air.packets(130)
    stamped(sent, 0x47000000).tofile("in.m2ts")
    cli(f"tx in.m2ts air.cf32 {WORDS}")
    cli("rx air.cf32 out.ts")
    assert len(air.sort_out(air.read_packets("out.ts"), sent)[0]) == 130


def test_a_stream_that_is_cut_at_both_ends():
    sent = air.packets(50)
    packets, notes = read_ts(sent.tobytes()[100:-10])
    assert np.array_equal(packets, sent[1:-1])
    assert "88 bytes" in notes
    assert "ends within a packet" in notes


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"", "is empty"),
        (b"...G" + bytes(186), "no whole packet"),
        (b"Good day\n" * 999, "not a transport stream"),
    ],
)
def test_what_is_no_stream_is_refused(cli, content, named):
    Path("in.ts").write_bytes(content)
    cli.refuses("tx in.ts out.cs8", named)


def test_only_our_own_outputs_are_replaced(cli):
    air.packets(5).tofile("in.ts")
    for _ in range(2):
        cli(f"tx in.ts 'a b.sigmf-data' {WORDS}")
        cli("rx 'a b' out.ts")
    cli.refuses("rx 'a b' in.ts", "goldcell did not write it")
    cli.refuses("tx in.ts in.ts", "goldcell did not write it")
    cli.refuses("rx 'a b' 'a b.sigmf-meta'", "is an input")
    cli.refuses("channel 'a b' 'a b'", "is an input")
    cli.refuses("tx out.ts out.ts", "is an input")
    Path("out.ts").write_bytes(b"mine now")
    cli.refuses("rx 'a b' out.ts", "changed after")
    assert not list(Path().glob("*.tmp"))


def test_through_pipes():
    sent, program = air.packets(300), f"'{sys.executable}' -m goldcell"
    line = (
        f"{program} tx - - {WORDS} | {program} channel - - --format cs16 cn_db=12 invert=true"
        f" | {program} rx - - --format cs16 --json"
    )
    done = subprocess.run(line, shell=True, input=sent.tobytes(), capture_output=True, check=True)
    assert done.stdout.startswith(sent.tobytes())
    assert b'"inverted": true' in done.stderr
