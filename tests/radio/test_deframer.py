"""The back end of ``rx``, on BB frames."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from support import signal_impairments as air

import goldcell
from goldcell import InputError
from goldcell.radio.decoder import Decoder
from goldcell.refmodel.chains.receiver.taps import Taps
from goldcell.refmodel.chains.t2_backend.stimulus import cells_of
from goldcell.refmodel.frontend.blocks import Block, InterleavingFrame, Selection
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.bb.adaptation import Adaptation
from goldcell.refmodel.transport.bb.framer import Framer
from goldcell.refmodel.transport.bb.model import crc8
from goldcell.refmodel.transport.packets import PacketSupply

MODE = T2Mode(frame="short", rate="1/2", modulation="16qam")
SENT, FIELD = air.packets(60), 869
ONE_PLP = Selection({}, 0, {0: None})

modes = pytest.mark.parametrize("high_efficiency", [False, True])


def frames_of(high_efficiency, sent=SENT, count=12):
    how = Adaptation(high_efficiency=high_efficiency)
    return np.packbits(Framer(7032, how, PacketSupply([sent])).frames(count), axis=1)


def received(frames, failed=(), at_once=12, gaps=()):
    """The packets, the counts, and the dump for ``t2-backend``. A failed block is erased."""
    y = np.array([cells_of(MODE, frame) for frame in frames], np.complex64)
    h = np.ones_like(y) * ~np.isin(np.arange(len(y)), failed)[:, None]
    log, taps = ReceptionLog(), Taps(y.size)
    decoder, pieces = Decoder({}, log, taps), []
    decoder.quality.add = lambda block: None
    for n in range(0, len(y), at_once):
        cells = y[n : n + at_once], h[n : n + at_once], 0.01
        block = Block(
            MODE,
            {"standard": "dvb-t2"},
            *cells,
            0,
            n not in gaps,
            0,
            1,
            {0: Mock(sample_seconds=1)},
        )
        contents = (InterleavingFrame(0, MODE, at_once, 1),)
        pieces += decoder.feed(replace(block, selection=ONE_PLP, contents=contents))
    packets = np.concatenate([packets for _, packets in pieces + decoder.flush()])
    if log.refusal:
        raise log.refusal
    return packets, log.counts, taps.by_core()["t2-backend"]


def deframed(*given, **more):
    return air.sort_out(received(*given, **more)[0], SENT)


def test_the_crcs_check_value():
    assert crc8(np.frombuffer(b"123456789", np.uint8)[None]) == 0xBC


@modes
@pytest.mark.parametrize("at_once", [1, 5, 12])
def test_a_failed_frame_marks_just_the_packets_that_it_touches(high_efficiency, at_once):
    frames, unit = frames_of(high_efficiency), 188 - high_efficiency
    frames[4] ^= 0x55
    numbers, marked = deframed(frames, [4], at_once)
    touched = range(4 * FIELD // unit, (5 * FIELD - 1) // unit + 1)
    assert list(numbers) == [n for n in range(12 * FIELD // unit) if n not in touched]
    assert marked == len(touched)


@modes
def test_no_packet_is_spliced_across_a_missing_frame_or_a_bad_header(high_efficiency):
    frames = frames_of(high_efficiency)
    assert len(deframed(np.delete(frames, 5, axis=0))[0]) == 55 - 5
    frames[5, 4] ^= 1
    assert deframed(frames)[1] == 5


def test_the_crc_marks_a_packet_that_the_decoders_passed():
    frames = frames_of(False)
    frames[3, 400] ^= 1
    numbers, marked = deframed(frames)
    assert (marked, (3 * FIELD + 390) // 188 in numbers) == (1, False)


@modes
@pytest.mark.parametrize("upl", [None, 0, 1632])
@pytest.mark.parametrize("failed", [[], [0], [2]])
def test_a_replay_gives_the_same_packets_and_failures(high_efficiency, upl, failed):
    frames = frames_of(high_efficiency)[:4]
    if upl is not None:
        frames[:, 2:4] = divmod(upl, 256)
        frames[:, 9] = crc8(frames[:, :9]) ^ high_efficiency
    packets, counts, dump = received(frames, failed)
    replay = goldcell.model("t2-backend", dump).arrays
    assert np.array_equal(packets, replay["packets"])
    assert counts["bch_failures"] == replay["status_failed"] == len(failed)
    assert counts["packet_errors"] == replay["status_flagged"]
    assert replay["flagged"].all() == (upl == 1632 and not high_efficiency)


def test_no_packet_is_spliced_across_a_known_gap_though_syncd_agrees():
    sent = air.packets(900)
    frames = frames_of(True, sent, 19)
    frames = np.delete(frames, range(1, 18), axis=0)  # 17 fields are 79 packets
    assert air.sort_out(received(frames, at_once=1, gaps=[1])[0], sent)[1] == 0


def test_a_generic_stream_is_named():
    frames = frames_of(True)
    frames[:, 0] &= 0x7F
    frames[:, 9] = crc8(frames[:, :9]) ^ 1
    with pytest.raises(InputError, match="generic stream"):
        deframed(frames)
