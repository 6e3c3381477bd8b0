"""Recordings as Gqrx, SDR++, SDRangel and HackRF's tools write them, and SigMF's archives."""

import json
import struct
import tarfile
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from support import signal_cases as cases
from support import signal_impairments as air

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.channel.impairments import SAMPLE_RATE
from goldcell.vectors.io.recorders import named_by

RATE = 10_000_000
GQRX = f"gqrx_20240101_120000_626000000_{RATE}_fc"


@pytest.fixture(scope="module")
def signal():
    """The packets, and ``[sample, I or Q]`` at a fifth of full scale."""
    sent, samples = cases.clean("dvb-t")
    samples = air.resample(samples[2304 * 8 : 2304 * 160], RATE / air.RATE).astype("F")
    return sent, (0.2 * samples / samples.std()).view("f").reshape(-1, 2)


def whole(parts, dtype, bits=None):
    return np.rint(parts * 2.0 ** ((bits or 8 * np.dtype(dtype).itemsize) - 1)).astype(dtype)


def sdriq(parts, bits):
    head = struct.pack("<IQQII", RATE, 626_000_000, 1_704_110_400_000, bits, 0)
    samples = whole(parts, "<i2" if bits == 16 else "<i4", bits)
    return head + struct.pack("<I", zlib.crc32(head)) + samples.tobytes()


