"""Codes, received words with known answers, and ways to put them through the RTL."""

import dataclasses
import hashlib

import numpy as np
from support.faults import planted

import goldcell
from goldcell.cores import find_core
from goldcell.refmodel.fec.rs.config import RsConfig
from goldcell.refmodel.fec.rs.encoder import rs_encode

DVB = RsConfig()
CODES = {
    "dvb": DVB,
    "atsc": RsConfig(length=207, parity=20),
    "dab-plus": RsConfig(length=120, parity=10),
    "g709": RsConfig(length=255, parity=16),
    "wide": RsConfig(length=255, parity=32, field_polynomial=0x187, first_root=112),
    "odd": RsConfig(length=40, parity=7, field_polynomial=0x12D, first_root=1),
    "least": RsConfig(length=3, parity=2, field_polynomial=0x1F5, first_root=254),
    "most": RsConfig(length=65, parity=64, field_polynomial=0x163, first_root=200),
    "stepped": RsConfig(length=60, parity=9, first_root=5, root_step=254),
    "ccsds": RsConfig(standard="ccsds"),
    "ccsds-filled": RsConfig(standard="ccsds", length=100),
    "ccsds-conventional": RsConfig(standard="ccsds", dual_basis=False),
    "ccsds-239": RsConfig(standard="ccsds", parity=16),
}


def hashed(label, *shape):
    """Bytes that no release of numpy can change."""
    digest = hashlib.shake_256(label.encode()).digest(int(np.prod(shape)))
    return np.frombuffer(digest, np.uint8).reshape(shape)


def damaged(config, counts):
    """Messages, and their codewords with that many wrong bytes."""
    messages = hashed("messages", len(counts), config.k)
    words = rs_encode(config, messages)
    orders = np.argsort(hashed("places", *words.shape), kind="stable")
    values = np.maximum(hashed("values", *words.shape), 1)
    for word, order, value, count in zip(words, orders, values, counts, strict=True):
        word[order[:count]] ^= value[:count]
    return messages, words


def wrong_at_both_ends():
    word = np.zeros(DVB.length, np.uint8)
    word[:4] = word[200:] = 0xFF
    return word


def assert_matches(core, arrays=None, **options):
    verdict = goldcell.cosim(core, arrays, **options)
    assert verdict.passed, verdict.failures
    return verdict


def design(core, folder, **keys):
    """Options that make several runs share one Verilog file."""
    written = goldcell.write_verilog(core, out=folder, **keys)
    return {"dut": written.files, "top": written.top, **keys}


def with_fault(good, folder, pattern, replacement):
    faulty = planted(good["dut"][0].read_text(), pattern, replacement)
    (folder / "faulty.v").write_text(faulty)
    return good | {"dut": folder / "faulty.v"}


def use_stream(monkeypatch, core, stream):
    """The way to give the bench frames that a user's arrays cannot hold."""
    changed = dataclasses.replace(find_core(core), stimulus=lambda *_: stream)
    monkeypatch.setattr(f"goldcell.cores.{core.replace('-', '_')}.CORE", changed)
