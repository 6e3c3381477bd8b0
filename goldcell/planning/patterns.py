"""An antenna's horizontal pattern, from a CSV file."""

from collections.abc import Sequence
from math import nan
from pathlib import Path

import numpy as np

from goldcell.errors import InputError, prefixed
from goldcell.planning.quantities import DEGREES, Quantity
from goldcell.planning.table import Table, read_table
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.sfn.antennas import Pattern

_MOST_ROWS = 36_001
_DEEPEST_DB = 60
_WIDEST_STEP, _WIDEST_GAP = 45, 90
"""In degrees: what passes with no warning, and what is filled at all."""

_GAIN_UNITS = dict.fromkeys(("db", "dbi", "dbd"), 1.0)
_COLUMNS = {
    "azimuth": Quantity(names=("azimuth", "angle", "bearing"), low=-360, high=360, units=DEGREES),
    "attenuation": Quantity(
        names=("attenuation", "loss"), low=0, high=200, units={"db": 1.0}, blank=nan
    ),
    "gain": Quantity(
        names=("gain", "relative gain"), low=-200, high=60, units=_GAIN_UNITS, blank=nan
    ),
    "field": Quantity(names=("field", "relative field"), low=0, high=1, blank=nan),
}


def _check_columns(found: Sequence[str]) -> None:
    if "azimuth" not in found or len(found) != 2:
        raise InputError("a pattern has the column azimuth, and one of attenuation, gain and field")


def _attenuations_db(table: Table) -> Reals:
    if (gain := table.columns.get("gain")) is not None:
        return np.nanmax(gain, initial=-200) - gain
    if (field := table.columns.get("field")) is not None:
        return -20 * np.log10(np.maximum(field, 10 ** (-_DEEPEST_DB / 20)))
    return table.columns["attenuation"]


def read_pattern(path: Path, warnings: list[str]) -> Pattern:
    table = read_table(path, _COLUMNS, {}, _check_columns, _MOST_ROWS)
    listed, values = (table.columns["azimuth"] % 360).round(6), _attenuations_db(table)
    given: dict[float, float] = {}
    with prefixed(repr(str(path))):
        for row, angle, value in zip(table.rows, listed.tolist(), values.tolist(), strict=True):
            if not np.isnan(value) and given.setdefault(angle, value) != value:
                raise InputError(f"row {row}: {angle:g} degrees already has another value")
        if not given:
            raise InputError("no direction has a value")
        angles = np.array(sorted(given))
        steps = np.diff(angles, append=angles[0] + 360)

        def gap(index: int | np.intp) -> str:
            return f"between {angles[index]:g} and {angles[index] + steps[index]:g} degrees"

        if steps.max() > _WIDEST_GAP:
            raise InputError(
                f"the pattern has a gap {gap(steps.argmax())}; give a value at least every "
                f"{_WIDEST_GAP} degrees, all the way round"
            )
    is_gap = steps > min(1.5 * float(np.median(steps)), _WIDEST_STEP)
    is_gap[np.searchsorted(angles, np.setdiff1d(listed, angles)) - 1] = True
    if len(gaps := np.flatnonzero(is_gap)):
        more = f", and {len(gaps) - 5} more" if len(gaps) > 5 else ""
        warnings.append(
            f"{str(path)!r}: gaps in the pattern are filled from their two ends: "
            f"{', '.join(map(gap, gaps[:5]))}{more}"
        )
    return Pattern(tuple(angles.tolist()), tuple(given[angle] for angle in angles.tolist()))
