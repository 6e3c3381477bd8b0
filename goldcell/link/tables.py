"""A result as JSON and CSV, and the JSON read back for a plot."""

import csv
import io
import json
import math
from pathlib import Path
from typing import Any

from goldcell.refmodel.errors import InputError
from goldcell.vectors.input_files import opened, read_text

FORMAT, FORMAT_VERSION = "goldcell-ber", 1
NAMES = ("ber.json", "ber.csv")
MAX_RESULT_BYTES = 256 << 20

Json = dict[str, Any]

_OF_THIS_RUN = ("files", "resumed_frames")
_POINT_COLUMNS = ("cn_db", "es_n0_db", "eb_n0_db", "frames", "iterations")
_CURVE_COLUMNS = ("status", "required_cn_db", "uncertainty_db", "loss_db", "loss_uncertainty_db")
_PLOTTED = ("cn_db", "frames", "ber", "ber_low", "ber_high")


def curves_of(result: Json) -> list[Json]:
    return [result, *([result["against"]] if result["against"] else []), *result["sweep"]]


def _csv(result: Json) -> str:
    # Text cells begin with a key's name, so no spreadsheet makes a date of 1/2 or runs a formula.
    rows = [
        {
            "label": curve["label"],
            **{name: point[name] for name in _POINT_COLUMNS},
            **point["stages"]["ldpc"],
            **{
                f"{stage}_{name}": value
                for stage in ("demapper", "bch")
                for name, value in point["stages"][stage].items()
            },
            "target_ber": result["target_ber"],
            **{name: curve[name] for name in _CURVE_COLUMNS},
            "seed": result["seed"],
            "description": curve["description"],
        }
        for curve in curves_of(result)
        for point in curve["points"]
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def result_files(result: Json) -> dict[str, bytes | str]:
    """The same bytes however the run was shared out or interrupted."""
    lasting = {name: value for name, value in result.items() if name not in _OF_THIS_RUN}
    table = _csv(result).encode(errors="backslashreplace")
    return dict(zip(NAMES, (json.dumps(lasting, indent=2) + "\n", table), strict=True))


def _can_be_plotted(curve: Json) -> bool:
    numbers = [point[name] for point in curve["points"] for name in _PLOTTED]
    numbers += [curve[name] or 0 for name in ("required_cn_db", "uncertainty_db")]
    return (
        isinstance(curve["description"], str)
        and isinstance(curve["config"], dict)
        and all(map(math.isfinite, numbers))
        and all(0 <= p["ber_low"] <= p["ber"] <= p["ber_high"] <= 1 for p in curve["points"])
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
            sound &= 0 < (result["target_ber"] or 1) <= 1
        except (KeyError, TypeError, OverflowError):
            sound = False
        if not sound:
            raise InputError("this result is damaged: a field is missing or out of range")
    return result
