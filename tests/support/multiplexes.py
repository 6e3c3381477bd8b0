"""Signals of several PLPs: the Common Simulation Platform's, and random ones of our own."""

import hashlib
import json
import lzma
from unittest import mock

import numpy as np
from support import paths
from support import signal_impairments as air

import goldcell
from goldcell.refmodel.transport.multiplex import T2Signal
from goldcell.refmodel.transport.signalling import l1

DATA = paths.DATA / "t2-multiplex"
CASES = json.loads((DATA / "cases.json").read_text())
NULL = np.array([0x47, 0x1F, 0xFF, 0x10] + [0xFF] * 184, np.uint8)
SMALL = {"fft": "2k", "guard": "1/8", "data_symbols": 16, "frame": "short", "rate": "1/2"}
SMALL |= {"modulation": "64qam", "l1_modulation": "qpsk"}


def samples_of(cs8):
    """At a power of 1."""
    return np.frombuffer(cs8, np.int8).astype(np.float32).view(np.complex64) / 34


def stored(name):
    return samples_of(lzma.decompress((DATA / f"{name}.cs8.xz").read_bytes()))


def run_in(packets, run):
    """The stored run of packets, if those hold it."""
    runs = (packets[n : n + run["packets"]] for n in range(len(packets) - run["packets"] + 1))
    return next((x for x in runs if hashlib.sha256(x.tobytes()).hexdigest() == run["sha256"]), None)


def holds(path, run):
    return run_in(air.read_packets(path), run) is not None


def keys_like(config):
    """Of ``tx`` for one of the stored signals. The block counts are given, not found."""
    cut = config["frame_idx_by_frame"][0]
    names = "fft", "guard", "pilot_pattern", "data_symbols", "version", "l1_modulation"
    keys = {name: config[name] for name in (*names, "l1_repetition")}
    keys |= {"superframe": config["frames_per_superframe"], "frames": cut + config["frames"]}
    keys["sub_slices"] = config["sub_slices_per_frame"]
    for plp in config["plps"]:
        parts, jump = plp["t2_frames_per_interleaving_frame"], plp["frame_interval"]
        counts = {
            (cut + n - plp["first_frame_idx"]) // (parts * jump): count
            for n, count in enumerate(plp["fec_blocks_by_frame"])
            if count
        }
        own = {name: plp[name] for name in ("group", "modulation", "rate", "input_mode")}
        keys[f"plp{plp['id']}"] = own | {
            "type": plp["type"].removeprefix("data, type "),
            "frame": plp["fec_frame"],
            "rotation": plp["rotated"],
            "issy": plp["issy"].replace("none", "off"),
            "in_band": l1.IN_BAND[plp["in_band_a"] + 2 * plp["in_band_b"]],
            "ti_blocks": plp["ti_blocks"],
            "ti_frames": parts,
            "frame_interval": jump,
            "first_frame": plp["first_frame_idx"],
            "fec_blocks": plp["fec_blocks_max"],
            "block_counts": [counts.get(n, 1) for n in range(max(counts) + 1)],
        }
    return keys


def signalled(samples):
    """Each frame's L1-pre and L1-post, without the bits that a transmitter is free to choose."""
    seen, read = [], l1.read_post

    def kept(values):
        return {k: v for k, v in values.items() if not k.startswith(("reserved", "static"))}

    def spy(pre, bits):
        post = read(pre, bits)
        seen.append([kept(values) for values in (pre, post.common, *post.plps)])
        return post

    samples.tofile("l1.cf32")
    with mock.patch.object(l1, "read_post", spy):
        goldcell.rx("l1.cf32", "l1.ts")
    return seen


def transmit(streams, **keys):
    """``streams`` are by the PLP's id."""
    for plp, packets in streams.items():
        packets.tofile(f"in{plp}.ts")
    first, *others = streams
    further = {plp: f"in{plp}.ts" for plp in others}
    goldcell.tx(f"in{first}.ts", "sent.cf32", plp=first, stream=further, **keys)
    return np.fromfile("sent.cf32", np.complex64)


def receive(samples, **keys):
    """The result, and the packets by the PLP's id."""
    np.asarray(samples, np.complex64).tofile("air.cf32")
    result = goldcell.rx("air.cf32", "out.ts", **{"plp": "all"} | keys)
    return result, {p["id"]: air.read_packets(p["file"]) for p in result.plps if p["file"]}


def is_whole(received, sent):
    """With nothing but null packets after it."""
    return np.array_equal(received[: len(sent)], sent) and (received[len(sent) :] == NULL).all()


