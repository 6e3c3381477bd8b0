"""A gain control on an endless stream of cells, whose choices do not depend on where it is cut."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.streams import Arrays, Layout
from goldcell.refmodel.mapping.gain_control import OPENING_CELLS, GainControl, scaled

_STRETCH_CELLS = 6048  # a DVB-T symbol in 8K, and so the whole band


class Stretches:
    """Holds cells back until it has seen the stretch that they belong to."""

    def __init__(self, port: Layout) -> None:
        self.control = GainControl(port)
        self._held: list[NDArray[Any]] = [np.empty(0, np.complex64)] * 2 + [np.empty(0)]

    def _release(self, count: int) -> Iterator[Arrays]:
        y, h, noise_var = (x[:count] for x in self._held)
        self._held, start = [x[count:].copy() for x in self._held], 0

        def until(end: int, factor: float) -> Iterator[Arrays]:
            if end > start:
                cells = {"y": y[start:end], "h": h[start:end], "noise_var": noise_var[start:end]}
                yield scaled(cells, factor)

        for first in range(0, count, _STRETCH_CELLS):
            own, last = slice(first, first + _STRETCH_CELLS), self.control.factor
            if self.control.has_begun and count - first < OPENING_CELLS:
                break
            if self.control.follow(y[own, None], h[own, None], noise_var[own]) != last:
                yield from until(first, last)
                start = first
        yield from until(count, self.control.factor)

    def feed(self, arrays: Arrays, noise_var: NDArray[np.float64]) -> Iterator[Arrays]:
        """Scaled pieces, from checked ``arrays`` and the noise of each of their cells."""
        y, h = (x.reshape(-1) for x in self.control.rows(arrays))
        self._held = list(map(np.concatenate, zip(self._held, (y, h, noise_var), strict=True)))
        return self._release(len(self._held[0]) // _STRETCH_CELLS * _STRETCH_CELLS)

    def flush(self) -> Iterator[Arrays]:
        return self._release(len(self._held[0]))
