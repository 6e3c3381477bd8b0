"""A coverage map as GeoJSON and as a PNG, and a plot of the annealing."""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator
from numpy.typing import NDArray

from goldcell.link.plots import legible
from goldcell.planning.scenario import Scenario
from goldcell.planning.transmitters import places_of
from goldcell.refmodel.sfn.annealing import Stage
from goldcell.refmodel.sfn.places import Grid, metres_per_unit
from goldcell.results import Json

STATES = ("covered", "interfered", "weak")
"""A point's state is its place here."""
COLOURS = {"covered": "#74add1", "self-interference": "#d73027", "too weak": "#e8e8e8"}
_MOST_LABELS = 30


def _polygons(grid: Grid, inside: NDArray[np.bool_], digits: int) -> list[Any]:
    """Outlines that run halfway between the points inside and those outside, with their holes."""
    level = np.pad(inside.reshape(grid.shape).astype(np.float64), 1)
    outlines = contour_generator(*grid.axes(margin=1), level, fill_type=FillType.OuterOffset)
    filled: Any = outlines.filled(0.5, 2)
    return [
        [ring.round(digits).tolist() for ring in np.split(corners, starts[1:-1])]
        for corners, starts in zip(*filled, strict=True)
    ]


def _feature(kind: str, coordinates: Any, **properties: Any) -> Json:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(scenario: Scenario, states: NDArray[Any], delays_us: Sequence[float]) -> str:
    points, features = scenario.points, []
    digits = 7 if points.places.geographic else 2
    for index, state in enumerate(STATES):
        if not (inside := states == index).any():
            continue
        about = {
            "state": state,
            "share": float(points.weights[inside].sum() / points.weights.sum()),
        }
        if points.grid:
            features.append(
                _feature("MultiPolygon", _polygons(points.grid, inside, digits), **about)
            )
        else:
            places = np.column_stack([points.places.east, points.places.north])[inside]
            features.append(_feature("MultiPoint", places.round(digits).tolist(), **about))
    for one, delay in zip(scenario.transmitters, delays_us, strict=True):
        place = [one.east, one.north]
        features.append(
            _feature("Point", place, state="transmitter", name=one.name, delay_us=delay)
        )
    collection: Json = {"type": "FeatureCollection"}
    if scenario.settings.epsg and not points.places.geographic:
        name = f"urn:ogc:def:crs:EPSG::{scenario.settings.epsg}"
        collection["crs"] = {"type": "name", "properties": {"name": name}}
    return json.dumps(collection | {"features": features}, separators=(",", ":")) + "\n"


def _draw_points(axes: Any, scenario: Scenario, states: NDArray[Any]) -> None:
    from matplotlib.colors import to_rgba_array

    points, colours = scenario.points, to_rgba_array(list(COLOURS.values()))
    if grid := points.grid:
        extent = grid.west, grid.east, grid.south, grid.north
        image = colours[states.reshape(grid.shape)]
        axes.imshow(image, origin="lower", extent=extent, interpolation="nearest")
        return
    size = float(np.clip(420 / np.sqrt(len(states)), 0.8, 7))
    for index in (2, 0, 1):  # what the planner can change lies on top
        east, north = points.places.east[states == index], points.places.north[states == index]
        axes.plot(east, north, "s", color=colours[index], markersize=size, markeredgewidth=0)


def _png(figure: Any) -> bytes:
    file, metadata = io.BytesIO(), {"Software": "goldcell sfn"}
    figure.savefig(file, format="png", dpi=120, bbox_inches="tight", metadata=metadata)
    return file.getvalue()


def picture(
    scenario: Scenario, states: NDArray[Any], delays_us: Sequence[float], title: str
) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    sites = places_of(scenario.transmitters)
    names = ("longitude", "latitude") if sites.geographic else ("x (m)", "y (m)")
    with rc_context({"text.parse_math": False, "axes.formatter.useoffset": False}):
        figure = Figure(figsize=(8, 8))
        axes = figure.add_subplot(title=title, xlabel=names[0], ylabel=names[1])
        _draw_points(axes, scenario, states)
        axes.plot(sites.east, sites.north, "k^", markersize=6)
        for one, delay in zip(scenario.transmitters, delays_us, strict=True):
            if len(sites) <= _MOST_LABELS:
                style: dict[str, Any] = {
                    "textcoords": "offset points",
                    "ha": "center",
                    "fontsize": "small",
                }
                label = f"{legible(one.name, 24)}\n{delay:g} µs"
                axes.annotate(label, (one.east, one.north), (0, 7), **style)
        across, up = metres_per_unit(float(sites.north.mean()), sites.geographic)
        axes.set_aspect(up / across)
        keys = [Patch(color=colour, label=label) for label, colour in COLOURS.items()]
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return _png(figure)


def cost_plot(stages: Sequence[Stage], before: float, after: float, weighted_by: str) -> bytes:
    """``before`` and ``after`` are the costs of the start and of the plan, in per cent."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5))
    axes = figure.add_subplot(
        title="The cost as it anneals" if stages else "No delay can change the coverage",
        xlabel="temperature",
        ylabel=f"% of the {weighted_by} not covered",
    )
    if stages:
        heat, cost, spread = np.array([(x.temperature, x.cost, x.deviation) for x in stages]).T
        cost += before
        axes.semilogx(heat, cost, ".-", label="mean, and standard deviation")
        axes.fill_between(heat, cost - spread, cost + spread, alpha=0.25)
        axes.invert_xaxis()
    axes.axhline(before, color="grey", linestyle=":", label="start")
    axes.axhline(after, color="black", linestyle="--", label="plan")
    axes.legend(frameon=False)
    return _png(figure)
