import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.paths import DATA

from goldcell.errors import InputError
from goldcell.refmodel.fec.bch.encoder import bch_encode
from goldcell.refmodel.fec.bch.spec import plain_bch_encode
from goldcell.refmodel.fec.ldpc.encoder import ldpc_encode, plain_ldpc_encode
from goldcell.refmodel.standards.fec_codes import FecCode
from goldcell.refmodel.standards.prbs import bb_scramble
from goldcell.refmodel.standards.t2_modes import RATES

CELLS = DATA / "cells"
CODES = [FecCode(frame, rate) for frame in RATES for rate in RATES[frame]] + [
    FecCode("short", "1/4")
]


@pytest.mark.parametrize(
    ("frame", "rate", "rows", "q", "edges"),
    [("normal", "5/6", 150, 30, 237_599), ("short", "1/2", 20, 25, 48_599)],
)
def test_no_row_is_lost_from_a_table(frame, rate, rows, q, edges):
    code = FecCode(frame, rate)
    staircase = 2 * (code.n_ldpc - code.k_ldpc) - 1
    assert (len(code.ldpc_rows), code.q) == (rows, q)
    assert 360 * sum(map(len, code.ldpc_rows)) + staircase == edges


def test_a_rate_is_only_a_name():
    code = FecCode("short", "1/2")
    assert (code.k_ldpc, code.k_ldpc / code.n_ldpc) == (7200, 4 / 9)


@pytest.mark.parametrize(
    ("frame", "rate", "bits"),
    [("short", "1/2", 168), ("normal", "1/2", 192), ("normal", "2/3", 160)],
)
def test_bch_parity_sizes(frame, rate, bits):
    code = FecCode(frame, rate)
    assert len(bch_encode(code, np.zeros(code.k_bch))) - code.k_bch == bits


@pytest.mark.parametrize("encode", [bch_encode, plain_bch_encode])
def test_bch_polynomial_and_bit_order(encode):
    parity = encode(FecCode("short", "1/2"), [0] * 7031 + [1])[7032:]
    assert np.packbits(parity).tobytes().hex() == "4062dbea9869b262cd23a39069528fe7d7d11905a5"


@pytest.mark.parametrize("code", CODES, ids=lambda code: f"{code.frame}-{code.rate}")
def test_fast_encoders_equal_their_plain_twins(code):
    bits = np.random.default_rng(1).integers(0, 2, (2, 1, code.k_bch))
    bch = bch_encode(code, bits)
    assert_array_equal(bch, plain_bch_encode(code, bits), strict=True)
    assert_array_equal(ldpc_encode(code, bch), plain_ldpc_encode(code, bch), strict=True)


@pytest.mark.parametrize(
    "name", ["256qam-23-normal-rayleigh", "16qam-34-normal-erasures", "64qam-35-short-rayleigh"]
)
def test_scrambler_equals_gnu_radio(name):
    with np.load(CELLS / f"{name}.npz") as case:
        frames, codewords = case["bbframe"], case["ldpc"]
    assert_array_equal(bb_scramble(frames), codewords[:, : frames.shape[1]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FecCode("normal", "1/4"), "4/5 or 5/6, not '1/4'"),
        (lambda: FecCode("medium", "1/2"), "normal or short"),
        (lambda: bch_encode(CODES[0], np.zeros(100)), "32208 values"),
        (lambda: ldpc_encode(CODES[0], np.full(32400, 2)), "only 0 and 1, not 2"),
        (lambda: bb_scramble(["a"]), "must hold numbers"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
