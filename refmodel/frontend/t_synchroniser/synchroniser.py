"""The synchroniser on a stream that comes in pieces: the FFT's window, and the loops' timing.

What is measured takes effect at a stated sample, so neither the pieces nor a stall change a bit.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.nodes import Watch, unwatched
from goldcell.refmodel.base.streams import Codes
from goldcell.refmodel.frontend.conditioner.kernel import Conditioner
from goldcell.refmodel.frontend.fft.kernel import tables_of, transform
from goldcell.refmodel.frontend.samples import Parts
from goldcell.refmodel.frontend.t_carriers import kernel
from goldcell.refmodel.frontend.t_carriers.phases import Steps, wrapped
from goldcell.refmodel.frontend.t_carriers.plan import DELAY_BITS, TICKS, carriers_of, guard_ticks
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.config import CAUSE, SynchroniserConfig
from goldcell.refmodel.frontend.t_synchroniser.plan import CONTROL_BLOCK, Cause
from goldcell.refmodel.frontend.t_synchroniser.search import GuardPeak, guard_peak
from goldcell.refmodel.frontend.t_synchroniser.tracker import Offsets, Tracker

_NOTHING = np.zeros((2, 0), np.int32)
_SIGNS = np.tile(
    np.array([[[1, -1], [1, -1]], [[1, -1], [-1, 1]]], np.int32), carriers_of(1).size // 2
)
"""``[inverted, part, sample]``. Negating every other sample brings 0 Hz to the middle bin."""


class Symbol(NamedTuple):
    """A frame of the output. One of a single zero ends a run."""

    carriers: Parts
    codes: Codes


class _Command(NamedTuple):
    offsets: Offsets
    centre: int
    """The delay that is to lie in the middle of the guard."""
    restarts: bool


class _Samples:
    """The conditioner, whose offsets change only with a block of its input."""

    def __init__(self, config: SynchroniserConfig) -> None:
        self._config, self.conditioner = config, Conditioner(config.conditioner)
        self.input, self._output = _NOTHING, _NOTHING
        self._controls, self._promised = (0, 0), deque[tuple[int, int]]()
        # The most outputs of a block, at any clock offset.
        self._most = CONTROL_BLOCK / config.conditioner.ratio * 1.002

    def steer(self, offsets: Offsets) -> None:
        """The block after the one that is being taken keeps the old offsets."""
        while len(self._promised) < (1 if self._output.size else 2):
            self._promised.append(self._controls)
        self._controls = (
            offsets.carrier_offset * self._config.inverse_ratio_code
            >> plan.INVERSE_RATIO_FRAC_BITS,
            offsets.clock_offset * self._config.ratio_code >> plan.RATIO_FRAC_BITS,
        )

    def take(self, most: int) -> Parts:
        """No block is begun after that of the last sample wanted. Empty if input is lacking."""
        if not self._output.size and (whole := self.input.shape[1] // CONTROL_BLOCK):
            blocks = 1 if self._promised else min(int(max(most - 2, 0) / self._most) + 1, whole)
            controls = self._promised.popleft() if self._promised else self._controls
            count = blocks * CONTROL_BLOCK
            self._output = self.conditioner.feed(self.input[:, :count], *controls)
            self.input = self.input[:, count:]
        taken, self._output = self._output[:, :most], self._output[:, most:]
        return taken


class Synchroniser:
    def __init__(
        self, config: SynchroniserConfig, steps: Steps = kernel, see: Watch = unwatched
    ) -> None:
        self._config, self._steps, self._see = config, steps, see
        self._samples = _Samples(config)
        self._tables = [tables_of(config.fft, carriers_of(fft).size) for fft in range(2)]
        self._zeros = {field.name: 0 for field in config.output_layout.user}
        self._signs, self._age = np.zeros((2, plan.VERDICT), bool), 0
        self._window = np.zeros((2, carriers_of(1).size), np.int32)
        self._tracker: Tracker | None = None
        self._command: _Command | None = None
        self._position = self._origin = self._anchor = self._inverted = 0
        """The next sample's place in the window, and the rest in ticks."""
        self.advice: int | None = None
        """An equaliser's word on the delay that should lie in the middle of the guard."""
        self.guards_found = 0

    @property
    def gain(self) -> int:
        return self._samples.conditioner.gain

    def _steer(self, offsets: Offsets) -> None:
        self._samples.steer(offsets)
        self._inverted = offsets.inverted

    def _closed(self) -> Symbol:
        cause = self._tracker and self._tracker.cause
        self._tracker, self._command, self._age = None, None, 0
        self._steer(Offsets())
        codes = self._zeros | {CAUSE.name: cause or Cause.END_OF_INPUT}
        return Symbol(np.zeros((2, 1), np.int32), codes)

    def _note(self, peak: GuardPeak) -> None:
        """A first peak starts a run, with its guard's middle as the window's start."""
        half, tick_bits = guard_ticks(peak.guard) // 2, carriers_of(peak.fft).tick_bits
        if self._tracker is None:
            self._tracker = Tracker(self._config, self._steps, peak, self._see)
            self._position = -(peak.ticks_to_start + half) << tick_bits
            self._origin, self._anchor = 0, half
            self._steer(self._tracker.offsets)
            self.guards_found += 1
        elif (peak.fft, peak.guard) == (self._tracker.fft, self._tracker.guard):
            late = peak.ticks_to_start + half + (self._position >> tick_bits)
            while late >= TICKS // 2 + half:
                late -= TICKS + 2 * half
            self._anchor = (self._origin + half + late) % TICKS

    def _bins(self, fft: int) -> Parts:
        config, size = self._config, carriers_of(fft).size
        window = self._window[:, :size] * _SIGNS[int(self._inverted), :, :size]
        bins, exponent = transform(self._tables[fft], window)
        shift = config.carrier_shift(fft) - exponent
        return np.asarray(self._steps.rescaled(bins, shift, config.carrier_bits))

    def _analysed(self, tracker: Tracker) -> tuple[Symbol | None, _Command]:
        symbol, centre = None, guard_ticks(tracker.guard) // 2
        if tracker.cause is None:
            bins = self._bins(tracker.fft)
            if tracker.number >= plan.SENDS_FROM:
                codes = dict(self._zeros)
                codes |= {"fft": tracker.fft, "guard": tracker.guard, **tracker.offsets._asdict()}
                codes |= {"pilot_phase": tracker.pilot_phase, "origin": self._origin}
                codes |= {
                    "anchor": self._anchor,
                    "locked": bool(tracker.mode),
                    **(tracker.mode or {}),
                }
                symbol = Symbol(tracker.carriers_in(bins), codes)
                centre = self._anchor if self.advice is None else self.advice
            self._see(number=min(tracker.number, plan.SLOW_FROM), origin=self._origin)
            tracker.take(bins, self._origin)
            self._see(**tracker.offsets._asdict())
        return symbol, _Command(tracker.offsets, centre, tracker.cause is not None)

    def _end_window(self, tracker: Tracker) -> Iterator[Symbol]:
        """What the symbol before this one has measured takes effect here."""
        due, (symbol, self._command) = self._command, self._analysed(tracker)
        guard, move = guard_ticks(tracker.guard), 0
        if symbol:
            yield symbol
        if due and due.restarts:
            yield self._closed()
            return
        if due:
            move = wrapped(due.centre - guard // 2 - self._origin, DELAY_BITS)
            move = min(max(move, -guard // 2), guard // 2)
            self._steer(due.offsets)
        self._origin = (self._origin + move) % TICKS
        self._position = -(guard + move) << carriers_of(tracker.fft).tick_bits

    def feed(self, samples: Parts) -> Iterator[Symbol]:
        """``advice`` may change while a symbol is being handled, and counts from the next."""
        self._samples.input = np.hstack([self._samples.input, samples])
        while True:
            tracker, most = self._tracker, plan.VERDICT - self._age
            size = carriers_of(tracker.fft).size if tracker else 0
            taken = self._samples.take(min(most, size - self._position) if tracker else most)
            if not (count := taken.shape[1]):
                return
            np.less(taken, 0, out=self._signs[:, self._age : self._age + count])
            self._age += count
            if tracker:
                start, self._position = max(self._position, 0), self._position + count
                if self._position > 0:
                    self._window[:, start : self._position] = taken[:, start - self._position :]
                if self._position == size:
                    yield from self._end_window(tracker)
            if self._age == plan.VERDICT:
                if (peak := guard_peak(self._steps, self._signs)).score >= plan.GUARD_THRESHOLD:
                    self._note(peak)
                self._age = plan.VERDICT_DELAY
                self._signs[:, : self._age] = self._signs[:, -self._age :]

    def flush(self) -> Iterator[Symbol]:
        """End a recording: zeros fill its last block, and the search begins anew."""
        yield from self.feed(np.zeros((2, -self._samples.input.shape[1] % CONTROL_BLOCK), np.int32))
        yield self._closed()
