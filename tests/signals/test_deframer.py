import numpy as np
import pytest
from signals import air

from goldcell import InputError
from goldcell.refmodel.backend.bb_frames import crc8
from goldcell.refmodel.modem.baseband import Framer
from goldcell.refmodel.modem.packets import PacketSupply
from goldcell.refmodel.receiver.deframer import Deframer
from goldcell.refmodel.receiver.tally import Tally

SENT, FIELD = air.packets(60), 869

modes = pytest.mark.parametrize("high_efficiency", [False, True])


def frames_of(high_efficiency):
    return np.packbits(Framer(7032, high_efficiency, PacketSupply([SENT])).frames(12), axis=1)


def deframed(frames, failed=(), at_once=12):
    deframer, flags = Deframer(Tally()), np.isin(np.arange(len(frames)), failed)
    cuts = [slice(n, n + at_once) for n in range(0, len(frames), at_once)]
    packets = [deframer.feed(frames[cut], flags[cut]) for cut in cuts]
    return air.sort_out(np.concatenate([*packets, deframer.flush()]), SENT)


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


def test_null_packet_deletion_is_named():
    frames = frames_of(True)
    frames[:, 0] |= 4
    frames[:, 9] = crc8(frames[:, :9]) ^ 1
    with pytest.raises(InputError, match="null-packet deletion"):
        deframed(frames)
