"""The models of DVB-T's outer stages, against GNU Radio, their plain twins and their rules."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.dvbt_cases import NAMES, load_case
from support.dvbt_outer_streams import (
    DEINTERLEAVER,
    DESCRAMBLER,
    ROW,
    numbers,
    sent,
    transmission,
    transport_stream,
)

import goldcell
from goldcell.cores import find_core
from goldcell.refmodel.fec.rs.encoder import rs_encode
from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE, OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_outer.interleaver import disperse, outer_interleave
from goldcell.refmodel.interleave.t_outer.spec import Commutator, plain_deinterleave
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig
from goldcell.refmodel.transport.t_descrambler.spec import plain_descramble, plain_disperse

GROUP = [0xB8] + [0x47] * 7


def deinterleaved(bits):
    return goldcell.model(DEINTERLEAVER, {"bits": bits}).arrays["bytes"]


def received(bits):
    decoded = goldcell.model("rs-decoder", {"bytes": deinterleaved(bits)}).arrays
    return goldcell.model(DESCRAMBLER, decoded).arrays["packets"]


def frames_of(stream):
    (values,) = stream.data.values()
    return np.split(values, stream.starts[1:])


@pytest.mark.parametrize("name", NAMES)
def test_gnu_radios_stages_and_the_way_back(name):
    case = load_case(name)
    ts = case.arrays["ts"]
    coded = rs_encode(OUTER_CODE, disperse(ts))
    rows = outer_interleave(coded)
    assert case.matches("dispersed", disperse(ts))
    assert case.matches("rs", coded)
    assert case.matches("outer_interleaved", rows)
    assert_array_equal(deinterleaved(np.unpackbits(rows)), coded[:-11])
    assert_array_equal(received(np.unpackbits(rows)), ts[:-11])


def test_the_transmitters_plain_twins_agree():
    packets = transport_stream(19)
    assert_array_equal(disperse(packets), plain_disperse(packets))
    coded, lines = transmission(19)[0], Commutator(range(12))
    rows = np.reshape([lines.push(byte) for byte in coded.flat], coded.shape)
    for count in (1, 5, 19):
        assert_array_equal(outer_interleave(coded[:count]), rows[:count])


@pytest.mark.parametrize(
    ("word_bits", "seed"),
    [(8, 1), (1, 1), *(pytest.param(b, n, marks=pytest.mark.slow) for b in (1, 8) for n in (2, 3))],
)
def test_the_deinterleavers_plain_twin_agrees(word_bits, seed):
    core, config = find_core(DEINTERLEAVER), OuterDeinterleaverConfig(word_bits=word_bits)
    stream = core.stimulus(config, seed, None)
    plain = [packet for frame in frames_of(stream) for packet in plain_deinterleave(config, frame)]
    result = core.model(config, stream)
    assert_array_equal(frames_of(result.output), plain)
    assert result.saturations["relocks"] >= 6


@pytest.mark.parametrize("coast", [5, pytest.param(0, marks=pytest.mark.slow)])
def test_the_descramblers_plain_twin_agrees(coast):
    core, config = find_core(DESCRAMBLER), DescramblerConfig(coast=coast)
    stream = core.stimulus(config, 1, None)
    given = zip(frames_of(stream), stream.user["failed"], stream.user["bad_frame"], strict=True)
    output = core.model(config, stream).output
    fast = zip(frames_of(output), output.user["flagged"], strict=True)
    assert [(packet.tolist(), flag) for packet, flag in fast] == [*plain_descramble(config, given)]


@pytest.mark.parametrize("junk", range(9))
def test_every_alignment_gives_every_whole_packet(junk):
    coded, bits = transmission(15)
    bits = np.append(np.ones(junk, np.uint8), bits)
    assert_array_equal(deinterleaved(bits), coded[:4])
    assert_array_equal(deinterleaved(bits[:-1]), coded[:3])


@pytest.mark.parametrize(("start", "first"), [(1, 8), (800, 8), (8 * ROW, 8), (8 * ROW + 1, 16)])
def test_a_late_start_gives_the_first_whole_group_on(start, first):
    coded, bits = transmission(40)
    assert_array_equal(deinterleaved(bits[start:]), coded[first:-11])


@pytest.mark.parametrize("row", [23, 27])
@pytest.mark.parametrize("lost", [1, -1, 8, -8, 96, 803, ROW - 1, -ROW - 5])
def test_sync_is_back_with_the_first_whole_group_after_a_slip(row, lost):
    coded, bits = transmission(60)
    at = row * ROW + 1000
    resumed = -(-(at + lost) // (8 * ROW)) * 8
    found = numbers(deinterleaved(np.append(bits[:at], bits[at + lost :])), coded)
    assert [n for n in found if n >= 0] == [*range(row - 11), *range(resumed, 49)]
    assert found.count(-1) in (6, 7)


@pytest.mark.parametrize(("misses", "missing"), [(6, []), (7, range(12, 24))])
def test_the_seventh_missing_sync_byte_in_a_row_loses_the_lock(misses, missing):
    coded = transmission(50)[0]
    coded[17 : 17 + misses, 0] = 0
    bits = np.unpackbits(outer_interleave(coded))
    assert_array_equal(deinterleaved(bits), np.delete(coded[:-11], missing, axis=0))


@pytest.mark.parametrize("byte", [0x00, 0x47, 0xB8, None])
def test_no_signal_gives_no_packet_and_a_warning(byte):
    noise = np.random.default_rng(1).integers(0, 256, 500_000, np.uint8)
    result = goldcell.model(DEINTERLEAVER, {"bytes": np.full(9999, byte) if byte else noise})
    assert result.arrays["bytes"].shape == (0, 204)
    assert "no packet came out" in result.warnings[0]


def with_decoys(count, pattern, places, constant=False):
    dispersed = disperse(transport_stream(count))
    if constant:
        dispersed[:, 3:] = 0
    dispersed[:, places] = np.resize(pattern, count)[:, None]
    return sent(dispersed)


def test_a_constant_sync_byte_in_the_payload_is_never_acquired():
    coded, bits = with_decoys(40, [0x47], [12, 24, 61])
    assert_array_equal(deinterleaved(bits[8:]), coded[8:-11])


def test_a_slip_onto_a_constant_sync_byte_does_not_hold_the_lock():
    coded, bits = with_decoys(80, [0x47], [60])
    slipped = np.delete(bits, slice(20 * ROW, 20 * ROW + 8 * 60))
    assert_array_equal(deinterleaved(slipped)[-37:], coded[32:-11])


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("places", [[60], [12, 24, 61, 187]])
def test_each_perfect_decoy_holds_the_lock_once_for_two_or_three_groups(places, constant):
    coded, bits = with_decoys(200, GROUP, places, constant)
    settled = 24 * len(places)
    assert_array_equal(deinterleaved(bits[8:])[settled - 189 :], coded[settled:-11])
    assert_array_equal(deinterleaved(bits), coded[:-11])


def test_errors_in_every_packet_do_not_move_a_lock_that_has_no_rival():
    coded = transmission(60)[0]
    coded[:, 5:50] ^= 1
    assert_array_equal(deinterleaved(np.unpackbits(outer_interleave(coded))), coded[:-11])


def test_no_wrong_packet_leaves_the_chain_unflagged():
    """Slips of any size, whole rows among them, and fades, all in light noise."""
    rng, ts = np.random.default_rng(1), transport_stream(4000)
    pieces = []
    for piece in np.array_split(sent(disperse(ts))[1], 60):
        size = rng.choice([rng.integers(1, 5 * ROW), ROW * rng.integers(1, 12)])
        noise = rng.integers(0, 2, size, np.uint8)
        pieces += [
            [noise[:0], noise, piece[:size], piece[: 2 * size]][rng.integers(4)],
            piece[size:],
        ]
    bits = np.concatenate(pieces)
    packets = received(bits ^ (rng.random(len(bits)) < 2e-3))
    good = numbers(packets[packets[:, 1] < 0x80], ts)
    assert min(good) >= 0
    assert len(good) > len(ts) / 2


def descrambled(kept, failed=(), syncs=None, **keys):
    """Of the packets ``kept``: which are flagged, and which are otherwise as they were sent."""
    ts = transport_stream(40)
    given, errors = disperse(ts), np.where(np.isin(np.arange(40), failed), -1, 3)
    for n, sync in (syncs or {}).items():
        given[n, 0] = sync
    kept = np.array(kept)
    arrays = {"bytes": given[kept], "errors": errors[kept]}
    packets = goldcell.model(DESCRAMBLER, arrays, **keys).arrays["packets"]
    core, config = find_core(DESCRAMBLER), DescramblerConfig(**keys)
    output = core.model(config, core.to_stream(config, arrays)[0]).output
    assert_array_equal(frames_of(output), packets)
    assert (packets[:, 0] == 0x47).all()
    flagged = output.user["flagged"] == 1
    assert (packets[flagged, 1] >= 0x80).all()
    packets[flagged, 1] &= 0x7F
    return kept[flagged].tolist(), kept[(packets != ts[kept]).any(axis=1)].tolist()


def test_packets_before_the_first_inverted_sync_byte_are_flagged():
    assert descrambled(range(5, 20)) == ([5, 6, 7], [5, 6, 7])


def test_the_phase_lasts_through_failed_packets_whatever_their_sync_bytes():
    failed = [3, 6, 7, 8, 9, 10]
    assert descrambled(range(20), failed, {3: 0x12, 8: 0x47, 9: 0}) == (failed, [])


@pytest.mark.parametrize("hold", [False, True])
def test_a_new_stream_whose_first_packet_fails_is_flagged(hold):
    flagged, wrong = descrambled([*range(3), *range(8, 20)], [8], hold=hold)
    assert flagged == [1, 2] * hold + [*range(8, 16)]
    assert wrong == [*range(8, 16)]


def test_a_longer_run_of_failures_keeps_the_phase_but_not_the_trust():
    failed = [*range(5, 11)]
    assert descrambled(range(20), failed) == ([*range(5, 16)], [])
    assert descrambled(range(20), failed, coast=6) == (failed, [])


def test_a_packet_with_no_sync_byte_is_flagged_though_it_decoded():
    assert descrambled(range(20), syncs={4: 0}) == ([4], [])


def test_a_loss_with_no_failure_flags_all_since_the_last_inverted_sync_byte():
    kept, wrong = [*range(6), *range(9, 20)], [*range(9, 16)]
    assert descrambled(kept) == ([*range(1, 6), *wrong], wrong)
    assert descrambled(kept, hold=False) == ([*range(11, 16)], wrong)


@pytest.mark.parametrize("seed", range(5))
def test_no_loss_that_the_sync_bytes_show_leaves_a_wrong_packet_unflagged(seed):
    """Losses lie far apart, as two that add up to whole groups do not show."""
    rng, ts = np.random.default_rng(seed), transport_stream(4000)
    given, kept = disperse(ts), np.ones(len(ts), bool)
    for start in range(20, len(ts) - 80, 70):
        kept[start + rng.integers(8) :][: rng.integers(1, 20)] = False
    failed = np.convolve(rng.random(len(ts)) < 0.02, np.ones(1 + 2 * seed), "same") > 0
    given[failed] = rng.choice([0x47, 0xB8, 0], (failed.sum(), 188))
    arrays = {"bytes": given[kept], "errors": -1 * failed[kept]}
    packets = goldcell.model(DESCRAMBLER, arrays).arrays["packets"]
    good = packets[:, 1] < 0x80
    assert_array_equal(packets[good], ts[kept][good])
    assert good.mean() > 0.5


def test_an_indicator_that_was_sent_stays():
    ts = transport_stream(9)
    ts[4, 1] |= 0x80
    assert_array_equal(goldcell.model(DESCRAMBLER, {"bytes": disperse(ts)}).arrays["packets"], ts)


@pytest.mark.parametrize(("word_bits", "name"), [(1, "bits"), (1, "bytes"), (8, "bytes")])
def test_the_deinterleaver_gives_the_same_however_the_stream_is_cut(word_bits, name):
    config = OuterDeinterleaverConfig(word_bits=word_bits)
    (values,) = find_core(DEINTERLEAVER).stimulus(config, 1, None).data.values()
    values = np.packbits(values) if (word_bits, name) == (1, "bytes") else values
    whole = goldcell.model(DEINTERLEAVER, {name: values}, word_bits=word_bits).arrays["bytes"]
    stream = goldcell.stream(DEINTERLEAVER, word_bits=word_bits)
    span = 12 * (ROW if name == "bits" else 204)
    scattered = np.sort(np.random.default_rng(1).integers(len(values), size=300))
    for cuts in ([0, 0, 1], range(span - 20, span + 20), scattered):
        pieces = [stream.feed({name: piece}) for piece in np.split(values, cuts)]
        assert_array_equal(np.vstack([p["bytes"] for p in (*pieces, stream.flush())]), whole)
    assert len(whole) > 100


def test_the_descrambler_gives_the_same_however_the_stream_is_cut():
    given, errors = disperse(transport_stream(40))[3:], np.zeros(37, int)
    errors[[7, *range(14, 20)]] = -1
    whole = goldcell.model(DESCRAMBLER, {"bytes": given, "errors": errors}).arrays["packets"]
    stream = goldcell.stream(DESCRAMBLER)
    for cuts in ([0, 17], range(37)):
        parts = zip(np.split(given, cuts), np.split(errors, cuts), strict=True)
        pieces = [stream.feed({"bytes": b, "errors": e}) for b, e in parts]
        assert_array_equal(np.vstack([p["packets"] for p in (*pieces, stream.flush())]), whole)


def test_the_deinterleavers_memory_does_not_grow_with_the_stream():
    values = np.tile(np.packbits(transmission(32)[1])[16 * 204 :], 1000)
    stream = goldcell.stream(DEINTERLEAVER)
    stream.feed({"bytes": values[: 16 * 204]})
    tracemalloc.start()
    for _ in range(2):
        size = stream.feed({"bytes": values})["bytes"].nbytes
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert size == len(values) > 3_000_000
    assert held < 50_000
    assert peak - size < 1_000_000


@pytest.mark.parametrize(
    ("core", "arrays", "keys", "message"),
    [
        (DEINTERLEAVER, {"bits": [0, 2]}, {}, "only 0 and 1, not 2"),
        (DEINTERLEAVER, {"bytes": [256]}, {}, "0 to 255, not 256"),
        (DEINTERLEAVER, {"llr": [1]}, {}, "bits or bytes; found llr"),
        (DEINTERLEAVER, {"bits": [1], "bytes": [1]}, {}, "one array named"),
        (DEINTERLEAVER, {"bits": [1]}, {"word_bits": 8}, "takes an array named bytes"),
        (DEINTERLEAVER, {"bits": [1]}, {"word_bits": 4}, "1 or 8"),
        (DESCRAMBLER, {"bytes": np.zeros((47, 204))}, {}, "row of 188"),
        (DESCRAMBLER, {"packets": np.zeros(188)}, {}, "no array 'bytes'"),
        (DESCRAMBLER, {"bytes": np.zeros(188), "errors": [0, 0]}, {}, "2 values.*1 packets"),
        (DESCRAMBLER, {"bytes": np.zeros(188), "errors": [255]}, {}, "-1 to 8, not 255"),
        (DESCRAMBLER, {"bytes": np.zeros(188), "errors": [True]}, {}, "-1 for a failure"),
    ],
)
def test_refusals(core, arrays, keys, message):
    with pytest.raises(goldcell.InputError, match=message):
        goldcell.model(core, arrays, **keys)
