"""A constellation's capacities, its points, and the subsets that a demapper tries."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from goldcell.link.keys import as_words
from goldcell.link.plots import legible, write_figure
from goldcell.refmodel.base.arrays import Complexes
from goldcell.refmodel.base.config import AUTO
from goldcell.refmodel.mapping.points.capacity import KINDS
from goldcell.refmodel.mapping.points.regions import regions_of
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.subsets import region_centres
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet
from goldcell.results import Json

TITLES = dict(zip(KINDS, ("Gaussian", "coded modulation", "bit-wise"), strict=True))
_MOST_LABELLED, _COLUMNS = 64, 4


def described(config: Json) -> str:
    """The keys that say something of this constellation and channel."""
    usual = {"frame": "normal", "erasures": 0, "rotation": False}
    own = config["constellation"] != AUTO
    return as_words(
        {
            name: value
            for name, value in config.items()
            if value not in (AUTO, usual.get(name, AUTO)) and not (own and name == "modulation")
        }
    )


def _draw_curves(axes: Any, result: Json) -> None:
    levels = [point["cn_db"] for point in result["points"]]
    for (kind, title), style in zip(TITLES.items(), ("k:", "C0o-", "C1.--"), strict=True):
        limit = result["limits"].get(kind, {}).get("cn_db")
        title += "" if limit is None else f": {limit:.2f} dB"
        axes.plot(levels, [point[kind] for point in result["points"]], style, label=title)
    if result["rate"]:
        bits = result["bits"] * float(Fraction(result["rate"]))
        axes.axhline(bits, color="grey", linewidth=0.8, label=f"rate {result['rate']}")
    axes.set(xlabel="C/N (dB)", ylabel="bits a cell", ylim=(0, 1.1 * result["bits"]))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")


def _draw_points(axes: Any, points: Complexes, chosen: Sequence[int], area: float) -> None:
    size = min(area / len(points), 30)
    axes.scatter(points.real, points.imag, size, "lightgrey", linewidths=0)
    axes.scatter(points.real[list(chosen)], points.imag[list(chosen)], size, "C0", linewidths=0)
    reach = 1.25 * np.abs([points.real, points.imag]).max()
    axes.set(aspect="equal", xlim=(-reach, reach), ylim=(-reach, reach))


def _draw_labels(axes: Any, points: Complexes, bits: int) -> None:
    """Points that lie too close for a label each share one list."""
    first_near = (np.abs(points[:, None] - points) < 0.1).argmax(axis=1)
    place = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center", "va": "bottom"}
    for first in np.unique(first_near):
        labels = np.flatnonzero(first_near == first)
        text = "\n".join(f"{label:0{bits}b}" for label in labels)
        axes.annotate(text, (points[first].real, points[labels].imag.max()), fontsize=6, **place)


def subsets_of(demapper: DemapperConfig) -> list[tuple[Sequence[int], complex]]:
    """Each region's labels, and its centre. Symmetry gives the regions that are left out."""
    points, search = demapper.points, demapper.plan.search
    if isinstance(points, PointSet):
        centres = regions_of(points).centres(search)
    else:
        centres = region_centres(points)
    return list(zip(demapper.plan.subset_labels, centres, strict=False))


def _shade(axes: Any, centre: complex, splits: Sequence[float] | None) -> None:
    """``splits`` cut a quadrant in four."""
    reach, spans = axes.get_xlim()[1], []
    for axis, middle in enumerate((centre.real, centre.imag)):
        edges = (0, splits[axis], reach) if splits else (0, reach)
        outer = bool(splits and abs(middle) > splits[axis])
        spans.append(np.copysign(edges[outer : outer + 2], middle))
    axes.fill_between(spans[0], *spans[1], color="C1", alpha=0.2, linewidth=0, zorder=0)


def write_capacity_plot(
    path: Path, result: Json, constellation: AnyConstellation, demapper: DemapperConfig | None
) -> Path:
    points, subsets = constellation.points, subsets_of(demapper) if demapper else []
    rows = -(-len(subsets) // _COLUMNS)

    def draw(figure: Any) -> None:
        figure.set(size_inches=(11, 5.5 + 2.9 * rows), layout_engine="constrained")
        figure.suptitle(legible(described(result["config"]), 120), fontsize="medium")
        grid = figure.add_gridspec(1 + rows, _COLUMNS, height_ratios=[2, *[1] * rows])
        _draw_curves(figure.add_subplot(grid[0, :2]), result)
        axes = figure.add_subplot(grid[0, 2:], xlabel="I", ylabel="Q")
        _draw_points(axes, points, range(len(points)), 6000)
        if len(points) <= _MOST_LABELLED:
            _draw_labels(axes, points, constellation.bits)
        centres, splits = np.array([centre for _, centre in subsets]), None
        if demapper and demapper.search == "subquadrant":
            splits = [2 * np.abs(part).min() for part in (centres.real, centres.imag)]
        for n, (labels, centre) in enumerate(subsets):
            axes = figure.add_subplot(grid[1 + n // _COLUMNS, n % _COLUMNS], xticks=[], yticks=[])
            _draw_points(axes, points, labels, 2500)
            _shade(axes, centre, splits)
            axes.set_title(f"{len(labels)} points for a cell in the shade", fontsize="small")

    return write_figure(path, draw)
