"""Seeded input for the descrambler, with lost, failed and misshapen packets."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from goldcell.refmodel.base.arrays import Bytes
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.channel.cells import frame_rng
from goldcell.refmodel.fec.bch.config import BYTE, FAILED_FLAG
from goldcell.refmodel.fec.code_choice import BAD_FRAME
from goldcell.refmodel.fec.frames import stimulus_of
from goldcell.refmodel.interleave.t_outer.config import OUTER_CODE
from goldcell.refmodel.interleave.t_outer.stimulus import dispersed_packets
from goldcell.refmodel.standards.dvbt import PACKET_BYTES, SYNC_BYTE
from goldcell.refmodel.standards.dvbt_outer import GROUP_PACKETS, INVERTED_SYNC_BYTE
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig
from goldcell.refmodel.transport.t_descrambler.model import ended

Frame = tuple[Bytes, dict[str, int]]


def _script(coast: int) -> str:
    """A letter for each packet sent; :func:`_frames` tells what becomes of it."""
    groups = [
        "------..",  # the start is in mid-group
        "f.......",  # a core that starts here must not trust the phase that it had before
        *("f.......",) * 2,  # nor its count of the packets that wait
        ".f..i...",
        "f..z..s.",
        "p.......",
        "...--...",  # the inverted sync byte comes early
        "......--",
        "-.......",  # and here it never comes
        "........",
        "f.......",  # the packets before it wait for one more group
        "........",
        "f.......",
        "i.......",  # and here for too long
        "...-....",
        "f.......",
        "..b.....",
        ".1......",
        "..<.....",
        "..>.....",
        "...<--..",  # a gap frees those before it, though the next 0xB8 comes early
        "........",
        "P.......",  # a good 0x47 casts doubt, though the next 0xB8 comes in turn
        "...w....",
        ".......<",  # the next word is the 188th since this frame began
        "1.......",
        *("........", "..------", "11111...") * 2,  # short frames wait behind two verdicts
        ".n.n.n.n" * 2,  # each bit of a sync byte is wrong once
        ".N.N.N.N" * 2,
        "." + "f" * coast + "." + "f" * coast + ".",
        "." + "f" * (coast + 1) + "..",
        "." + "f" * (2 << coast.bit_length()) + ".",  # a counter that wraps trusts again
        "..",
    ]
    return "".join(group + "." * (-len(group) % GROUP_PACKETS) for group in groups)


def _frames(script: str, rng: Generator) -> Iterator[Frame]:
    lengths = {
        "1": 1,
        "b": 1,
        "<": PACKET_BYTES - 1,
        ">": PACKET_BYTES + 1,
        "w": PACKET_BYTES + 256,
    }
    syncs = {"i": INVERTED_SYNC_BYTE, "p": SYNC_BYTE, "P": SYNC_BYTE, "z": 0, "s": SYNC_BYTE ^ 1}
    near, wrong_bits = {"n": SYNC_BYTE, "N": INVERTED_SYNC_BYTE}, itertools.cycle(range(8))
    for letter, packet in zip(script, dispersed_packets(rng, len(script)), strict=True):
        failed, bad = letter in "fip", letter == "b"
        packet[0] = syncs.get(letter, packet[0])
        if letter in near:
            packet[0] = near[letter] ^ 1 << next(wrong_bits)
        status = {
            OUTER_CODE.errors_field.name: 0
            if failed or bad
            else int(rng.integers(OUTER_CODE.t + 1)),
            FAILED_FLAG.name: int(failed),
            BAD_FRAME.name: int(bad),
        }
        if letter != "-":
            yield np.resize(packet, lengths.get(letter, PACKET_BYTES)) * (not bad), status


def descrambler_stimulus(config: DescramblerConfig, seed: int, words: int | None) -> Stream:
    """One round of all the cases, or whole frames, at least five, until there are ``words``."""
    laps = range(1) if words is None else itertools.count()
    frames = (x for n in laps for x in _frames(_script(config.coast), frame_rng(seed, n)))
    return ended(config, stimulus_of(BYTE, frames, words, least=5))
