"""BER against C/N: runs, their intervals, and the published figures for the same mode."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from goldcell.link.published import entries_for
from goldcell.link.tables import Json, curves_of
from goldcell.refmodel.errors import InputError
from goldcell.vectors.safe_write import check_file, write_file

_MAKER = "goldcell ber plot"
_METADATA: dict[str, dict[str, Any]] = {
    ".png": {"Software": _MAKER},
    ".svg": {"Creator": _MAKER, "Date": None},
}
_PUBLISHED_MARKERS = "*PXDph"


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return _MAKER.encode() in file.read(2048)


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"--plot must end in .png or .svg, not {path.name[-60:]!r}")
    check_file(path, _is_ours)


def _draw_curve(axes: Any, curve: Json, target: float | None, label: str) -> None:
    seen = [point for point in curve["points"] if point["ber"] > 0]
    clean = [point for point in curve["points"] if point["ber"] == 0]
    levels = [point["cn_db"] for point in seen]
    (line,) = axes.plot(levels, [point["ber"] for point in seen], "o-", markersize=4, label=label)
    colour = line.get_color()
    # An interval that reaches far below its point would squeeze the curves.
    lows = [max(point["ber_low"], point["ber"] / 30) for point in seen]
    axes.vlines(levels, lows, [point["ber_high"] for point in seen], colour, alpha=0.35)
    bounds = [point["cn_db"] for point in clean], [point["ber_high"] for point in clean]
    axes.plot(*bounds, "v", color=colour, fillstyle="none")
    if target and curve["required_cn_db"] is not None:
        style = {"fmt": "s", "color": colour, "capsize": 4}
        axes.errorbar(curve["required_cn_db"], target, xerr=curve["uncertainty_db"], **style)


def _near_the_target(curve: Json) -> Json:
    """Without the few frames with which a search felt its way."""
    if curve["required_cn_db"] is None:
        return curve
    fewest = sum(point["frames"] for point in curve["points"]) / 50
    return curve | {"points": [point for point in curve["points"] if point["frames"] >= fewest]}


def _draw_published(axes: Any, curves: Sequence[Json]) -> None:
    found = {id(entry): entry for curve in curves for entry in entries_for(curve["config"])}
    for index, entry in enumerate(found.values()):
        label = f"{entry.name}: {entry.keys['modulation']} {entry.keys['rate']}"
        if entry.ber is None:
            axes.axvline(entry.cn_db, color="grey", linestyle=(":", "--")[index % 2], label=label)
        else:
            marker = _PUBLISHED_MARKERS[index % len(_PUBLISHED_MARKERS)]
            axes.plot(entry.cn_db, entry.ber, marker, color="black", markersize=9, label=label)


def write_plot(path: Path, results: Sequence[Json]) -> Path:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    curves = [(curve, result["target_ber"]) for result in results for curve in curves_of(result)]
    words = [curve["description"].split() for curve, _ in curves]
    shared = [word for word in words[0] if all(word in others for others in words)]
    with rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": _MAKER}):
        figure = Figure(figsize=(8, 5))
        axes = figure.add_subplot(yscale="log", xlabel="C/N (dB)", ylabel="BER after LDPC")
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter("")
        axes.set_title(textwrap.fill(" ".join(shared), 100), fontsize="small")
        for index, ((curve, target), own) in enumerate(zip(curves, words, strict=True)):
            label = " ".join(word for word in own if word not in shared)
            label = label or ("this run" if index == 0 else "the keys above")
            _draw_curve(axes, _near_the_target(curve), target, textwrap.fill(label, 90))
        axes.plot([], [], "v", color="grey", fillstyle="none", label="no error: 95 % upper bound")
        _draw_published(axes, [curve for curve, _ in curves])
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.12), fontsize="small", frameon=False)
        suffix = path.suffix.lower()
        options: dict[str, Any] = {"dpi": 130, "bbox_inches": "tight", "format": suffix[1:]}
        return write_file(
            path, lambda file: figure.savefig(file, metadata=_METADATA[suffix], **options), _is_ours
        )
