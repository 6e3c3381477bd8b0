"""How much of its format a signal uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from goldcell.refmodel.base.streams import Layout, Stream
from goldcell.refmodel.fixed.format import Format


@dataclass(eq=False)
class Range:
    name: str
    format: Format
    key: str | None = None
    """The key that sets its width."""
    low: int | None = None
    high: int | None = None
    values: int = 0
    at_limit: int = 0

    def see(self, values: Any) -> Any:
        """A signed node may leave out its most negative value, so the one above is a limit too."""
        seen, top = np.asarray(values, np.int64), self.format.max_raw
        if seen.size:
            ends = [int(seen.min()), int(seen.max())]
            ends += [end for end in (self.low, self.high) if end is not None]
            self.low, self.high, self.values = min(ends), max(ends), self.values + seen.size
            self.at_limit += int(np.count_nonzero(np.abs(seen) >= top))
        return values

    def to_json(self) -> dict[str, Any]:
        counts = {name: value for name, value in vars(self).items() if name != "format"}
        limits = {"min": self.format.min_raw, "max": self.format.max_raw}
        return counts | limits | {"width": self.format.width}


def port_ranges(side: str, layout: Layout, stream: Stream) -> list[Range]:
    ranges = [Range(f"{field.name} {side}", field.format) for field in layout.data]
    for field, node in zip(layout.data, ranges, strict=True):
        node.see(stream.data[field.name])
    return ranges
