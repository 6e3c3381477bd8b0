"""A coverage map as GeoJSON."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import FillType, contour_generator
from numpy.typing import NDArray

from goldcell.planning.scenario import Scenario
from goldcell.refmodel.sfn.places import Grid
from goldcell.results import Json

STATES = ("covered", "interfered", "weak")
"""A point's state is its place here."""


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
