import numpy as np
import pytest
from fxpmath import Fxp

FXP_ROUNDING = {
    "floor": "floor",
    "toward-zero": "trunc",
    "half-up": "nearest_posinf",
    "half-even": "around",
}


@pytest.fixture(scope="session")
def fxpmath_narrow():
    """(values, format, rounding, overflow) to fxpmath's raw values and which were out of range."""

    def narrow(values, format, rounding, overflow):
        def store(signed, width, mode):
            rule = {"rounding": FXP_ROUNDING[rounding], "overflow": mode}
            return Fxp(values, signed, width, format.frac_bits, **rule).val.astype(np.int64)

        raw = store(format.signed, format.width, "wrap" if overflow == "wrap" else "saturate")
        # fxpmath has no symmetric mode.
        if overflow == "symmetric" and format.signed:
            raw[raw == -(2 ** (format.width - 1))] += 1
        return raw, raw != store(True, 48, "saturate")

    return narrow
