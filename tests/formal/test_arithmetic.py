"""Rounding, saturation and the metrics, proved equal to their definitions for every input."""

import pytest
from amaranth import Cat, Const
from support.provers import Cell, holds_for_all_inputs, plant

from goldcell.refmodel.fixed.format import OVERFLOWS, ROUNDINGS, Format
from goldcell.refmodel.mapping.mimo.metrics import MetricChoice
from goldcell.rtl.lib import cordic, operators, resize
from goldcell.rtl.lib.pipeline import Pipeline
from goldcell.rtl.mapping import distances
from goldcell.rtl.mapping.mimo import candidates
from goldcell.rtl.mapping.mimo import metrics as mimo_metrics
from goldcell.rtl.mapping.qam import keys

USUAL = Format(24, True, 10), Format(6, True, 1)
UNUSUAL = [
    (Format(20, False, 6), Format(8, False, 2)),
    (Format(16, True, 1), Format(8, False, 0)),
    (Format(12, False, 3), Format(5, True, 0)),
    (Format(10, True, 0), Format(12, True, 4)),
    (Format(4, True, 6), Format(1, True, 0)),
]


def resizes(folder, source, target, rounding, overflow):
    def cell(m, x):
        return Cat(resize.resize(x, source, target, rounding, overflow))

    return holds_for_all_inputs(
        *(folder, Cell(resize.shape_of(source), target.width + 1, cell), "resize_rules"),
        FROM_BITS=source.width,
        FROM_SIGNED=source.signed,
        DROPPED=source.frac_bits - target.frac_bits,
        TO_BITS=target.width,
        TO_SIGNED=target.signed,
        ROUNDING=rounding,
        OVERFLOW=overflow,
    )


@pytest.mark.parametrize("overflow", OVERFLOWS)
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(
    "formats", [USUAL, *(pytest.param(pair, marks=pytest.mark.slow) for pair in UNUSUAL)], ids=str
)
def test_resize_rounds_and_saturates_as_defined(formats, rounding, overflow, tmp_path):
    assert resizes(tmp_path, *formats, rounding, overflow)


@pytest.mark.parametrize(
    ("name", "right", "wrong", "rounding", "overflow"),
    [
        (
            "_round",
            "rest[:-1].any() | floor[0]",
            "rest[1:-1].any() | floor[0]",
            "half-even",
            "wrap",
        ),
        ("_round", "floor + rest[-1]", "floor + (rest[-1] & ~value[-1])", "half-up", "saturate"),
        ("_round", "value[-1] & rest.any()", "value[-1]", "toward-zero", "wrap"),
        ("_round", "value.shift_right(", "(value + 1).shift_right(", "floor", "wrap"),
        ("_fit", "outside |= negative &", "outside |= 0 &", "floor", "symmetric"),
        ("_fit", "~upper.all()", "~upper[1:].all()", "floor", "saturate"),
    ],
)
def test_a_fault_in_resize_is_refuted(
    name, right, wrong, rounding, overflow, tmp_path, monkeypatch
):
    plant(monkeypatch, resize, name, right, wrong)
    assert not resizes(tmp_path, *USUAL, rounding, overflow)


ERROR_BITS, GUARD_BITS, DISTANCE_BITS = 16, 2, 6


def narrows(folder, name):
    """The demappers' own rounding and saturation, which do not go through ``resize``."""

    def cell(m, x):
        a, b, pipe = x[:ERROR_BITS].as_signed(), x[ERROR_BITS:-1].as_signed(), Pipeline(m, 1, 1)
        if name == "rounded sum":
            return cordic.add_rounded(a, b, x[-1])
        if name == "collapsed":
            return operators.collapse_above(operators.flip(a), (1 << DISTANCE_BITS) - 1)
        if name == "half steps":
            return candidates.half_steps(pipe, pipe.constant(a), GUARD_BITS, DISTANCE_BITS).value
        return distances.size_of(
            pipe, pipe.constant(a), GUARD_BITS, DISTANCE_BITS, rounds=name != "magnitude"
        ).value

    return holds_for_all_inputs(
        *(folder, Cell(2 * ERROR_BITS + 1, 32, cell), "narrowing_rules"),
        CELL=name,
        BITS=ERROR_BITS,
        GUARD_BITS=GUARD_BITS,
        KEPT=DISTANCE_BITS,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "owner", "name", "right", "wrong"),
    [
        ("rounded sum", cordic, "add_rounded", "| 1", "| 0"),
        ("collapsed", operators, "collapse_above", "[kept:].any()", "[kept:-1].any()"),
        ("half steps", candidates, "half_steps", "Const(1, 1)", "Const(0, 1)"),
        ("magnitude", distances, "size_of", "[guard_bits:][bits:]", "[guard_bits:][bits + 1 :]"),
        ("rounded magnitude", distances, "size_of", "over | rounded[bits:].any()", "over"),
    ],
)
def test_a_narrowing_is_as_defined_and_a_fault_in_it_is_refuted(
    cell, owner, name, right, wrong, tmp_path, monkeypatch
):
    assert narrows(tmp_path, cell)
    plant(monkeypatch, owner, name, right, wrong)
    assert not narrows(tmp_path, cell)


