"""The inner nodes of the synchroniser's loops."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from goldcell.refmodel.base.nodes import Frame, Node, Tracer, Watch, holding
from goldcell.refmodel.base.streams import Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.frontend.t_carriers import spec
from goldcell.refmodel.frontend.t_carriers.plan import ANGLE_BITS, SUM_BITS, TICKS
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.config import (
    CARRIER_OFFSET,
    CLOCK_OFFSET,
    SynchroniserConfig,
)
from goldcell.refmodel.frontend.t_synchroniser.model import Diagnosis, symbols_of
from goldcell.refmodel.frontend.t_synchroniser.synchroniser import Synchroniser

_ANGLE = Format(ANGLE_BITS, True, ANGLE_BITS)
_NODES = (
    Node("number", holding(plan.SLOW_FROM), "window"),
    Node("origin", holding(TICKS - 1), "window"),
    *(Node(name, Format(SUM_BITS), "pilots' phases", 2) for name in ("low", "high")),
    *(Node(name, _ANGLE, "angles") for name in ("common", "slope")),
    Node("misses", holding(plan.MOST_MISSES), "lock"),
    Node("tps_bit", holding(1), "TPS"),
    *(Node(field.name, field.format, "loops") for field in (CARRIER_OFFSET, CLOCK_OFFSET)),
)


def _frames(config: SynchroniserConfig, stream: Stream, see: Watch) -> Iterator[Frame]:
    """A row is a symbol that was cut, whether or not it leaves."""
    rows: list[dict[str, Any]] = []

    def note(**values: Any) -> None:
        rows.extend([{}] * ("number" in values))
        rows[-1].update(values)

    for _ in symbols_of(Synchroniser(config, spec, note), stream, Diagnosis(config)):
        pass
    for row in rows:
        see(**{x.name: np.broadcast_to(row.get(x.name, np.nan), x.lanes) for x in _NODES})
    yield Frame(len(rows))


TRACER = Tracer[SynchroniserConfig](lambda _: _NODES, _frames, "carriers", lambda _: 1 / TICKS)
