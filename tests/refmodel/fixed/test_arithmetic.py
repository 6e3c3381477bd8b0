import itertools
import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp

from goldcell.errors import InputError
from goldcell.fixed import (
    Format,
    add,
    from_fxp,
    multiply,
    quantize,
    resize,
    subtract,
    to_float,
    to_fxp,
)
from goldcell.refmodel.fixed.format import OVERFLOWS, ROUNDINGS

every_mode = pytest.mark.parametrize(
    ("rounding", "overflow"), list(itertools.product(ROUNDINGS, OVERFLOWS))
)
S4, S8 = Format(4), Format(8)


def formats(widths, frac_bits):
    return [Format(*f) for f in itertools.product(widths, (True, False), frac_bits)]


def every_raw(format):
    return np.arange(format.min_raw, format.max_raw + 1)


def narrow_fraction(value, format, rounding, overflow):
    """The definition in Python's exact numbers, for widths at which fxpmath is inexact."""
    scaled = value * Fraction(2) ** format.frac_bits
    whole = {
        "floor": math.floor(scaled),
        "toward-zero": math.trunc(scaled),
        "half-up": math.floor(scaled + Fraction(1, 2)),
        "half-even": round(scaled),
    }[rounding]
    low = max(format.min_raw, -format.max_raw) if overflow == "symmetric" else format.min_raw
    if overflow == "wrap":
        raw = (whole - low) % 2**format.width + low
    else:
        raw = min(max(whole, low), format.max_raw)
    return raw, raw != whole


def assert_as_fractions(result, values, format, rounding, overflow):
    raw, outside = zip(
        *(narrow_fraction(v, format, rounding, overflow) for v in values), strict=True
    )
    assert (result.raw.tolist(), result.saturations) == (list(raw), sum(outside))


@every_mode
def test_narrowing_equals_fxpmath_for_every_small_value(rounding, overflow, fxpmath_narrow):
    for source in Format(7, True, 3), Format(6, False, 3):
        values = every_raw(source) / 8
        for target in formats([1, 2, 3, 5, 8], [-6, -2, 0, 2, 3, 5]):
            raw, outside = fxpmath_narrow(values, target, rounding, overflow)
            for result in (
                resize(every_raw(source), source, target, rounding, overflow),
                quantize(values, target, rounding, overflow),
            ):
                assert result.raw.tolist() == raw.tolist(), (source, target)
                assert result.saturations == outside.sum(), (source, target)


@every_mode
def test_wide_resizes_are_exact(rounding, overflow):
    rng = np.random.default_rng(1)
    for source in formats([63], [0]):
        raw = rng.integers(source.min_raw, source.max_raw, 12) >> rng.integers(0, 63, 12)
        raw = [*raw.tolist(), source.min_raw, source.max_raw, 0, 1, 2**61, 3 * 2**60]
        for target in formats([1, 20, 63], [-70, -64, -63, -62, -9, 0, 9, 62, 63, 70]):
            result = resize(raw, source, target, rounding, overflow)
            assert_as_fractions(result, map(Fraction, raw), target, rounding, overflow)


@every_mode
def test_extreme_floats_quantise_exactly(rounding, overflow):
    sizes = [0.49999999999999994, 1e-200, 2.0**52 + 1, 2.0**62, 2.0**63, 2.0**63 + 2048, 1e308]
    values = sizes + [-size for size in sizes]
    for target in formats([8, 63], [-20, 0, 20]):
        result = quantize(values, target, rounding, overflow)
        assert_as_fractions(result, map(Fraction, values), target, rounding, overflow)


@pytest.mark.parametrize(
    ("ours", "theirs"), [(add, operator.add), (subtract, operator.sub), (multiply, operator.mul)]
)
def test_full_width_results_equal_fxpmath_for_every_small_pair(ours, theirs):
    for first, second in itertools.product(formats([1, 4], [0, 3]), repeat=2):
        a, b = (grid.ravel() for grid in np.meshgrid(every_raw(first), every_raw(second)))
        result = ours(a, first, b, second)
        # Both operands signed and roomy: fxpmath clips a difference of unsigned ones at 0.
        wide_a = Fxp(a / 2**first.frac_bits, True, 12, 3)
        wide_b = Fxp(b / 2**second.frac_bits, True, 12, 3)
        assert to_float(*result).tolist() == theirs(wide_a, wide_b).get_val().tolist()
        if first.signed or second.signed or ours is not subtract:
            assert str(result.format) == theirs(to_fxp(a, first), to_fxp(b, second)).dtype


