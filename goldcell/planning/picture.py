"""A coverage map as a PNG."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.link.plots import legible
from goldcell.planning.scenario import Scenario
from goldcell.planning.transmitters import places_of
from goldcell.refmodel.sfn.places import metres_per_unit

COLOURS = {"covered": "#74add1", "self-interference": "#d73027", "too weak": "#e8e8e8"}
_MOST_LABELS = 30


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


def picture(
    scenario: Scenario, states: NDArray[Any], delays_us: Sequence[float], title: str
) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    sites, file = places_of(scenario.transmitters), io.BytesIO()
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
        figure.savefig(
            file, format="png", dpi=120, bbox_inches="tight", metadata={"Software": "goldcell sfn"}
        )
    return file.getvalue()