def crc32(data):
    register = 0xFFFFFFFF
    for byte in data:
        register ^= byte << 24
        for _ in range(8):
            register = register << 1 ^ 0x104C11DB7 * (register >> 31)
    return register.to_bytes(4)


def section_packets(pid, table, body, size):
    """``body`` starts behind the length. The section has ``size`` bytes, and its own packets."""
    section = bytes([table]) + (0xF000 | size - 3).to_bytes(2) + body.ljust(size - 7, b"\x5a")
    payload = b"\0" + section + crc32(section)
    rows = [
        bytes([0x47, 0x40 * (at == 0), pid, 0x10]) + payload[at : at + 184].ljust(184, b"\xff")
        for at in range(0, len(payload), 184)
    ]
    return np.frombuffer(b"".join(rows), np.uint8).reshape(-1, 188)


def with_nulls(packets, share, rng):
    packets[rng.random(len(packets)) < share] = NULL
    return packets


def group_streams(streams, count, rng):
    """In step, with shared packets, and an SDT and an EIT of each in all. Also the shared count."""
    made = np.array([with_nulls(air.packets(count, rng), 0.4, rng) for _ in range(streams)])
    shared = 0
    for turn, at in enumerate(range(0, count - 5, 9)):
        owner, size = turn % streams, int(rng.choice([40, 183, 185, 187, 400]))
        ids = bytes([0, owner + 1])
        for n in range(streams):
            if turn < streams:
                rows = section_packets(0x11, 0x46 - 4 * (n == owner), ids + b"\xc1\0\0\0\7", size)
            else:
                table = [(0x4F, 0x4E), (0x61, 0x51)][turn // streams % 2][n == owner]
                body = b"\0\1\xc1\0\0" + ids + b"\0\7\0" + bytes([table])
                rows = section_packets(0x12, table, body, size)
            made[n, at : at + len(rows)] = rows
        made[:, at + 4] = air.packets(1, rng)[0] ^ np.eye(188, dtype=np.uint8)[2]
        shared += len(rows) + 1
    return made, shared


def _random_keys(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    ids = rng.choice(256, rng.integers(2, 6), replace=False).tolist()
    grouped = pick(0, 0, 2, 3, 4)
    keys = SMALL | {"version": pick("1.1.1", "1.2.1", "1.3.1"), "l1_repetition": pick(True, False)}
    keys |= pick({}, {}, {"fft": "8k", "data_symbols": 9}, {"miso": True, "group": 1})
    keys |= {"sub_slices": pick("auto", 9, 15)}
    for n, plp in enumerate(ids):
        interval, is_grouped = pick(1, 1, 2, 3), n < grouped
        own = {
            "type": "common" if grouped and not n else pick(1, 2),
            "group": 1 + (not is_grouped),
            "modulation": pick("qpsk", "16qam", "64qam", "256qam"),
            "rate": pick("1/2", "3/5", "2/3", "3/4", "4/5", "5/6"),
            "frame": pick("short", "short", "short", "normal"),
            "rotation": pick(True, False),
            "input_mode": pick("normal", "high-efficiency"),
            "ti_frames": pick(1, 1, 2, 3),
            "frame_interval": interval,
            "first_frame": int(rng.integers(interval)),
            "in_band": pick(*l1.IN_BAND[: 2 if keys["version"] == "1.1.1" else 4]),
            "null_deletion": is_grouped or pick(True, False),
        }
        own["issy"] = pick(
            "long", *["off"] * (not is_grouped), *["short"] * (own["input_mode"] == "normal")
        )
        own["ti_blocks"] = pick(0, 1, 2) if own["ti_frames"] == 1 else 1
        keys |= {f"plp{plp}.{name}": value for name, value in own.items()}
    return keys, ids[bool(grouped) :], max(min(grouped, len(ids)) - 1, 0)


def random_multiplex(seed):
    """The keys, and the streams by the PLP's id."""
    rng = np.random.default_rng(seed)
    while True:
        keys, ids, grouped = _random_keys(rng)
        try:
            T2Signal.from_keys(keys | {"plp": ids[0]}, ids[1:])
        except goldcell.InputError:
            continue
        streams = [*group_streams(grouped, 60, rng)[0]] if grouped else []
        for _ in ids[grouped:]:
            streams.append(with_nulls(air.packets(rng.integers(5, 60), rng), rng.random(), rng))
        return keys, dict(zip(ids, streams, strict=True))
