import itertools

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator

from goldcell.errors import InputError
from goldcell.refmodel.fixed.format import OVERFLOWS, ROUNDINGS, Format
from goldcell.rtl.lib.resize import resize, shape_of

FEW = [Format(*f) for f in itertools.product([1, 3, 7], (True, False), [-4, 0, 1, 3])]
MANY = [Format(*f) for f in itertools.product(range(1, 9), (True, False), range(-5, 6))]


def simulate(raws, source, targets, rounding, overflow):
    """``[target, raw]`` of (value, overflowed)."""
    m, given, outputs = Module(), Signal(shape_of(source)), []
    for target in targets:
        value, overflowed = resize(given, source, target, rounding, overflow)
        assert value.shape() == shape_of(target)
        outputs.append((Signal.like(value), Signal()))
        m.d.comb += [outputs[-1][0].eq(value), outputs[-1][1].eq(overflowed)]
    seen = []

    async def bench(context):
        for raw in raws:
            context.set(given, int(raw))
            seen.append([[context.get(signal) for signal in pair] for pair in outputs])

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    return np.array(seen).swapaxes(0, 1)


@pytest.mark.parametrize("overflow", OVERFLOWS)
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(
    "targets", [pytest.param(FEW, id="few"), pytest.param(MANY, id="many", marks=pytest.mark.slow)]
)
def test_rtl_equals_fxpmath_for_every_small_value(targets, rounding, overflow, fxpmath_narrow):
    for source in Format(5, True, 2), Format(4, False, 2):
        raws = np.arange(source.min_raw, source.max_raw + 1)
        results = simulate(raws, source, targets, rounding, overflow)
        for target, result in zip(targets, results, strict=True):
            expected = fxpmath_narrow(raws / 4, target, rounding, overflow)
            assert result.T.tolist() == np.array(expected).tolist(), (source, target)


def test_a_right_shift_keeps_the_sign():
    assert simulate([-5], Format(6, True, 1), [Format(6)], "floor", "wrap").tolist() == [[[-3, 0]]]


def test_a_value_of_another_shape_is_refused():
    with pytest.raises(InputError, match=r"signed\(6\), not unsigned\(6\)"):
        resize(Signal(6), Format(6), Format(4), "floor", "wrap")