def ranks(folder, metric, bits, drop=0, **weights):
    name = metric.removeprefix("mimo ") if metric.startswith("mimo ") else "euclidean"
    ranking = MetricChoice(metric=name, **weights).ranking_of(range(1 << bits), drop)

    def cell(m, x):
        a, b, c, d = (x.word_select(n, bits) for n in range(4))
        # The pipeline builds an operation on constants with no register.
        pipe = Pipeline(m, Const(1), 1)
        if metric == "square":
            return distances.square(pipe, a, "a")[drop:]
        if not metric.startswith("mimo "):
            return keys.ranks(pipe, metric, drop, {"key": a}, b)[0]
        sizes = list(map(pipe.constant, (a, b, c, d), "abcd"))
        return mimo_metrics.Metric(pipe, ranking).rank(sizes, "rank").value

    names = "LAMBDA0", "GAMMA0", "LAMBDA1", "GAMMA1", "FRAC_BITS", "DROP"
    parameters = dict(zip(names, ranking.constants, strict=True), METRIC=metric, BITS=bits)
    return holds_for_all_inputs(folder, Cell(4 * bits, 32, cell), "metric_rules", **parameters)


ODD_WEIGHTS = {"lambda0": 0.9375, "gamma0": 0.4375, "lambda1": 1.25, "gamma1": 0.375}


@pytest.mark.parametrize(
    ("metric", "bits", "drop", "weights"),
    [
        ("square", 10, 0, {}),
        pytest.param("euclidean", 7, 0, {}, marks=pytest.mark.slow),
        pytest.param("euclidean", 7, 4, {}, marks=pytest.mark.slow),
        ("manhattan", 10, 0, {}),
        ("two-branch", 7, 0, {}),
        ("mimo manhattan", 10, 0, {}),
        ("mimo four-parameter", 10, 0, {}),
        ("mimo four-parameter", 4, 0, ODD_WEIGHTS),
        pytest.param("mimo euclidean", 4, 3, {}, marks=pytest.mark.slow),
        pytest.param("mimo euclidean", 6, 0, {}, marks=pytest.mark.slow),
        pytest.param("square", 12, 0, {}, marks=pytest.mark.slow),
    ],
)
def test_a_metric_equals_its_definition(metric, bits, drop, weights, tmp_path):
    assert ranks(tmp_path, metric, bits, drop, **weights)


@pytest.mark.parametrize(
    ("metric", "owner", "name", "right", "wrong"),
    [
        ("square", distances.Squarer, "elaborate", "range(len(x))", "range(len(x) - 1)"),
        ("euclidean", keys, "ranks", "[drop:] + of_b", "[drop:] + of_b + 1"),
        ("manhattan", keys, "ranks", "wire(a + b,", "wire(a + b + 1,"),
        ("two-branch", keys, "two_branch", "larger + 4", "larger + 3"),
        ("mimo manhattan", mimo_metrics.Metric, "_sum", "limit.bit_length()", "len(x.value)"),
        ("mimo four-parameter", mimo_metrics.Metric, "_blend", "p < q", "p[1:] < q[1:]"),
        ("mimo euclidean", mimo_metrics.Metric, "_total", "_sum(s, t,", "_sum(s, s,"),
    ],
)
def test_a_fault_in_a_metric_is_refuted(metric, owner, name, right, wrong, tmp_path, monkeypatch):
    assert ranks(tmp_path, metric, 4, 3)
    plant(monkeypatch, owner, name, right, wrong)
    assert not ranks(tmp_path, metric, 4, 3)
