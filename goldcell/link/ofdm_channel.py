"""The channel of a link with an ``estimator``: pilots, IFFT, the channel on samples, and the FFT.

Timing and frequency are known, and the FFT window is where the echoes do the least harm.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.link.channel import FADING, NEIGHBOURS, NOISE, Channel
from goldcell.link.dvbt import TLinkConfig
from goldcell.link.keys import IDEAL
from goldcell.link.protocol import LinkConfig
from goldcell.link.t2 import T2LinkConfig
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.channel.cells import complex_noise, noise_var_of
from goldcell.refmodel.channel.signal_rays import LATENCY, RayFilter, SignalRays, draw_rays
from goldcell.refmodel.frontend.estimation.delay_profile import Profile
from goldcell.refmodel.frontend.estimation.estimator import estimate
from goldcell.refmodel.interleave.t2_cell.interleaver import sent_order
from goldcell.refmodel.ofdm import t_frame
from goldcell.refmodel.ofdm.diversity import alamouti_decode, combine_antennas
from goldcell.refmodel.ofdm.mode import PRE_CELLS, sample_seconds
from goldcell.refmodel.ofdm.pilot_grid import PilotGrid
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.ofdm.symbols import Shape, carriers_of, useful_parts, with_guards
from goldcell.refmodel.ofdm.t2_frame import layout_of
from goldcell.runtime.threads import plain_blas

_MARGIN = 24  # DVB-T symbols on each side of a frame, for the filter in time


class _Frame(NamedTuple):
    y: Cells
    """``[antenna, flat place]``"""
    h: Cells
    """``[antenna, transmitter, flat place]``"""
    noise_var: float


def _lead(shape: Shape, rays: SignalRays) -> int:
    """How long before the first path's useful part the FFT window opens."""
    powers = np.sum(np.abs(rays.weights) ** 2, axis=1)
    order = np.argsort(rays.delays)
    profile = Profile(shape, np.rint(rays.delays[order]), powers[order] / powers.sum(), shape.size)
    return -round(profile.best_shift(1e-6)[0])


def _through(shape: Shape, samples: Cells, rays: SignalRays, lead: int) -> tuple[Cells, Cells]:
    """The carriers and the true response. The symbols repeat, so that each has neighbours."""
    link, symbols = RayFilter(rays), len(samples) // shape.length
    padded = np.pad(samples, link.memory + shape.guard, "wrap")
    first = link.memory + 2 * shape.guard - lead
    received = link.feed(padded)[first + LATENCY :]
    windows = np.lib.stride_tricks.sliding_window_view(received, shape.size)[:: shape.length]
    return carriers_of(shape, windows[:symbols]), rays.response(shape, first, symbols, lead)


class _OfdmChannel(Channel):
    def __init__(self, config: LinkConfig, points: NDArray[np.complex128], seed: int) -> None:
        super().__init__(config.reception, None, points, seed)
        self._multipath, self._estimator = config.multipath, str(config.estimator)

    def _filler(self, draw: int, shape: tuple[int, ...]) -> Cells:
        chosen = self._rng(draw, NEIGHBOURS).integers(len(self._points), size=shape, dtype=np.uint8)
        return self._points.astype(np.complex64)[chosen]

    def _receive(
        self, grid: PilotGrid, bandwidth: str, sent: list[Cells], draw: int, cn_db: float
    ) -> _Frame:
        shape, rate, share = (
            grid.shape,
            float(1 / sample_seconds(bandwidth)),
            1 / math.sqrt(len(sent)),
        )
        samples = [
            with_guards(shape, useful_parts(shape, part * np.float32(share))) for part in sent
        ]
        fading, noise = self._rng(draw, FADING), self._rng(draw, NOISE)
        y = np.zeros((self._reception.antennas, *sent[0].shape), np.complex64)
        h = np.empty((len(y), len(sent), *sent[0].shape), np.complex64)
        noise_vars = []
        for antenna, (own, gains) in enumerate(zip(y, h, strict=True)):
            for transmitter, part in enumerate(samples):
                rays = SignalRays.direct()
                if self._multipath:
                    rays = draw_rays(
                        self._multipath, shape, rate, fading, not antenna + transmitter
                    )
                carriers, response = _through(shape, part, rays, _lead(shape, rays))
                own += carriers
                gains[transmitter] = response * np.float32(share)
            own += complex_noise(noise, own.shape, noise_var_of(cn_db))
            if self._estimator == IDEAL:
                noise_vars.append(float(np.mean(np.abs(own - np.sum(gains * sent, axis=0)) ** 2)))
            else:
                found = estimate(grid, own, self._estimator)
                gains[:] = found.responses
                noise_vars.append(found.noise_var + found.error_var)
        return _Frame(
            y.reshape(len(y), -1), h.reshape(*h.shape[:2], -1), float(np.mean(noise_vars))
        )


