"""A result as JSON and CSV, and the JSON read back for a plot."""

import json
from pathlib import Path

from goldcell.errors import InputError
from goldcell.link.curves import curves_of, target_of
from goldcell.results import Json, json_text
from goldcell.runtime.text_table import csv_text
from goldcell.vectors.io.input_files import opened, read_text

FORMAT, FORMAT_VERSION = "goldcell-ber", 1
NAMES = ("ber.json", "ber.csv")
MAX_RESULT_BYTES = 256 << 20

_OF_THIS_RUN = ("files", "resumed_frames")
_POINT_COLUMNS: tuple[str, ...] = ("cn_db", "es_n0_db", "eb_n0_db", "frames", "iterations")
_POINT_COLUMNS += ("packets", "packet_errors", "per", "per_low", "per_high")
_CURVE_COLUMNS = ("status", "required_cn_db", "uncertainty_db", "loss_db", "loss_uncertainty_db")
# Far beyond any run, and well within what a plot's axes can span.
_MOST_DB, _LEAST_BER = 1e6, 1e-30


def _point_cells(point: Json) -> Json:
    stages = dict(point["stages"])
    cells = {name: point[name] for name in _POINT_COLUMNS if name in point}
    cells |= stages.pop([*stages][1])
    return cells | {f"{stage}_{k}": v for stage, rates in stages.items() for k, v in rates.items()}


def _csv(result: Json) -> str:
    # Text cells begin with a key's name, so no spreadsheet makes a date of 1/2 or runs a formula.
    rate, target = target_of(result)
    rows = [
        {
            "label": curve["label"],
            **_point_cells(point),
            f"target_{rate}": target,
            **{name: curve[name] for name in _CURVE_COLUMNS},
            "seed": result["seed"],
            "description": curve["description"],
        }
        for curve in curves_of(result)
        for point in curve["points"]
    ]
    header = dict.fromkeys(name for row in rows for name in row)
    return csv_text(header, (map(row.get, header) for row in rows))


def result_files(result: Json) -> dict[str, bytes | str]:
    """The same bytes however the run was shared out or interrupted."""
    lasting = {name: value for name, value in result.items() if name not in _OF_THIS_RUN}
    table = _csv(result).encode(errors="backslashreplace")
    return dict(zip(NAMES, (json_text(lasting), table), strict=True))


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _is_sound_rate(point: Json, name: str) -> bool:
    low, rate, high = (point[name + end] for end in ("_low", "", "_high"))
    return (
        _within(high, _LEAST_BER, 1)
        and (_within(rate, 0, 0) or _within(rate, _LEAST_BER, high))
        and _within(low, 0, rate)
    )


def _is_sound_point(point: Json) -> bool:
    return (
        isinstance(point["stages"], dict)
        and len(point["stages"]) > 1
        and _within(point["cn_db"], -_MOST_DB, _MOST_DB)
        and _within(point["frames"], 1, 1 / _LEAST_BER)
        and _is_sound_rate(point, "ber")
        and ("fer" not in point or _is_sound_rate(point, "fer"))
    )


def _can_be_plotted(curve: Json) -> bool:
    required, uncertainty = curve["required_cn_db"], curve["uncertainty_db"]
    return (
        all(isinstance(curve[name], str) for name in ("label", "description"))
        and isinstance(curve["config"], dict)
        and bool(curve["points"])
        and all(map(_is_sound_point, curve["points"]))
        and (
            (required, uncertainty) == (None, None)
            or (_within(required, -_MOST_DB, _MOST_DB) and _within(uncertainty, 0, _MOST_DB))
        )
    )


def read_result(path: Path) -> Json:
    """An earlier ``ber.json``, or the folder that holds one."""
    with opened(path / NAMES[0] if path.is_dir() else path) as file:
        text = read_text(file, MAX_RESULT_BYTES)
        try:
            result = json.loads(text)
        except (ValueError, RecursionError):
            result = None
        if not isinstance(result, dict) or result.get("format") != FORMAT:
            raise InputError("not the JSON of `goldcell ber`")
        if (version := result.get("format_version")) != FORMAT_VERSION:
            raise InputError(
                f"format_version is {str(version)[:20]}, but this goldcell reads {FORMAT_VERSION}"
            )
        try:
            sound = all(map(_can_be_plotted, curves_of(result)))
            target = target_of(result)[1]
            sound &= target is None or _within(target, _LEAST_BER, 1)
        except (KeyError, TypeError):
            sound = False
        if not sound:
            raise InputError("this result is damaged: a field is missing or out of range")
    return result