def sigmf(stem, datatype, samples, rate=RATE, captures=()):
    about = {"core:datatype": datatype, "core:sample_rate": rate}
    Path(stem + ".sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    samples.tofile(stem + ".sigmf-data")


def packed(name, parts):
    sigmf("a", "ci16_le", whole(parts, "<i2"))
    Path("._a.sigmf-meta").write_bytes(b"\0\5\26\7")
    is_zip = name.endswith("zip")
    with zipfile.ZipFile(name, "w") if is_zip else tarfile.open(name, "w:" + name[-2:]) as archive:
        for member in ("._a.sigmf-meta", "a.sigmf-data", "a.sigmf-meta"):
            (archive.write if is_zip else archive.add)(member, f"a/{member}")


def portapack(name, parts):
    whole(parts, "<i2" if name.endswith("16") else "i1").tofile(name)
    Path(name).with_suffix(".TXT").write_bytes(
        b"center_frequency=6260\r\nsample_rate=%d\r\n" % RATE
    )


def wav(convert):
    return lambda name, parts: wavfile.write(name, RATE, convert(parts))


WRITERS = {
    f"{GQRX}.raw": lambda name, parts: parts.tofile(name),
    f"{GQRX}.sigmf-data": lambda _, parts: sigmf(GQRX, "cf32_le", parts),
    "baseband_626000000Hz_uint8.wav": wav(lambda parts: (parts * 127 + 128).astype("u1")),
    "baseband_626000000Hz_int32.wav": wav(lambda parts: whole(parts, "<i4")),
    "16.sdriq": lambda name, parts: Path(name).write_bytes(sdriq(parts, 16)),
    "24.sdriq": lambda name, parts: Path(name).write_bytes(sdriq(parts, 24)),
    "angel.sigmf-meta": lambda _, parts: sigmf(
        "angel", "ci32_le", whole(parts, "<i4", 24), 48_000, [{"sdrangel:sample_rate": RATE}]
    ),
    "HackRF_unsigned_IQ.wav": wav(lambda parts: whole(parts, "i1").view("u1") ^ 0x80),
    "HackRF_signed_IQ.wav": wav(lambda parts: whole(parts, "i1").view("u1")),
    "hackrf_626MHz_10Msps.iq": lambda name, parts: whole(parts, "i1").tofile(name),
    "BBD_0001.C16": portapack,
    "BBD_0002.C8": portapack,
    **dict.fromkeys(("b.sigmf.gz", "b.sigmf.xz", "b.sigmf.zip"), packed),
}


def assert_received(cli, words, sent):
    found = cli.json(f"rx {words} out.ts")
    assert np.array_equal(air.sort_out(air.read_packets("out.ts"), sent)[0], np.arange(15, 285))
    assert (found["recordings"][0]["sample_rate"], found["cn_db"] > 30) == (RATE, True)
    return " ".join(found["warnings"])


@pytest.mark.parametrize("name", WRITERS)
def test_each_needs_no_option(cli, signal, name):
    WRITERS[name](name, signal[1])
    warnings = assert_received(cli, name, signal[0])
    assert "is read as cs8" in warnings if "_signed" in name or ".iq" in name else not warnings


def test_options_win_over_a_header_and_a_name(cli, signal):
    sent, parts = signal
    wavfile.write("a.wav", RATE, whole(parts, "i1").view("u1"))
    assert "--format wins" in assert_received(cli, "a.wav --format cs8", sent)
    cli.refuses("rx a.wav out.ts --format cf32", "says that it is cu8, not cf32")
    parts.tofile("a_8Msps.cf32")
    assert "--sample-rate wins" in assert_received(cli, "a_8Msps.cf32 --sample-rate 10M", sent)


@pytest.mark.parametrize("name", ["b.sigmf.gz", "b.sigmf.xz", "b.sigmf.zip", "16.sdriq"])
def test_damage_is_refused_by_name(cli, signal, name):
    WRITERS[name](name, signal[1][:50_000])
    raw = Path(name).read_bytes()
    Path(name).write_bytes(b"x" + raw[1:] if "sdriq" in name else raw[: len(raw) // 2])
    cli.refuses(f"rx {name} out.ts", "SDRangel" if "sdriq" in name else "not a whole SigMF archive")


def test_an_archive_of_several_recordings_says_which_is_read(cli, signal):
    with tarfile.open("two.sigmf", "w") as archive:
        for stem, samples in ("a", signal[1]), ("b", signal[1][:99]):
            sigmf(stem, "cf32_le", samples)
            archive.add(f"{stem}.sigmf-meta")
            archive.add(f"{stem}.sigmf-data")
    assert "2 recordings, and only 'a.sigmf-meta'" in assert_received(cli, "two.sigmf", signal[0])


def test_an_archive_that_cannot_be_opened_is_not_called_damaged(cli):
    Path("a.sigmf").mkdir()
    cli.refuses("rx a.sigmf out.ts", "cannot read", "directory")


def test_a_change_of_rate_is_named(cli, signal):
    captures = [{"sdrangel:sample_rate": rate} for rate in (RATE, 2_000_000)]
    sigmf("a", "cf32_le", signal[1], captures=captures)
    assert "changes its sample rate" in assert_received(cli, "a.sigmf-meta", signal[0])


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("2024-01-01_12-00-00_2400000SPS_437000000Hz.cs16", 2.4e6),
        ("take2-2.4MSps.cu8", 2.4e6),
        ("500ksps.cs16", 5e5),
        ("2,4Msps.cs16", None),
        ("4sps_437MHz_10M.cs16", None),
    ],
)
def test_a_name_gives_only_a_rate_that_it_spells_out(name, rate):
    assert named_by(Path(name)).rate == rate


def test_a_note_that_is_no_portapacks_gives_no_rate():
    Path("a.txt").touch()
    assert named_by(Path("a.c16")) == ("cs16", None)


def test_a_rate_as_people_type_it():
    typed = "2.4M", "2400k", "2.4e6", "2.4 MS/s", "2.4Msps", "2.4MHz", 2_400_000, "2_400_000"
    assert {SAMPLE_RATE.parse(text) for text in typed} == {2.4e6}
    assert not any(map(SAMPLE_RATE.accepts, ("2.4", "M", "2,4M", "nanM", "1e999k", True)))


@pytest.mark.parametrize("name", ["a.sdriq", "a.sigmf.gz"])
def test_no_raw_samples_are_written_under_such_a_name(name):
    air.packets(9).tofile("in.ts")
    with pytest.raises(InputError, match="written as SigMF or raw"):
        goldcell.tx("in.ts", name)
