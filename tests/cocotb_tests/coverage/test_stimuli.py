"""Cases that the stimuli gained because a mutant survived without them."""

import itertools

import numpy as np
import pytest

from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode
from goldcell.refmodel.fec.ldpc.spec import plain_iterations
from goldcell.refmodel.fec.ldpc.stimulus import _relapse
from goldcell.refmodel.interleave.t_outer import spec as outer_plain
from goldcell.refmodel.interleave.t_outer.config import OuterDeinterleaverConfig
from goldcell.refmodel.interleave.t_outer.stimulus import _doubt_from_its_limit, _near_decoys
from goldcell.refmodel.transport.t_descrambler.config import DescramblerConfig
from goldcell.refmodel.transport.t_descrambler.stimulus import descrambler_stimulus


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"rule": "offset"},
        {"rule": "normalised"},
        {"llr_bits": 4},
        {"llr_bits": 10},
        {"llr_sign": -1},
    ],
    ids=str,
)
def test_an_ldpc_frame_becomes_a_codeword_and_then_changes_a_sign(keys):
    config = LdpcConfig(frame="short", **keys)
    (code,) = config.ldpc_codes
    llrs = config.llr_sign * _relapse(config, code, np.random.default_rng(1))
    iterations = plain_iterations(config.arithmetic, code, llrs)
    posteriors, confirmed = zip(*itertools.islice(iterations, 4), strict=True)
    first, second = ((values < 0).astype(np.uint8) for values in posteriors[:2])
    assert np.array_equal(first, ldpc_encode(code, first[: code.k]))
    assert np.flatnonzero(first != second).tolist() == [code.n - 1]
    assert confirmed == (False, False, False, True)


def test_the_descrambler_gets_each_sync_byte_with_each_bit_wrong():
    stream = descrambler_stimulus(DescramblerConfig(), 1, None)
    intact = (stream.user["failed"] == 0) & (stream.user["bad_frame"] == 0)
    firsts = set(stream.data["byte"][stream.starts[intact]].tolist())
    assert firsts >= {sync ^ 1 << bit for sync in (0x47, 0xB8) for bit in range(8)}


@pytest.mark.parametrize(
    ("name", "wrong"),
    [("MOST_DOUBT", 14), ("MOST_DOUBT", 16), ("CLEAN_CREDIT", 3), ("CLEAN_CREDIT", 5)],
)
def test_a_doubt_that_is_off_by_one_changes_the_packets(name, wrong, monkeypatch):
    config = OuterDeinterleaverConfig(word_bits=8)
    words = _doubt_from_its_limit(config, np.random.default_rng(1)).tolist()
    right = list(outer_plain.plain_deinterleave(config, words))
    monkeypatch.setattr(outer_plain, name, wrong)
    assert list(outer_plain.plain_deinterleave(config, words)) != right


@pytest.mark.parametrize(("decoy", "packet", "bit"), [(1, 0, 0), (16, 7, 7)])
def test_a_near_decoy_would_take_the_lock_but_for_one_bit(decoy, packet, bit):
    config = OuterDeinterleaverConfig(word_bits=8)
    words = _near_decoys(config, np.random.default_rng(1))
    right = list(outer_plain.plain_deinterleave(config, words.tolist()))
    words[204 * packet + 12 * decoy - 1] ^= 1 << bit
    assert right
    assert list(outer_plain.plain_deinterleave(config, words.tolist())) != right