@pytest.mark.parametrize(
    ("overflow", "expected"),
    [("wrap", [-6, -6, 6]), ("saturate", [-6, 7, -8]), ("symmetric", [-6, 7, -7])],
)
def test_overflow_on_both_sides(overflow, expected):
    raw, saturations = resize(*add([2, 2, -2], S4, [-8, 8, -8], S8), S4, "floor", overflow)
    assert (raw.tolist(), saturations) == (expected, 2)


def test_ties():
    ties = [0.5, -0.5, 1.5, -1.5, 2.5, -2.5]
    assert quantize(ties, S4, "half-up", "saturate").raw.tolist() == [1, 0, 2, -1, 3, -2]
    assert quantize(ties, S4, "half-even", "saturate").raw.tolist() == [0, 0, 2, -2, 2, -2]


def test_nothing_is_truncated_before_rounding():
    assert quantize(0.017452406, "fxp-s8/5", "half-even", "saturate").raw == 1


def test_a_right_shift_keeps_the_sign():
    assert resize(-5, "fxp-s6/1", "fxp-s6/0", "floor", "wrap").raw == -3


def test_integers_do_not_pass_through_a_double():
    value, format = 2**31 + 1, Format(32, signed=False)
    assert multiply(value, format, value, format, width=63).raw.item() == 4611686022722355201
    assert quantize(2**60 + 1, Format(63), "floor", "saturate").raw.item() == 2**60 + 1


def test_a_product_past_64_bits_is_refused():
    value, format = 2**32 + 1, Format(33, signed=False)
    with pytest.raises(InputError, match="needs 66 bits"):
        multiply(value, format, value, format)
    with pytest.raises(InputError, match="not 18446744082299486209"):
        multiply(value, format, value, format, width=63)


@pytest.mark.parametrize("format", formats([1, 12, 63], [-3, 0, 9, 70]), ids=str)
def test_fxp_arrays_and_format_strings_round_trip(format):
    raw = [format.min_raw, format.max_raw, format.max_raw // 3]
    array = to_fxp(raw, format)
    assert Format.parse(array.dtype) == format
    back = from_fxp(array)
    assert (back.raw.tolist(), back.format) == (raw, format)


def test_an_fxp_keeps_its_value():
    raw, format = from_fxp(Fxp([[-1.25, 0.5]], dtype="fxp-s8/4"))
    assert (raw.tolist(), format) == ([[-20, 8]], Format(8, True, 4))
    assert to_fxp(raw, "fxp-s8/4").get_val().tolist() == [[-1.25, 0.5]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Format(64), "1 to 63 bits, not 64"),
        (lambda: Format(8.5), "not 8.5"),
        (lambda: Format(8, 4), "signed must be"),
        (lambda: Format(8, True, 5000), "fraction bits"),
        (lambda: Format.parse("Q3.4"), "like fxp-s12/9"),
        (lambda: quantize([np.nan], S8, "floor", "wrap"), "NaN"),
        (lambda: quantize([1j], S8, "floor", "wrap"), "real numbers"),
        (lambda: quantize([2**63], S8, "floor", "wrap"), "64 signed bits"),
        (lambda: quantize([[1], [1, 2]], S8, "floor", "wrap"), "one length"),
        (lambda: quantize([1.0], S8, "nearest", "wrap"), "half-even, not 'nearest'"),
        (lambda: resize([1], S8, S4, "floor", "clip"), "wrap, not 'clip'"),
        (lambda: resize([8], S4, S8, "floor", "wrap"), "-8 to 7, not 8"),
        (lambda: resize([0.5], S4, S8, "floor", "wrap"), "must be integers"),
        (lambda: add([1, 2], S4, [1, 2, 3], S4), "shapes"),
        (lambda: add(1, Format(63), 1, S4), "needs 64 bits"),
        (lambda: from_fxp(np.ones(2)), "not ndarray"),
        (lambda: from_fxp(Fxp(1 + 1j)), "must be real"),
        (lambda: from_fxp(Fxp(4.0, True, 8, 0, scale=2)), "scale 1"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
