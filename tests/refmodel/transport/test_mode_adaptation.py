"""The framer and the deframer, against a second transmitter and against each other."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.bb_frames import NAMES, SAMPLE_RATE, bb_case, cut

from goldcell import InputError
from goldcell.refmodel.ofdm.bit_fields import number_of
from goldcell.refmodel.transport.bb import config as bb
from goldcell.refmodel.transport.bb import in_band, model
from goldcell.refmodel.transport.bb.adaptation import Adaptation, Pace
from goldcell.refmodel.transport.bb.framer import Framer
from goldcell.refmodel.transport.bb.model import Deframer
from goldcell.refmodel.transport.bb.stimulus import FORMATS, Sender, random_packets
from goldcell.refmodel.transport.packets import NULL_PACKET, PacketSupply, are_null

formats = pytest.mark.parametrize(
    "how", FORMATS, ids=lambda x: f"{x.high_efficiency:d}-{x.issy}-{x.deletes_nulls:d}"
)


def behind_the_field(frame, count):
    return frame[80 + number_of(frame[32:48]) :][:count]


@pytest.mark.parametrize("name", NAMES)
def test_the_second_transmitters_frames_give_its_packets_and_their_times(name):
    case = bb_case(name)
    first, last = case.range
    found = cut(case.frames)
    start = first - np.argmin(found.restored)
    numbers = start + np.arange(len(found.packets))
    assert numbers[-1] >= last
    assert_array_equal(found.packets, case.ts[numbers])
    assert list(np.flatnonzero(found.flagged | ~found.follows)) == [0]
    assert not found.flagged[0]
    assert found.restored.any() == case.how.deletes_nulls

    timed = found.iscr >= 0
    assert timed.any() == (case.how.issy != "off")
    assert set(found.iscr_bits[timed]) <= {15 if case.how.issy == "short" else 22}
    times = np.rint(numbers[timed] * float(case.pace.packet_samples))
    assert_array_equal(found.iscr[timed], times % 2 ** found.iscr_bits[timed])

    deframer = Deframer()
    pieces = [cut([frame], deframer=deframer) for frame in case.frames]
    for field in ("packets", "iscr", "follows"):
        assert_array_equal(
            np.concatenate([getattr(x, field) for x in pieces]), getattr(found, field)
        )
    assert deframer.adaptation.issy == case.how.issy
    assert deframer.adaptation.deletes_nulls == case.how.deletes_nulls


@pytest.mark.parametrize("name", NAMES)
def test_the_framer_gives_every_bit_of_the_second_transmitters_frames(name):
    case = bb_case(name)
    framer = Framer(case.k_bch, case.how, PacketSupply([case.ts]), case.pace)
    made = [
        framer.timed_frames(9, 3) if case.how.deletes_nulls else framer.frames(blocks)
        for blocks in case.cut_off + case.blocks
    ][len(case.cut_off) :]
    assert [len(frames) for frames in made] == case.blocks
    sent = np.unpackbits(case.frames, axis=1)
    for frames, first in zip(made, np.cumsum([0, *case.blocks]), strict=False):
        in_band.put_type_a(frames, behind_the_field(sent[first], case.how.in_band_a_bits))
    assert_array_equal(np.concatenate(made), sent)


@pytest.mark.parametrize(
    ("name", "parts", "others"),
    [
        ("normal-in-band-a", 1, [0]),
        ("efficient-in-band-a-b", 1, []),
        ("efficient-two-frames", 2, []),
    ],
)
def test_in_band_type_a_is_the_second_transmitters(name, parts, others):
    case = bb_case(name)
    schedule, plps = case.schedule, case.schedule["plps"]
    own = plps[str(case.how.stream_id)]
    made = in_band.type_a(
        [
            in_band.Part(
                schedule["sub_slice_interval"][n], own["start"][n], schedule["type_2_start"][n]
            )
            for n in range(parts, 2 * parts)
        ],
        own["blocks"][parts],
        [in_band.Other(n, plps[str(n)]["start"][1], plps[str(n)]["blocks"][1]) for n in others],
    )
    assert len(made) == in_band.type_a_bits(parts, len(others)) == case.how.in_band_a_bits
    assert_array_equal(made, behind_the_field(np.unpackbits(case.frames[0]), len(made)))


@formats
@pytest.mark.parametrize("frame_bits", [Fraction(2999, 3), Fraction(8 * 1504), Fraction(9**7, 7)])
@pytest.mark.parametrize("keeps_last", [False, True])
def test_a_stream_that_is_cut_by_time_comes_back_whole(how, frame_bits, keeps_last):
    rng = np.random.default_rng(0)
    sent = random_packets(rng, 1500 if frame_bits > 1e5 else 60)
    sent[rng.random(len(sent)) < 0.6] = sent[100:700] = NULL_PACKET
    how = replace(how, keeps_last=keeps_last, in_band_b=keeps_last)
    pace = Pace(frame_bits * SAMPLE_RATE / 70_000, SAMPLE_RATE, 70_000)
    framer, frames = Framer(7032, how, PacketSupply([sent]), pace), []
    while framer.whole_packets < len(sent):
        frames += list(np.packbits(framer.timed_frames(200), axis=1))
    found = cut([*frames, frames[0][:1]])
    assert len(found.packets) == framer.whole_packets
    assert_array_equal(found.packets[: len(sent)], sent)
    timed = np.flatnonzero(found.iscr >= 0)
    times = [int(n * pace.packet_samples + Fraction(1, 2)) for n in timed.tolist()]
    assert_array_equal(found.iscr[timed], times % 2 ** found.iscr_bits[timed])
    assert bool(times) == (how.issy != "off")


def test_traffic_beyond_the_most_blocks_is_refused():
    sent, pace = random_packets(np.random.default_rng(0), 99), Pace(Fraction(1), Fraction(1), 30080)
    framer = Framer(7032, Adaptation(deletes_nulls=True, stream_id=7), PacketSupply([sent]), pace)
    with pytest.raises(InputError, match=r"PLP 7 needs 5 FEC blocks .* may have 4"):
        framer.timed_frames(4)


@formats
def test_no_wrong_packet_leaves_unflagged_after_a_failed_bad_or_cut_frame(how):
    """Whole units vanish with each, so that SYNCD agrees across the gap."""
    rng = np.random.default_rng(2)
    sender, frames = Sender(rng, how), []
    kinds = rng.choice(["sound", "sound", "tiny", "cut", "failed", "bad"], 500)
    for kind in kinds:
        units = {"sound": int(rng.integers(1, 4)), "tiny": 0}.get(kind, 2)
        odd = int(rng.integers(1, 300)) if units != 2 else 8 * int(rng.integers(9))
        frame = sender.frame_of(units * how.unit_bits + odd)
        if kind in ("failed", "bad"):
            frame = rng.integers(0, 256, len(frame) - sender.unit, np.uint8)
        frames.append(frame[: -sender.unit] if kind == "cut" else frame)
    found = cut(frames, np.flatnonzero(kinds == "failed"), np.flatnonzero(kinds == "bad"))
    numbers = {bytes(packet): n for n, packet in enumerate(sender.sent)}
    nulls = 0
    before = None
    for packet, flagged, follows in zip(found.packets, found.flagged, found.follows, strict=True):
        before = before if follows and not flagged else None
        if flagged or are_null(packet[None])[0]:
            nulls = 0 if flagged else nulls + 1
            continue
        number = numbers[bytes(packet)]
        assert are_null(sender.sent[number - nulls : number]).all()
        assert before in (None, number - nulls - 1)
        before, nulls = number, 0
    assert np.sum(~found.flagged & ~found.restored) > 150


def test_a_failed_frame_that_ends_in_the_crc_flags_that_unit():
    """The fields behind it have no SYNCD to show that the guess is three bits out."""
    sender = Sender(np.random.default_rng(0), Adaptation())
    frames = [sender.frame(188), sender.frame_of(5), sender.frame(187), sender.frame(200)]
    assert list(cut(frames, failed=[1]).flagged) == [False, True, False]


def test_a_wrong_dnp_puts_back_no_null_packets():
    frame = Sender(np.random.default_rng(0), Adaptation(deletes_nulls=True), [2]).frame(400)
    assert list(cut([frame]).restored) == [True, True, False] * 2
    frame[bb.HEADER_BYTES + 188] ^= 0x40
    assert list(cut([frame]).crc_error) == [True, False, False, False]


def test_too_many_null_packets_at_once_are_refused(monkeypatch):
    monkeypatch.setattr(model, "MOST_RESTORED", 500)
    frame = Sender(np.random.default_rng(0), Adaptation(deletes_nulls=True), [255]).frame(400)
    with pytest.raises(InputError, match="510 null packets"):
        cut([frame])
