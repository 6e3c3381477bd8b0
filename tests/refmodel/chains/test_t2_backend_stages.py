"""The models of the DVB-T2 back end's own cores, against GNU Radio's transmissions."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.backend_signals import DATA, T2_NAMES, t2_case

import goldcell
from goldcell.refmodel.fec.bch.config import BYTE
from goldcell.refmodel.fec.frames import stream_of
from goldcell.refmodel.transport.bb import config as bb
from goldcell.refmodel.transport.bb.adaptation import Adaptation
from goldcell.refmodel.transport.bb.model import Deframer, crc8, packet_arrays
from goldcell.refmodel.transport.bb.stimulus import Sender, sealed, with_field

NORMAL, EFFICIENT = "t2-4k-64qam-23-tr", "t2-32k-256qam-23"


def deframed(frames, **more):
    lengths = [8 * len(frame) for frame in frames]
    arrays = {"bits": np.unpackbits(np.concatenate(frames)), "lengths": lengths, **more}
    return goldcell.model("bb-deframer", arrays)


@pytest.mark.parametrize("path", sorted(DATA.glob("cells/*.npz")), ids=lambda path: path.stem)
def test_the_cores_in_turn_give_gnu_radios_codewords_and_frames(path):
    sent = dict(np.load(path))
    mode = {name: sent[name] for name in ("frame", "rate", "modulation")}
    signs = 1 - 2 * np.unpackbits(sent["cell_words"][..., None], axis=-1).astype(int)
    bits = sent["ldpc"].size // sent["cell_words"].size
    llrs = goldcell.model("t2-bit-deinterleaver", {"llr": signs[..., -bits:], **mode}).arrays["llr"]
    assert_array_equal(llrs < 0, sent["ldpc"])

    arrays = {**goldcell.model("demapper", path).arrays, **mode}
    for core in ("t2-bit-deinterleaver", "ldpc-decoder", "bch-decoder", "bb-descrambler"):
        arrays = goldcell.model(core, arrays).arrays
    assert_array_equal(arrays["bits"], sent["bbframe"])


def test_crc8_has_the_check_value_of_dvb_s2():
    assert crc8(np.frombuffer(b"123456789", np.uint8)) == 0xBC


@pytest.mark.parametrize("name", T2_NAMES)
def test_gnu_radios_frames_give_its_packets_however_they_are_cut(name):
    case = t2_case(name)
    result = deframed(case.frames)
    assert_array_equal(result.arrays["packets"], case.packets())
    assert not result.warnings
    stream = goldcell.stream("bb-deframer")
    pieces = [stream.feed({"bbframe": np.unpackbits(x)}) for x in case.frames] + [stream.flush()]
    assert_array_equal(np.concatenate([x["packets"] for x in pieces]), case.packets())


@pytest.mark.parametrize("name", [NORMAL, EFFICIENT])
def test_the_stimulus_frames_packets_as_gnu_radio_does(name, monkeypatch):
    case = t2_case(name)
    packets = iter(case.ts)
    monkeypatch.setattr(
        "goldcell.refmodel.transport.bb.stimulus.random_packets",
        lambda _, count: np.array([next(packets) for _ in range(count)], np.uint8).reshape(-1, 188),
    )
    sender = Sender(np.random.default_rng(0), Adaptation(high_efficiency=case.unit == 187))
    assert_array_equal([sender.frame(len(x) - 10) for x in case.frames], case.frames)


@pytest.mark.parametrize("name", [NORMAL, EFFICIENT])
@pytest.mark.parametrize("cause", ["failed", "header"])
def test_a_damaged_frame_flags_just_the_packets_that_touch_it(name, cause):
    case = t2_case(name)
    frames, errors = case.frames.copy(), np.zeros(len(case.frames))
    frames[1, 5] ^= cause == "header"
    errors[1] = -1 if cause == "failed" else 12
    result, wanted = deframed(frames, errors=errors), case.packets().copy()
    wanted[case.touching([1]), 1] |= 0x80
    assert_array_equal(result.arrays["packets"], wanted)
    assert_array_equal(result.arrays["flagged"], case.touching([1]))
    assert result.saturations == {"bad_headers": cause == "header", "crc_errors": 0}


@pytest.mark.parametrize("name", [NORMAL, EFFICIENT])
@pytest.mark.parametrize("lost", [0, 1])
def test_a_frame_that_vanishes_takes_only_its_packets(name, lost):
    case = t2_case(name)
    packets = deframed(np.delete(case.frames, lost, 0)).arrays["packets"]
    assert_array_equal(packets, case.packets(without=[lost]))


@pytest.mark.parametrize("efficient", [False, True])
def test_no_gap_that_the_stream_or_its_sender_shows_gives_a_wrong_packet(efficient):
    """Whole units vanish, so that SYNCD agrees across each gap."""
    rng = np.random.default_rng(1)
    sender, frames, marks, stream_id = Sender(rng, Adaptation(high_efficiency=efficient)), [], [], 0
    for kind in rng.choice(["sound", "sound", "cut", "failed", "bad", "other stream"], 600):
        length = int(rng.integers(1, 4)) * sender.unit + (kind == "sound") * int(rng.integers(99))
        if kind == "other stream":
            sender.frame(length)
            stream_id = (stream_id + int(rng.integers(1, 256))) % 256
        frame = sealed(with_field(sender.frame(length + 30), bb.STREAM_ID, stream_id), efficient)
        if kind in ("failed", "bad"):
            frame = rng.integers(0, 256, len(frame) - sender.unit, np.uint8)
        frames.append(frame[: -sender.unit] if kind == "cut" else frame)
        marks.append({"failed": int(kind == "failed"), "bad_frame": int(kind == "bad")})
    packets = packet_arrays(Deframer().packets(stream_of(BYTE, frames, marks)))
    good = list(map(bytes, packets["packets"][~packets["flagged"]]))
    assert set(good) <= set(map(bytes, sender.sent))
    assert len(set(good)) == len(good) > 400


def test_the_crc_flags_a_wrong_byte_in_normal_mode():
    frames = t2_case(NORMAL).frames.copy()
    frames[0, 10 + 3 * 188 + 187] ^= 1  # the last byte of packet 3
    frames[0, 10 + 8 * 188] ^= 0x80  # the CRC-8 of packet 7
    result = deframed(frames)
    assert list(np.flatnonzero(result.arrays["packets"][:, 1] >> 7)) == [3, 7]
    assert result.saturations["crc_errors"] == 2


@pytest.mark.parametrize("efficient", [False, True])
def test_padding_and_fields_with_no_packet_start(efficient):
    sender = Sender(np.random.default_rng(0), Adaptation(high_efficiency=efficient))
    frames = [sender.frame(length, 40) for length in (200, 50, 0, 50, 1, 700, 90, 400)]
    assert_array_equal(deframed(frames).arrays["packets"], sender.sent[:7])


def test_a_packet_waits_for_its_crc_but_not_for_a_damaged_one():
    sender = Sender(np.random.default_rng(0), Adaptation())
    frames = [sender.frame(2 * 188), sender.frame(20)]
    assert len(deframed(frames[:1]).arrays["packets"]) == 1
    frames[1][10] ^= 1
    assert list(deframed(frames).arrays["flagged"]) == [False, True]
    assert list(deframed(frames, errors=[0, -1]).arrays["flagged"]) == [False, False]


@pytest.mark.parametrize(
    ("efficient", "matype", "usable"),
    [(0, 0xD0, True), (1, 0xF8, True), (0, 0xF8, False), (0, 0xF4, False), (1, 0xB0, False)],
    ids=["several-streams", "issy-in-header", "no-room-for-issy", "no-room-for-dnp", "gse"],
)
def test_a_header_that_describes_no_transport_stream_flags_its_packets(efficient, matype, usable):
    frame = Sender(np.random.default_rng(0), Adaptation(high_efficiency=efficient)).frame(400)
    result = deframed([sealed(with_field(frame, bb.MATYPE, matype), efficient)])
    assert list(result.arrays["flagged"]) == [not usable] * 2
    assert bool(result.warnings) != usable


@pytest.mark.parametrize("name", T2_NAMES)
def test_a_memory_at_the_addresses_gives_gnu_radios_packets(name):
    case = t2_case(name)
    given = {"blocks": case.ti_blocks, "modulation": case.keys["modulation"]}
    given["frame"] = case.keys["frame"]
    write, read = (
        goldcell.model("t2-cell-addresses", given, side=side).arrays for side in ("write", "read")
    )
    assert set(read["lengths"]) == {case.block_cells}
    pages = np.repeat(np.cumsum(write["lengths"]) - write["lengths"], write["lengths"])
    memory = np.zeros_like(case.time_interleaved)
    memory[pages + write["addresses"]] = case.time_interleaved
    cells = {"y": memory[pages + read["addresses"]], "h": 1, "noise_var": 0.003, **case.keys}
    assert_array_equal(goldcell.model("t2-backend", cells).arrays["packets"], case.packets())


@pytest.mark.parametrize(
    ("core", "arrays", "message"),
    [
        ("bb-deframer", {"bits": np.zeros(81)}, "whole bytes, not 81 bits"),
        ("bb-deframer", {"bits": np.full(80, 2)}, "only 0 and 1"),
        ("bb-deframer", {"bits": np.zeros(160), "errors": [0, 0]}, "need lengths"),
        ("bb-descrambler", {"bits": np.zeros((1, 2, 8))}, "a row for each frame"),
        ("bb-descrambler", {"bytes": np.zeros(8)}, "no array 'bits'"),
        ("t2-bit-deinterleaver", {"llr": np.zeros((8000, 8))}, "not a whole number of FEC blocks"),
        ("t2-bit-deinterleaver", {"llr": np.zeros((8100, 6))}, "6 bits for each cell"),
        ("t2-bit-deinterleaver", {"llr": np.zeros(64800)}, r"must be \[cell, bit\]"),
        ("t2-bit-deinterleaver", {"llr": np.full((8100, 8), 0.5)}, "raw integers"),
        ("t2-cell-addresses", {"blocks": 18, "modulation": "qpsk", "frame": "normal"}, "1 to 17"),
        ("t2-cell-addresses", {"blocks": 0, "modulation": "qpsk", "frame": "short"}, "from 1"),
        ("t2-cell-addresses", {"blocks": 1, "modulation": "qpsk"}, "no array 'frame'"),
        (
            "t2-cell-addresses",
            {"blocks": [9] * 300, "modulation": "qpsk", "frame": "normal"},
            "limit",
        ),
    ],
)
def test_refusals(core, arrays, message):
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.model(core, arrays)
