"""Received words with known answers, and a way to put them through the RTL."""

import hashlib
import json

import numpy as np
from support.paths import DATA

import goldcell
from goldcell.refmodel.fec.bch.encoder import bch_encode, bch_generator
from goldcell.refmodel.standards.fec_codes import NGH, S2, T2, FecCode, rates_of

STANDARDS = (T2, NGH, S2)
CODES = [
    FecCode(frame, rate, standard)
    for standard in STANDARDS
    for frame, rates in rates_of(standard).items()
    for rate in rates
]
SHORT = FecCode("short", "1/2")


def keys_of(code):
    return {"standard": code.standard, "frame": code.frame, "rate": code.rate}


def damaged(code, counts, seed=1):
    """Messages, and their codewords with that many errors. The first bit is the last one found."""
    rng = np.random.default_rng(seed)
    messages = rng.integers(0, 2, (len(counts), code.k_bch), np.uint8)
    words = bch_encode(code, messages)
    for word, count in zip(words, counts, strict=True):
        places = [0, code.k_ldpc - 1, *(1 + rng.permutation(code.k_ldpc - 2)[:count])]
        word[places[:count]] ^= 1
    return messages, words


def word_of(code, polynomial):
    return np.unpackbits(np.frombuffer(polynomial.to_bytes(code.k_ldpc // 8), np.uint8))


def pitfalls():
    """Short rate-1/2 words, with the messages and counts that they must give."""
    outside, generator = 1 << 7200, bch_generator(SHORT)
    while (excess := outside.bit_length() - generator.bit_length()) >= 0:
        outside ^= generator << excess
    assert outside.bit_count() == 85
    both_ends = sum(
        1 << power for power in (0, 1, 9, 167, 168, 169, *range(2000, 6001, 1000), 7199)
    )
    known = 1 << 168 | 0x4062DBEA9869B262CD23A39069528FE7D7D11905A5
    messages = np.zeros((3, SHORT.k_bch), np.uint8)
    messages[0, -1] = 1
    words = np.stack([word_of(SHORT, word) for word in (known, both_ends, outside)])
    return words, messages, [0, 12, -1]


def gnu_radio_words():
    """Each T2 code with its messages and codewords, rebuilt and held to GNU Radio's hashes."""
    modes = json.loads((DATA / "t2-bicm.json").read_text())["modes"]
    for (frame, rate), mode in {(m["frame"], m["rate"]): m for m in modes}.items():
        seeded = hashlib.shake_256(b"goldcell t2-bicm").digest(3 * mode["k_bch"] // 8)
        messages = np.unpackbits(np.frombuffer(seeded, np.uint8)).reshape(3, -1)
        words = bch_encode(FecCode(frame, rate), messages)
        assert hashlib.sha256(words.tobytes()).hexdigest() == mode["sha256"]["bch"]
        yield FecCode(frame, rate), messages, words


def mixed(frames):
    """The arrays for ``rate=any``, from pairs of a code and a word."""
    return {
        "bits": np.concatenate([word for _, word in frames]),
        "frame": [code.frame for code, _ in frames],
        "rate": [code.rate for code, _ in frames],
    }


def assert_matches(arrays=None, **options):
    verdict = goldcell.cosim("bch-decoder", arrays, **options)
    assert verdict.passed, verdict.failures
    return verdict
