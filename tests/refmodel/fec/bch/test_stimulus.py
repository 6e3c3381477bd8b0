"""The stimulus reaches what it claims to."""

import numpy as np
import pytest
from support.bch_words import STANDARDS

from goldcell.refmodel.fec.bch.config import BchDecoderConfig
from goldcell.refmodel.fec.bch.model import decode_stream
from goldcell.refmodel.fec.bch.stimulus import bch_stimulus

SMALL = BchDecoderConfig(frame="short", rate="1/4")


@pytest.mark.parametrize("standard", STANDARDS)
def test_every_code_is_corrected_and_every_count_and_fault_occurs(standard):
    config = BchDecoderConfig(standard=standard, rate="any")
    user = decode_stream(config, bch_stimulus(config, 1, None)).output.user
    codes = [
        config.code_of({field.name: user[field.name][n] for field in config.mode_fields})
        for n in range(len(user["errors"]))
    ]
    assert set(codes) == {*config.codes, None}
    assert {codes[n] for n in np.flatnonzero(user["errors"])} == set(config.codes)
    for family in {code.bch_factors for code in config.codes}:
        own = [code is not None and code.bch_factors == family for code in codes]
        assert set(user["errors"][own]) == set(range(len(family) + 1))
        assert user["failed"][own].sum() >= 5
        assert user["bad_frame"][own].sum() == 4


def test_the_seed_decides_the_bytes():
    first, again, other = (bch_stimulus(SMALL, seed, 2000).data["byte"] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("words", [1, 3000, 50_000])
def test_words_are_rounded_up_to_whole_frames(words):
    assert words <= bch_stimulus(SMALL, 1, words).words < words + 1000