class T2Channel(_OfdmChannel):
    """The link's frames are the FEC blocks of T2 frames. ``cells_of`` gives any frame's cells."""

    def __init__(self, config: T2LinkConfig, seed: int, cells_of: Callable[[int], Cells]) -> None:
        super().__init__(config, config.constellation.points, seed)
        self._config, self._cells_of = config, cells_of
        self._layout = layout_of(config.ofdm, config.ofdm.symbols)
        self._order = sent_order(config.framing, config.mode.cells_per_block)
        self._post_cells = config.ofdm.l1_cells - PRE_CELLS
        self._positions = self._layout.parts(self._post_cells).data
        self._received = lru_cache(maxsize=1)(self._send)

    def _block(self, frame: int) -> int:
        return frame % len(self._order)

    def _send(self, draw: int, cn_db: float) -> _Frame:
        count, data = self._config.frames_together, self._filler(draw, (self._order.size,))
        for frame in range(draw * count, (draw + 1) * count):
            data[self._order[self._block(frame)]] = self._cells_of(frame)
        signalling = np.sign(np.resize(data, PRE_CELLS + self._post_cells).real)
        stages = self._layout.build(signalling[:PRE_CELLS], signalling[PRE_CELLS:], data)
        sent = [stages[name] for name in ("carriers", "carriers_tx2") if name in stages]
        with plain_blas():
            return self._receive(self._layout.grid, self._config.ofdm.bandwidth, sent, draw, cn_db)

    def _transmit(self, cells: Cells, frame: int, cn_db: float) -> tuple[Cells, Cells, float]:
        y, h, noise_var = self._received(frame // self._config.frames_together, cn_db)
        sent = self._layout.interleaved[self._positions[self._order[self._block(frame)]]]
        if not self._config.ofdm.miso:
            places = self._layout.places[sent]
            return *combine_antennas(y[:, places], h[:, 0, places]), noise_var / len(y)
        pairs = self._layout.places[np.add.outer(sent & ~1, [0, 1]).ravel()]
        own = 2 * np.arange(len(sent)) + sent % 2
        decoded, gains = alamouti_decode(y[:, pairs], h[..., pairs])
        return decoded[own], gains[own], noise_var / len(y)


class TChannel(_OfdmChannel):
    def __init__(self, config: TLinkConfig, seed: int) -> None:
        super().__init__(config, config.mode.constellation.points, seed)
        guard, bandwidth = config.signal.guard, config.signal.bandwidth
        self._signal = TSignal(**config.mode.to_keys(), guard=guard, bandwidth=bandwidth)
        self._grid = t_frame.grid_of(config.mode.fft, guard, config.symbols + 2 * _MARGIN)

    def _transmit(self, cells: Cells, frame: int, cn_db: float) -> tuple[Cells, Cells, float]:
        signal, grid, own = self._signal, self._grid, slice(_MARGIN, -_MARGIN)
        data = self._filler(frame, (grid.symbols, signal.data_cells))
        data[own] = cells.reshape(-1, signal.data_cells)
        with plain_blas():
            sent = [t_frame.with_pilots(signal, data, 0)]
            y, h, noise_var = self._receive(grid, signal.bandwidth, sent, frame, cn_db)
        y, h = (
            np.array([t_frame.data_cells_of(signal.fft, x[own], _MARGIN).ravel() for x in part])
            for part in (array.reshape(len(y), grid.symbols, -1) for array in (y, h))
        )
        return *combine_antennas(y, h), noise_var / len(y)
