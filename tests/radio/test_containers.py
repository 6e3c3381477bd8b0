"""WAV and SigMF recordings in which not every byte is a sample, or whose sizes are wrong."""

import json
import struct
import tarfile
from contextlib import ExitStack
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import pytest
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.vectors.io.iq_reader import IqReader
from goldcell.vectors.io.streamed_files import ByteStream
from goldcell.vectors.io.wav_reader import WavReader

PARTS = np.random.default_rng(0).integers(-3000, 3000, (300_000, 2)).astype("<i2")
SAMPLES, DATA = PARTS @ [1, 1j], PARTS.tobytes()
UNKNOWN = 0xFFFF_FFFF


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


TAGS = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"SDR")) + chunk(b"id3 ", b"x" * 301)


def wav_head(size, after=0, long_size=None, bits=16):
    form = struct.pack("<HHIIHH", 1, 2, round(air.RATE), 0, bits // 4, bits)
    chunks = chunk(b"fmt ", form) + b"data" + struct.pack("<I", size)
    if long_size is None:
        return b"RIFF" + struct.pack("<I", (size + 36 + after) % 2**32) + b"WAVE" + chunks
    sizes = struct.pack("<QQQI", long_size and long_size + 72 + after, long_size, 0, 0)
    return b"RF64" + struct.pack("<I", UNKNOWN) + b"WAVE" + chunk(b"ds64", sizes) + chunks


def write_sigmf(data, starts, sizes, trailing=0, offset=0):
    cuts = [4 * start for start in starts]
    parts = [data[low:high] for low, high in zip(cuts, [*cuts[1:], None], strict=True)]
    raw = b"".join(b"H" * size + part for size, part in zip(sizes, parts, strict=True))
    Path("a.dat").write_bytes(raw + b"T" * trailing)
    about = {"core:datatype": "ci16_le", "core:dataset": "a.dat", "core:offset": offset}
    captures = [
        {"core:sample_start": offset + start, "core:header_bytes": size}
        for start, size in zip(starts, sizes, strict=True)
    ]
    meta = {"global": about | {"core:trailing_bytes": trailing}, "captures": captures}
    Path("a.sigmf-meta").write_text(json.dumps(meta))


def read(path):
    with ExitStack() as stack:
        reader = IqReader(stack, Path(path), None, None)
        return np.concatenate(list(reader.pieces())), " ".join(reader.notes)


@pytest.mark.parametrize("after", [b"", TAGS, TAGS[:-1]], ids=["bare", "tags", "unpadded"])
@pytest.mark.parametrize(
    ("size", "long_size", "note"),
    [
        (len(DATA), None, ""),
        (0, None, ""),
        (UNKNOWN, None, ""),
        (0x7FFF_F000, None, ""),
        (0x8000_0000, None, ""),
        (4000, None, "longer"),
        (len(DATA) - 1001, None, "longer"),
        (2 * len(DATA), None, "shorter"),
        (UNKNOWN, len(DATA), ""),
        (UNKNOWN, 0, ""),
        (UNKNOWN, 4000, "longer"),
    ],
)
def test_a_wav_gives_its_samples_whatever_size_it_states(size, long_size, note, after):
    Path("a.wav").write_bytes(wav_head(size, len(after), long_size) + DATA + after)
    samples, notes = read("a.wav")
    assert np.array_equal(samples, SAMPLES)
    assert f"is {note} than its header says" in notes if note else not notes


@pytest.mark.parametrize("long_size", [None, len(DATA)])
@pytest.mark.parametrize(
    "after",
    [chunk(b"JUNK", bytes(17 << 20)), TAGS[:-30], b"TAG" + bytes(125)],
    ids=["large", "cut", "no chunk"],
)
def test_what_follows_a_rightly_stated_size_is_no_sample(after, long_size):
    head = wav_head(UNKNOWN if long_size else len(DATA), len(after), long_size)
    Path("a.wav").write_bytes(head + DATA + after)
    samples, notes = read("a.wav")
    assert (np.array_equal(samples, SAMPLES), notes) == (True, "")


def test_bytes_that_spell_a_name_at_a_stale_size_are_samples():
    data = b"abcd" * 1000
    Path("a.wav").write_bytes(wav_head(400, bits=8) + data)
    assert len(read("a.wav")[0]) == len(data) // 2


@pytest.mark.slow
def test_a_size_that_has_wrapped_with_a_large_chunk_after_the_samples():
    after, run = chunk(b"JUNK", bytes(1 << 20)), DATA[: 1 << 20]
    runs = chain([wav_head(5 << 20, len(after))], repeat(run, 4096 + 5), [after])
    assert sum(map(len, WavReader(ByteStream(runs), "it", []).runs())) == (4096 + 5) << 20


@pytest.mark.parametrize(
    ("starts", "sizes", "trailing", "offset"),
    [
        ([0], [5], 0, 0),
        ([0], [0], 1_500_001, 0),
        ([0, 500], [4, 4], 0, 0),
        ([0, 1, 1, 262_144, 299_999], [0, 3, 1, 1_100_000, 7], 6, 0),
        ([0, 500], [2, 6], 2, 10**10),
    ],
)
def test_sigmf_headers_and_trailing_bytes_are_no_samples(starts, sizes, trailing, offset):
    write_sigmf(DATA, starts, sizes, trailing, offset)
    with tarfile.open("packed.sigmf", "w") as archive:
        for name in ("a.sigmf-meta", "a.dat"):
            archive.add(name, f"packed/{name}")
    for name in ("a.sigmf-meta", "packed.sigmf"):
        samples, notes = read(name)
        assert (np.array_equal(samples, SAMPLES), notes) == (True, "")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"core:header_bytes": 6', '"core:header_bytes": -6', "core:header_bytes"),
        ('"core:trailing_bytes": 0', '"core:trailing_bytes": "few"', "core:trailing_bytes"),
        ('"core:trailing_bytes": 0', '"core:trailing_bytes": 9999999', "0 samples"),
        ('"core:sample_start": 0', '"core:sample_start": 900', "in the order"),
        ('"captures": [', '"captures": [7, ', "not SigMF metadata"),
    ],
)
def test_a_bad_layout_is_refused(cli, old, new, named):
    write_sigmf(DATA, [0, 500], [4, 6])
    Path("a.sigmf-meta").write_text(Path("a.sigmf-meta").read_text().replace(old, new))
    cli.refuses("rx a.sigmf-meta out.ts", named)


@pytest.mark.parametrize("name", ["a.wav", "a.sigmf-meta"])
def test_rx_and_channel_get_every_sample(name):
    sent, samples = cases.clean("dvb-t")
    samples = samples[2304 * 8 : 2304 * 160]
    data = np.rint(samples.view("f") * (3000 / samples.std())).astype("<i2").tobytes()
    Path("a.wav").write_bytes(wav_head(len(data) // 6 * 4) + data)
    write_sigmf(data, range(0, len(samples), 40_000), [6] * 9, 10)
    goldcell.rx(name, "out.ts")
    assert np.array_equal(air.sort_out(air.read_packets("out.ts"), sent)[0], np.arange(15, 285))
    assert goldcell.channel(name, "out.cf32").samples == len(samples)
