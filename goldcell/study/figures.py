"""The front and the BER curves, as figures for a page or a paper."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from goldcell.link.plots import draw_curve, legible
from goldcell.results import Json

_STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42, "font.size": 9}
_METADATA = {"svg": {"Creator": None, "Date": None}, "pdf": {"Creator": None, "CreationDate": None}}
_MARKERS = "osD^vPX"
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MOST_CURVES = 6
_OFFSETS = [
    (reach * math.cos(angle), reach * math.sin(angle))
    for reach in (11, 17, 24, 32, 42, 54)
    for angle in np.radians(np.arange(30, 390, 30))
]
"""In points from a mark, where its number may stand."""


def _rendered(draw: Callable[[Any], None], name: str) -> dict[str, bytes]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    files = {}
    with rc_context(_STYLE | {"svg.hashsalt": name}):
        figure = Figure(figsize=(7, 4.2))
        draw(figure.add_subplot())
        for suffix, metadata in _METADATA.items():
            picture = io.BytesIO()
            figure.savefig(picture, format=suffix, metadata=metadata, bbox_inches="tight")
            files[f"{name}.{suffix}"] = picture.getvalue()
    return files


def _height(study: Json, design: Json) -> float | None:
    """Loss, or for a core that has none to measure, its place in the list."""
    return design["loss_db"] if study["conditions"] else design["id"]


def _mark(study: Json, design: Json, top: float) -> tuple[float, float, float]:
    """Its cost, height and uncertainty. One beyond the figure lies on its top edge."""
    height = _height(study, design)
    if height is None or height > top:
        return design["cost"], top, 0
    return design["cost"], height, design["loss_uncertainty_db"] or 0


def _number_designs(axes: Any, study: Json, designs: Sequence[Json], top: float) -> None:
    """Each number takes the nearest place that covers no mark, error bar or other number.

    The limits must be set. adjustText, which pushes labels apart, leaves them on dense marks.
    """
    from matplotlib.transforms import Affine2D, Bbox

    in_points = (axes.transData + Affine2D().scale(72 / axes.figure.dpi)).transform
    frame = Bbox(in_points(np.transpose([axes.get_xlim(), axes.get_ylim()])))
    marks, taken = [_mark(study, design, top) for design in designs], []
    for design, (x, y, bar) in zip(designs, marks, strict=True):
        is_winner = study["best"] and design["id"] == study["best"]["id"]
        taken.append(Bbox(in_points([(x, y - bar), (x, y + bar)])).padded(2))
        taken.append(Bbox(in_points([(x, y)] * 2)).padded(7 if is_winner else 3))
    if budget := study["limits"]["max_loss_db"]:
        taken.append(Bbox(in_points([(x, budget) for x in axes.get_xlim()])).padded(0.5))
    for design, (x, y, _) in zip(designs, marks, strict=True):
        if not (design["on_front"] or design["name"]):
            continue
        half = np.array([2.6 * len(str(design["id"])) + 0.5, 4.5])
        boxes = [Bbox(in_points((x, y)) + offset + [-half, half]) for offset in _OFFSETS]
        covered = [
            box.count_overlaps(taken) + 9 * (frame.count_contains(box.corners()) < 4)
            for box in boxes
        ]
        taken.append(boxes[best := covered.index(min(covered))])
        # Among other marks, only a line tells whose number it is.
        is_alone = (
            math.hypot(*_OFFSETS[best]) < 12 and taken[-1].padded(8).count_overlaps(taken) <= 3
        )
        line = {"arrowstyle": "-", "color": "#555555", "linewidth": 0.5, "shrinkA": 0}
        axes.annotate(
            design["id"],
            (x, y),
            _OFFSETS[best],
            textcoords="offset points",
            fontsize=8,
            ha="center",
            va="center",
            annotation_clip=False,
            bbox={"pad": 0.5, "facecolor": "white", "edgecolor": "none", "alpha": 0.8},
            arrowprops=None if is_alone else line,
        )


def _draw_measured(axes: Any, study: Json, designs: Sequence[Json], top: float) -> None:
    speeds = sorted({float(f"{design['throughput_mbps'] or 0:.2g}") for design in designs})
    for index, speed in enumerate(speeds):
        own = [d for d in designs if float(f"{d['throughput_mbps'] or 0:.2g}") == speed]
        style = {"color": _COLOURS[index % 7], "marker": _MARKERS[index % 7], "markersize": 5}
        label = f"measured (about {speed:g} Mbit/s)" if speed else "measured"
        axes.plot([], [], linestyle="none", label=label, **style)
        for design in own:
            *place, uncertainty = _mark(study, design, top)
            beyond = place[1] == top
            look = style | ({"marker": 6} if beyond else {})  # a caret, pointing up
            axes.errorbar(
                *place,
                yerr=uncertainty or None,
                elinewidth=0.7,
                capsize=2,
                clip_on=not beyond,
                **look,
            )
        front = [(d["cost"], _height(study, d)) for d in own if d["on_front"]]
        axes.plot(*zip(*sorted(front), strict=True), color=style["color"], linewidth=0.8)


def front_figure(study: Json) -> dict[str, bytes]:
    sized = [design for design in study["designs"] if design["cost"] is not None]
    measured = [design for design in sized if design["status"] == "measured"]
    estimated = [d for d in sized if d["status"] == "estimated" and _height(study, d) is not None]
    models = [d for d in study["designs"] if d["status"] == "model-only" and d["name"]]
    budget, best = study["limits"]["max_loss_db"], study["best"]
    heights = [_height(study, design) for design in (*study["pareto"], *models)]
    top = 1.25 * max([2 * (budget or 0), 0.1, *(height for height in heights if height)])

    def draw(axes: Any) -> None:
        points = [(d["cost"], _height(study, d)) for d in estimated]
        if points:
            look = {"color": "#999999", "markersize": 3, "fillstyle": "none", "label": "estimated"}
            axes.plot(*zip(*points, strict=True), "o", markeredgewidth=0.5, **look)
        _draw_measured(axes, study, measured, top)
        if budget:
            axes.axhline(budget, color="black", linestyle="--", linewidth=0.8, label="budget")
        if best:
            look = {"markersize": 13, "color": "black", "fillstyle": "none", "label": "winner"}
            axes.plot(best["cost"], _height(study, best), "o", **look)
        for design in models:
            if design["loss_db"] is not None:
                label = f"{design['id']}: {legible(design['name'], 60)} (no RTL)"
                axes.axhline(design["loss_db"], color="grey", linestyle=":", label=label)
        for design in measured:
            if design["name"]:
                label = f"{design['id']}: {legible(design['name'], 60)}"
                axes.plot([], [], linestyle="none", label=label)
        lows = [(d["loss_db"] or 0) - (d["loss_uncertainty_db"] or 0) for d in measured]
        axes.set_ylim(min([0, *lows]), top)
        if measured:
            costs = [design["cost"] for design in measured]
            axes.set_xlim(0.9 * min(costs), 1.08 * max(costs) + 1)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.set_xlabel(f"{study['cost']['measure'].title()} ({study['cost']['unit']})")
        loss = f"Loss at BER {study['target_ber']:g} (dB)" if study["conditions"] else "Design"
        axes.set_ylabel(loss)
        axes.grid(alpha=0.3)
        _number_designs(axes, study, measured, top)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8, frameon=False)

    return _rendered(draw, "front")


def worst_condition(design: Mapping[str, Any]) -> int:
    losses = [link["loss_db"] for link in design["links"]]
    return int(losses.index(None) if None in losses else losses.index(max(losses)))


def ber_figure(study: Json) -> dict[str, bytes]:
    """In the winner's worst condition. Empty if nothing was simulated."""
    leading = [design for design in (study["best"], study["nearest"]) if design]
    named = [design for design in study["designs"] if design["name"]]
    designs = {d["id"]: d for d in (*leading, *named, *study["pareto"]) if d["links"]}
    if not designs:
        return {}
    first = next(iter(designs.values()))
    where = worst_condition(first)
    curves = {"floating point": first["links"][where]["reference"]}
    for design in designs.values():
        link = design["links"][where]
        is_new = all(link["required_cn_db"] != each["required_cn_db"] for each in curves.values())
        if is_new and link["loss_db"] is not None:
            about = design["name"] or ("winner" if study["best"] and design is first else "")
            curves[f"{design['id']}: {about}".removesuffix(": ")] = link

    def draw(axes: Any) -> None:
        axes.set(yscale="log", xlabel="C/N (dB)", ylabel="BER after the inner decoder")
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter("")
        axes.set_title(legible(study["conditions"][where]["description"], 90), fontsize=8)
        for label, curve in list(curves.items())[:_MOST_CURVES]:
            draw_curve(axes, curve, study["target_ber"], legible(label, 40))
        axes.plot([], [], "v", color="grey", fillstyle="none", label="no error: upper bound")
        axes.plot([], [], "s", color="grey", label="required C/N")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), fontsize=8, frameon=False)

    return _rendered(draw, "ber")
