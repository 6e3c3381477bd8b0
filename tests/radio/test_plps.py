"""Several PLPs in ``rx`` and ``tx``."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import multiplexes as mux
from support import signal_impairments as air
from support.timed_streams import own as own_rows
from support.timed_streams import steady

import goldcell
from goldcell.refmodel.chains.transmitter import t2 as t2_transmitter
from goldcell.refmodel.ofdm.bit_fields import with_check
from goldcell.refmodel.standards.prbs import bb_sequence
from goldcell.refmodel.transport.bb import in_band
from goldcell.refmodel.transport.common_plp.splitter import split
from goldcell.refmodel.transport.signalling.l1 import CRC32
from goldcell.refmodel.transport.signalling.l1_coding import post_code

FRAME = 2048 + 24 * 2304
TWO = mux.SMALL | {"fec_blocks": 4, "input_mode": "high-efficiency"}
PER_FRAME = 4 * 869 / 187


def two_streams(frames=5):
    return {plp: air.packets(int(frames * PER_FRAME), plp) for plp in (7, 3)}


def frames_lost(received, sent):
    """Those of the T2 frames whose own packets are missing. No packet may be wrong."""
    numbers, marked = air.sort_out(received, sent)
    missing = np.setdiff1d(np.arange(len(sent)), numbers)
    first, last = missing // PER_FRAME, (missing + 0.999) // PER_FRAME
    return set(first[first == last].tolist()), marked


@pytest.mark.parametrize("name", mux.CASES)
def test_another_transmitters_plps_off_tune_with_an_echo_and_noise(name):
    samples = air.shifted(air.with_echo(mux.stored(name), 40, 0.3j), 7.3 / 2048)
    result, _ = mux.receive(air.with_noise(samples, 10**-2.8))
    assert (result.warnings, result.interruptions) == ([], 0)
    for theirs, ours in zip(mux.CASES[name]["plps"], result.plps, strict=True):
        assert mux.holds(f"out_plp{theirs['id']}.ts", theirs["run"])
        assert ours["file"] in result.files
        assert all(
            ours[k] == theirs[k] for k in ("id", "group", "modulation", "rate", "input_mode")
        )
        assert ours["null_deletion"] == theirs["null_packet_deletion"]
        assert ours["merged_with"] == theirs.get("merged_with_common_plp")


def test_one_plp_with_and_without_its_common_plp(cli):
    mux.stored("everything-at-once").tofile("air.cf32")
    _, eleven, twelve, *_ = mux.CASES["everything-at-once"]["plps"]
    shown = cli("rx air.cf32 out.ts --report report")
    assert "200, 11, 12, 40 and 77, and this is PLP 11" in shown.out + shown.err
    assert "<td>256qam 5/6 short</td>" in Path("report/report.html").read_text()
    assert mux.holds("out.ts", eleven["run"])
    found = cli.json("rx air.cf32 out.ts plp=12 merge=false --dump dump")
    assert mux.holds("out.ts", twelve["unmerged"]["run"])
    assert [plp["packets"] for plp in found["plps"]] == [None, None, found["packets"], None, None]
    replayed = goldcell.model("bb-deframer", "dump/bb-deframer.npz").arrays["packets"]
    assert np.array_equal(replayed, air.read_packets("out.ts"))


@pytest.mark.parametrize("name", ["frame-skipping", "two-frame-interleaving"])
def test_another_transmitters_l1_and_schedule(name):
    streams = {plp["id"]: air.packets(1) for plp in mux.CASES[name]["plps"]}
    ours = mux.signalled(mux.transmit(streams, **mux.keys_like(mux.CASES[name])))
    theirs = mux.signalled(mux.stored(name))
    assert ours[-len(theirs) :] == theirs


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n not in (0, 3, 10))) for n in range(40)]
)
def test_a_random_multiplex_comes_back_whole(seed):
    keys, streams = mux.random_multiplex(seed)
    result, received = mux.receive(mux.transmit(streams, **keys))
    assert result.warnings == []
    assert all(mux.is_whole(received[plp], sent) for plp, sent in streams.items())


def grouped(count=300, **keys):
    made, shared = mux.group_streams(2, count, np.random.default_rng(0))
    streams = dict(zip((1, 2), made, strict=True))
    return streams, shared, mux.transmit(streams, **mux.SMALL | keys, plp9={"type": "common"})


def test_what_a_group_shares_is_sent_once_and_its_eit_as_other():
    streams, shared, samples = grouped()
    received = mux.receive(samples, merge=False)[1]
    common = received[9][(received[9] != mux.NULL).any(axis=1)]
    assert len(common) == shared
    assert set(common[common[:, 1] == 0x40, 5]) == {0x46, 0x4F, 0x61}
    assert not (received[1][:, 2] == 0x12).any()
    received = mux.receive(samples)[1]
    assert all(mux.is_whole(received[plp], sent) for plp, sent in streams.items())


@pytest.mark.parametrize("keys", [{"issy": "short"}, {"input_mode": "high-efficiency"}])
def test_the_merge_finds_its_step_again_after_a_lost_frame(keys):
    streams, _, samples = grouped(**keys, bit_rate=8e6, rate="5/6")
    result, received = mux.receive(np.delete(samples, slice(2 * FRAME, 3 * FRAME)), plp=2)
    assert np.array_equal(received[2][:60], streams[2][:60])
    assert streams[2][112:].tobytes() in received[2].tobytes()
    assert "PLP 2 lacks the packets of its common PLP where that was lost" in result.warnings


def test_the_merge_notices_by_the_iscr_that_a_whole_superframe_is_gone():
    shared = np.tile(mux.NULL, (400, 1))
    shared[5::7] = air.packets(57)
    streams = {1: shared, 2: shared.copy()}
    streams[2][1::7] = air.packets(57, 1)
    keys = mux.SMALL | {"bit_rate": 8e6, "version": "1.1.1", "plp9": {"type": "common"}}
    samples = np.delete(mux.transmit(streams, **keys), slice(4 * FRAME, 6 * FRAME))
    result, received = mux.receive(samples, plp=2)
    assert result.interruptions == 0
    assert streams[2][210:].tobytes() in received[2].tobytes()


def test_damage_is_marked_and_not_laid_to_the_common_plp():
    result, received = mux.receive(air.with_noise(mux.stored("everything-at-once"), 0.016))
    assert (received[11][:, 1] >= 0x80).all()
    assert [plp["packet_errors"] > 0 for plp in result.plps] == [False, True, True, False, True]
    assert [text.split(" ", 1)[1][:32] for text in result.warnings] == [
        "packet(s) could not be corrected"
    ]


def test_the_split_is_the_other_transmitters():
    common, *data = mux.CASES["everything-at-once"]["plps"][:3]
    received = mux.receive(mux.stored("everything-at-once"))[1]
    streams = [[mux.run_in(received[plp["id"]], plp["run"])] for plp in data]
    assert mux.run_in(next(split(streams))[0], common["run"]) is not None


def test_each_stream_keeps_its_pace_and_a_group_its_step():
    slow, fast, twin = (
        steady(40, 1e6, every=5),
        steady(400, 9e6, every=20),
        steady(90, 2e6, every=9),
    )
    fast[np.arange(400) % 4 != 3] = mux.NULL
    keys = {
        "plp0": {"fec_blocks": 2},
        "plp1": {"null_deletion": True, "fec_blocks": 3},
        "plp9": {"type": "common", "group": 2},
    }
    keys |= {"plp2": {"group": 2}, "plp3": {"group": 2}}
    streams = {0: slow, 1: fast, 2: twin, 3: twin}
    result, received = mux.receive(mux.transmit(streams, **mux.SMALL, **keys))
    assert result.signal_seconds == pytest.approx(90 * 1504 / 2e6, abs=FRAME / air.RATE)
    assert all(mux.is_whole(received[plp], streams[plp]) for plp in (1, 2, 3))
    assert mux.is_whole(received[9], twin)
    rate = 2 * 869 * 8 * air.RATE / FRAME
    assert np.abs(own_rows(received[0]) - np.arange(40) * rate / 1e6).max() < 1


def test_an_l1_post_of_several_blocks():
    streams = {plp: air.packets(3, plp) for plp in range(0, 240, 4)}
    keys = {"fft": "8k", "data_symbols": 19, "modulation": "256qam", "frame": "short"}
    samples = mux.transmit(streams, **keys, fec_blocks=1, l1_scrambled=True, l1_repetition=True)
    result, received = mux.receive(air.with_noise(samples, 0.008), plp=236)
    assert [plp["id"] for plp in result.plps] == [*streams]
    assert mux.is_whole(received[236], streams[236])


@pytest.mark.parametrize("bits", [7030, 7033, 35_148])
@pytest.mark.parametrize(("modulation", "p2_symbols"), [("64qam", 1), ("16qam", 16)])
def test_an_l1_post_that_leaves_next_to_nothing_to_puncture(bits, modulation, p2_symbols):
    code = post_code(bits, modulation, p2_symbols, False)
    sent = with_check(bb_sequence(bits - 32), CRC32, 0xFFFFFFFF)
    cells = air.with_noise(code.encode(sent), 0.03)
    assert len(cells) == code.cells
    assert code.cells % max(p2_symbols, 2) == 0
    assert np.array_equal(code.decode(cells, np.ones_like(cells), 0.03), sent)


def test_in_band_signalling_foretells_the_schedule():
    own = {"in_band": "a", "block_counts": "2,4,3", "type": 2, "ti_frames": 2}
    samples = mux.transmit(two_streams(), **TWO, plp7={"block_counts": "1,4,0"}, plp3=own, dump="d")
    frames, blocks = mux.signalled(samples), np.load("d/stages.npz")["plp3_bbframe"]
    for first_block, later in ((0, frames[2:4]), (2, frames[4:6])):
        parts = [
            in_band.Part(common["sub_slice_interval"], plp["plp_start"], common["type_2_start"])
            for _, common, _, plp in later
        ]
        told = in_band.type_a(parts, later[0][3]["plp_num_blocks"])
        assert np.array_equal(blocks[first_block, -len(told) :], told)


def without_l1_post(monkeypatch, frame):
    plain = t2_transmitter.l1_cells

    def spoilt(pre, post, p2_symbols):
        cells = plain(pre, post, p2_symbols)
        return (cells[0], np.roll(cells[1], 9)) if post.common["frame_idx"] == frame else cells

    monkeypatch.setattr(t2_transmitter, "l1_cells", spoilt)


def with_l1(monkeypatch, frame, pre=(), common=(), plp=()):
    """Changes the fields of one frame, and of its second PLP."""
    plain = t2_transmitter.l1_of

    def changed(*given):
        own, post = plain(*given)
        if post.common["frame_idx"] != frame:
            return own, post
        plps = post.plps[0], {**post.plps[1], **dict(plp)}
        return {**own, **dict(pre)}, replace(
            post, common={**post.common, **dict(common)}, plps=plps
        )

    monkeypatch.setattr(t2_transmitter, "l1_of", changed)


@pytest.mark.parametrize(
    ("frame", "change", "named", "costs_both"),
    [
        (2, {"plp": {"plp_start": 4_000_000}}, "more FEC blocks than its frames hold", False),
        (0, {"plp": {"plp_num_blocks": 5}}, "PLP_NUM_BLOCKS_MAX", False),
        (2, {"plp": {"plp_cod": 6, "plp_fec_type": 1}}, "rate 1/3 in normal", False),
        (2, {"plp": {"plp_type": 2}, "common": {"sub_slices_per_frame": 0}}, "divide", False),
        (2, {"plp": {"plp_type": 2}, "common": {"sub_slices_per_frame": 3}}, "interval", False),
        (
            2,
            {"plp": {"plp_num_blocks": 1000, "plp_num_blocks_max": 1000}
             | {"time_il_type": 1, "time_il_length": 250}},
            "557,056 cells",
            False,
        ),
        (2, {"plp": {"plp_start": 0}}, "two PLPs in the same cells", True),
        (0, {"plp": {"plp_id": 7}}, "ids repeat", True),
        (2, {"pre": {"num_rf": 2}}, "time-frequency slicing", True),
        (2, {"pre": {"num_data_symbols": 4000}}, "more than the standard allows", True),
    ],
)  # fmt: skip
def test_impossible_signalling_costs_only_its_frame(monkeypatch, frame, change, named, costs_both):
    with_l1(monkeypatch, frame, **change)
    streams = two_streams()
    result, received = mux.receive(mux.transmit(streams, **TWO, superframe=8))
    assert frames_lost(received[3], streams[3]) == ({frame}, 0)
    assert frames_lost(received[7], streams[7]) == ({frame} if costs_both else set(), 0)
    assert any(named in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("keys", "is_whole"),
    [
        ({"plp3": {"frame_interval": 2, "first_frame": 1}}, True),
        ({"block_counts": "4,2,3", "l1_repetition": True}, True),
        ({"block_counts": "4,2,3"}, False),
    ],
)
def test_a_lost_l1_post_is_stood_in_for_only_where_it_is_known(monkeypatch, keys, is_whole):
    without_l1_post(monkeypatch, 3)
    streams = two_streams(4)
    result, received = mux.receive(mux.transmit(streams, **TWO, **keys, superframe=16))
    assert (result.counts["l1_failures"], result.packet_errors) == (1, 0)
    assert [mux.is_whole(received[plp], streams[plp]) for plp in streams] == [is_whole] * 2
    assert result.interruptions == (not is_whole)


def test_a_schedule_that_was_guessed_wrong_gives_no_packet_of_another_plp(monkeypatch):
    without_l1_post(monkeypatch, 2)
    streams = two_streams(4)
    samples = mux.transmit(streams, **TWO, plp7={"block_counts": "4,4,0,4"}, superframe=16)
    result, received = mux.receive(samples, plp=7)
    numbers, marked = air.sort_out(received[7], streams[7])
    assert (len(numbers), marked) == (len(streams[7]) - 1, 0)
    assert any("blocks of PLP 3" in warning for warning in result.warnings)


@pytest.mark.parametrize("out", ["old", "new", "v1.2/"])
def test_a_folder_takes_all_plps_or_dvb_ts_one_stream(cli, out):
    Path("old").mkdir()
    mux.transmit(two_streams(1), **TWO)
    goldcell.tx("in3.ts", "t.cs16", standard="dvb-t", fft="2k", symbols=140)
    files = [cli.json(f"rx {name} {out} plp=all")["files"] for name in ("sent.cf32", "t.cs16")]
    names = [["plp7.ts", "plp3.ts"], ["stream.ts"]]
    assert files == [[str(Path(out, name)) for name in own] for own in names]


def test_the_default_plp_is_not_swapped_for_another(monkeypatch):
    with_l1(monkeypatch, 2, plp={"plp_type": 1, "plp_num_blocks": 0})
    streams = two_streams()
    samples = mux.transmit(streams, **TWO, superframe=8, plp7={"type": 2}, plp3={"type": 2})
    assert mux.is_whole(mux.receive(samples, plp=None)[1][7], streams[7])


def test_a_plp_that_no_whole_interleaving_frame_holds(cli):
    mux.transmit(two_streams(), **TWO, plp3={"ti_frames": 2}, frames=1)
    cli.refuses("rx sent.cf32 out.ts plp=3", "no whole interleaving frame of PLP 3")
    assert cli.json("rx sent.cf32 out.ts plp=all")["warnings"] == [
        "PLP 3 gave no packet, and has no file"
    ]


def test_two_antennas_with_several_plps():
    streams = two_streams(3)
    own = {"modulation": "16qam", "rate": "3/4", "ti_frames": 2}
    samples = mux.transmit(streams, **TWO, plp3=own)
    air.with_noise(samples, 0.14, 1).tofile("other.cf32")
    result, received = mux.receive(air.with_noise(samples, 0.14), combine="other.cf32")
    assert all(mux.is_whole(received[plp], sent) for plp, sent in streams.items())
    assert result.cn_db == pytest.approx(12, abs=0.5)
    with pytest.raises(goldcell.InputError, match="too weak"):
        goldcell.rx("other.cf32", "out.ts", plp="all")


def test_a_frame_in_deep_noise_counts_for_little_in_its_interleaving_frame():
    sent = air.packets(36)
    samples = air.with_noise(mux.transmit({0: sent}, **TWO | {"fec_blocks": 8}, ti_frames=4), 1e-3)
    samples[FRAME : 2 * FRAME] = air.with_noise(samples[FRAME : 2 * FRAME], 0.5, 1)
    assert mux.is_whole(mux.receive(samples)[1][0], sent)


def test_what_cannot_be_written_leaves_no_file(cli, monkeypatch):
    with_l1(monkeypatch, 0, plp={"plp_payload_type": 2})
    mux.transmit(two_streams(1), **TWO)
    cli.refuses("rx sent.cf32 out.ts plp=5", "no PLP 5", "7 and 3")
    cli.refuses("rx sent.cf32 out.ts plp=3", "generic stream")
    cli.refuses("rx sent.cf32 out.ts plp=256", "0 to 255, all")
    cli.refuses("rx sent.cf32 - plp=all", "pipe")
    Path("out_plp7.ts").write_text("mine")
    cli.refuses("rx sent.cf32 out.ts plp=all", "will not overwrite", "out_plp7.ts")
    assert [path.read_text() for path in Path().glob("out*")] == ["mine"]
    found = cli.json("rx sent.cf32 folder plp=all")
    assert found["files"] == ["folder/plp7.ts"]
    assert found["warnings"] == [
        "PLP 3 is left out: it has a generic stream in place of a transport stream"
    ]


def test_a_transmitters_config_serves_all_three_commands(cli):
    air.packets(30).tofile("a.ts")
    lines = [f'{name} = "{value}"' for name, value in TWO.items()]
    Path("mux.toml").write_text(
        "\n".join([*lines, "[plp4]", 'modulation = "qpsk"', "fec_blocks = 2"])
    )
    made = cli.json("tx a.ts a.cs16 --config mux.toml --stream 4=a.ts")
    assert [(plp["id"], plp["packets"]) for plp in made["plps"]] == [(0, 30), (4, 30)]
    goldcell.tx("a.ts", "b.cs16", config=made["config"], stream={4: "a.ts"})
    assert Path("a.cs16").read_bytes() == Path("b.cs16").read_bytes()
    cut = cli.json("tx a.ts b.cs16 --config mux.toml --stream 4=a.ts frames=1 in_band=a")
    assert [(plp["packets"], plp["null_packets"]) for plp in cut["plps"]] == [(19, 0), (10, 0)]
    cli("channel a.cs16 c.cs16 --config mux.toml cn_db=20")
    assert cli.json("rx c.cs16 out.ts --config mux.toml plp=4")["warnings"] == []


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("plp3.rate=3/4", "--stream 3=FILE"),
        ("--stream 0=in.ts", "two streams"),
        ("--stream in.ts", "as in 1=b.ts"),
        ("--stream 300=in.ts", "0 to 255"),
        ("--stream 1=in.ts standard=dvb-t", "--lp"),
        ("plp0.fft=8k", "unknown key"),
        ("plp0.type=common", "its group's streams"),
        ("plp9.type=common plp9.group=2", "group 2 needs a data PLP"),
        ("plp9.type=common issy=off", "needs null_deletion and issy"),
        ("plp9.type=common plp9.bit_rate=1e6 plp0.bit_rate=2e6", "one bit_rate"),
        ("--stream 1=in.ts fec_blocks=150", "cells of T2 frame 0"),
        ("sub_slices=3", "type 2"),
        ("plp0.type=2 sub_slices=7", "must divide 1620"),
        ("ti_frames=2 fec_blocks=100", "room for 68"),
        ("ti_frames=2 ti_blocks=3", "ti_blocks=1"),
        ("frame_interval=3 superframe=4", "calls for 3"),
        ("first_frame=1", "below frame_interval"),
        ("issy=short input_mode=high-efficiency", "input_mode=normal"),
        ("in_band=b version=1.1.1", "1.2.1"),
        ("block_counts=0,0", "as in 5,0,4"),
        ("null_deletion=true bit_rate=5e7 fec_blocks=1", "raise fec_blocks"),
    ],
)
def test_refusals(cli, words, named):
    air.packets(50).tofile("in.ts")
    cli.refuses(f"tx in.ts out.cs16 {words}", named)
    assert not Path("out.cs16").exists()
