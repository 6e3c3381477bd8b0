import numpy as np
import pytest

from goldcell.errors import InputError
from goldcell.refmodel.mapping.mimo.floating import (
    exact_llrs,
    maxlog_llrs,
    plain_exact_llrs,
    plain_maxlog_llrs,
)
from goldcell.refmodel.mapping.mimo.linear_code import precode
from goldcell.refmodel.mapping.mimo.precoding import MULTIPLEXING, Precoding
from goldcell.refmodel.mapping.mimo.schemes import MimoScheme

TWINS = [(maxlog_llrs, plain_maxlog_llrs), (exact_llrs, plain_exact_llrs)]
PLAIN_QPSK = Precoding(scheme="sm", bpcu=4)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def received(choice, codewords, steady=True):
    """The first channels are zero, of rank 1, and without one transmitter or one receiver."""
    rng, code = np.random.default_rng(choice.bpcu), choice.linear_code
    h = gaussian(rng, max(codewords, 5), 1 if steady else code.uses, 2, 2)
    h[0], h[1, :, 1], h[2, ..., 0], h[3, :, 0] = 0, 0.5j * h[1, :, 0], 0, 0
    h = np.broadcast_to(h[-codewords:], (codewords, code.uses, 2, 2)).reshape(-1, 2, 2)
    h = h[:, : choice.receivers, : choice.transmitters]
    words = rng.integers(1 << choice.bpcu, size=len(h))
    noise_var = 10 ** rng.uniform(-3, 0.5, codewords).repeat(code.uses)
    y = np.einsum("nrt,nt->nr", h, precode(code, words))
    return y + np.sqrt(noise_var / 2)[:, None] * gaussian(rng, *y.shape), h, noise_var


def check_twins(choice, codewords, steady=True):
    arguments = (choice.linear_code, *received(choice, codewords, steady))
    for fast, plain in TWINS:
        np.testing.assert_allclose(fast(*arguments), plain(*arguments), rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("bpcu", [4, 6, 8, 10])
@pytest.mark.parametrize("scheme", ["siso", "simo", *MULTIPLEXING])
def test_the_sliced_search_equals_the_full_one(scheme, bpcu):
    for imbalance_db in (0, 3):
        check_twins(MimoScheme(scheme=scheme, bpcu=bpcu, imbalance_db=imbalance_db), 70)


@pytest.mark.parametrize("steady", [True, False])
@pytest.mark.parametrize(
    "bpcu", [4, 6, *(pytest.param(n, marks=pytest.mark.slow) for n in (8, 10))]
)
@pytest.mark.parametrize("scheme", ["alamouti", "golden", "silver"])
def test_the_reduced_search_of_a_block_code_equals_the_full_one(scheme, bpcu, steady):
    choice = MimoScheme(scheme=scheme, bpcu=bpcu, imbalance_db=3)
    check_twins(choice, {4: 70, 6: 12, 8: 8, 10: 5}[bpcu], steady)


@pytest.mark.parametrize("scheme", ["siso", "alamouti", "golden", "silver", "esm-ph"])
def test_without_noise_the_signs_are_the_words(scheme):
    choice, rng = MimoScheme(scheme=scheme, bpcu=10), np.random.default_rng(2)
    h = gaussian(rng, 10, choice.receivers, choice.transmitters).repeat(2, axis=0)
    words = rng.integers(1024, size=20)
    y = np.einsum("nrt,nt->nr", h, precode(choice.linear_code, words))
    bits = maxlog_llrs(choice.linear_code, y, h, 1e-3) < 0
    assert (bits @ (1 << np.arange(10)[::-1]) == words).all()


@pytest.mark.parametrize("detect", [maxlog_llrs, plain_maxlog_llrs])
@pytest.mark.parametrize(
    ("h", "llrs"),
    [
        ([[1, 0.5j], [0, 1]], [4, 4, 5, -5]),  # its transpose gives 6, 6, 6, -6
        ([[1, 1], [1, 1]], [8, 0, 8, 0]),
        ([[0, 0], [0, 0]], [0, 0, 0, 0]),
    ],
)
def test_llrs_worked_by_hand(detect, h, llrs):
    y = np.array(h) @ precode(PLAIN_QPSK, [0b00_01])[0]
    assert detect(PLAIN_QPSK, [y], [h], 0.5)[0] == pytest.approx(llrs, abs=1e-12)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"h": np.ones((1, 3, 2))}, r"^h must have shape .*not \[1, 3, 2\]"),
        ({"h": np.ones((1, 3, 2)), "y": np.ones((1, 3))}, r"^h must have shape"),
        ({"h": np.ones((2, 2))}, r"^h must have shape"),
        ({"h": [[[1, 0], [1]]]}, "rows of h"),
        ({"h": np.full((1, 2, 2), np.nan)}, "^h must hold finite"),
        ({"y": np.ones((2, 2))}, "^y must have shape"),
        ({"noise_var": 0}, "^noise_var"),
        ({"noise_var": [1, 1, 1]}, "^noise_var"),
    ],
)
def test_misshapen_input_is_refused_by_name(change, cause):
    arrays = {"y": np.ones((1, 2)), "h": np.ones((1, 2, 2)), "noise_var": 1} | change
    with pytest.raises(InputError, match=cause):
        maxlog_llrs(PLAIN_QPSK, **arrays)
