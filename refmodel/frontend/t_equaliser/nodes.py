"""The inner nodes of the equaliser."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.t_carriers import spec
from goldcell.refmodel.frontend.t_carriers.plan import GROUP, PILOT_SPACING, TICKS
from goldcell.refmodel.frontend.t_equaliser import plan
from goldcell.refmodel.frontend.t_equaliser.config import EqualiserConfig
from goldcell.refmodel.frontend.t_equaliser.equaliser import Equaliser
from goldcell.refmodel.frontend.t_equaliser.model import equalised


def _nodes(config: EqualiserConfig) -> list[Node]:
    rotated = Format(config.input_bits + 1, True, config.input_format.frac_bits)
    return [
        Node("centre", holding(TICKS - 1), "echo profile"),
        Node("filter", holding(len(plan.SPANS) - 1), "echo profile"),
        Node("points", rotated, "rotation", 2),
        Node("pilots", config.channel_format, "interpolation in time", 2),
        Node("channel", config.channel_format, "Wiener filter", 2, config.channel_format.max_raw),
        Node("discount", holding(plan.MOST_DISCOUNT), "noise"),
    ]


def _frames(config: EqualiserConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    """A row is a carrier of a symbol that was equalised, whether or not it leaves."""
    seen: dict[str, Any] = {}
    for _ in equalised(Equaliser(config, spec, seen.update), stream):
        count = seen["points"].shape[1]
        pilots = np.full((count, 2), np.nan)
        pilots[::PILOT_SPACING] = seen["pilots"].T
        see(**{name: np.full(count, seen[name]) for name in ("centre", "filter")})
        see(points=seen["points"].T, pilots=pilots, channel=seen["channel"].T)
        see(discount=np.append(seen["discounts"].repeat(GROUP), np.nan))
        yield Frame(count)


TRACER = Tracer(_nodes, _frames, "alignment")
