"""Search a recording for a signal of either standard, follow it, and search again if lost."""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.channel.bandwidth import USUAL_BANDWIDTH
from goldcell.refmodel.channel.resampling import Recording, Tuning
from goldcell.refmodel.frontend.blocks import Block, Capture
from goldcell.refmodel.frontend.channel_filter import bandwidths, clear_of_neighbours, decimated
from goldcell.refmodel.frontend.config import ReceiverConfig
from goldcell.refmodel.frontend.demodulator import Lock
from goldcell.refmodel.frontend.gain_steps import at_one_level
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.p1_search import find_gaps, find_p1
from goldcell.refmodel.frontend.plp_choice import PlpChoice
from goldcell.refmodel.frontend.t2_acquisition import acquire_t2, acquire_without_p1
from goldcell.refmodel.frontend.t2_front_end import follow_t2
from goldcell.refmodel.frontend.t_acquisition import acquire_t
from goldcell.refmodel.frontend.t_front_end import follow_t
from goldcell.refmodel.frontend.tones import without_tones
from goldcell.refmodel.ofdm.mode import P1_SAMPLES, sample_seconds
from goldcell.refmodel.ofdm.p1 import PREAMBLES
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.fec_codes import T2

Run = Generator[Block, None, float]

_HOP = 1 << 18
_LEAD = 256
_SILENCE = 1e-40  # the gain that less would need overflows


class FrontEnd:
    """``rate`` is None for a recording at the signal's own rate, whatever its bandwidth."""

    def __init__(
        self, pieces: Iterable[Cells], rate: float | None, config: ReceiverConfig, log: ReceptionLog
    ) -> None:
        names = [config.bandwidth or USUAL_BANDWIDTH]
        self.rate = rate or float(1 / sample_seconds(names[0]))
        if rate:
            start = next(rest := iter(pieces), np.zeros(0, np.complex64))
            pieces, names = chain([start], rest), bandwidths(config, rate, start)
        pieces, rate, moved_hz = decimated(
            pieces, self.rate, max(names, key=float), config.centre_hz
        )
        self._log, self._centre = log, (config.centre_hz - moved_hz) / rate
        steps = {name: rate * float(sample_seconds(name)) for name in names}
        self.recording = Recording(without_tones(pieces, steps[names[0]]))
        self._captures = [
            Capture(self.recording, name, step, rate, moved_hz, config.estimator, log)
            for name, step in steps.items()
        ]
        self._choice = PlpChoice(config)
        self._standards = [config.standard] if config.standard else [T2, DVB_T]

    def _tuning(self, capture: Capture, place: float) -> Tuning | None:
        """Brings the level to 1. None for silence."""
        first = max(int(place), 0)
        samples = self.recording.samples(first, first + int(_HOP * capture.step))[
            : self.recording.end - first
        ]
        parts = samples.view(np.float32)
        if (power := 2 * float(np.mean(np.square(parts, dtype=np.float64)))) < _SILENCE:
            return None
        return Tuning(capture.step, self._centre, False, 1 / math.sqrt(power))

    def _run(self, capture: Capture, place: float, earliest: float) -> tuple[str, Run] | None:
        """A signal that shows in the hop from ``place`` on."""
        if not (tuning := self._tuning(capture, place)):
            return None
        lock = Lock(tuning, place).later(-_LEAD)
        span = lock.place, _HOP + 2 * P1_SAMPLES
        read = self.recording.read(tuning, *span)[0]
        if (tuning := clear_of_neighbours(tuning, read)).sharp:
            lock, read = replace(lock, tuning=tuning), self.recording.read(tuning, *span)[0]
        samples = at_one_level(read)
        for p1 in find_p1(samples) if T2 in self._standards else ():
            own = tuning.mirrored() if p1.inverted else tuning
            at_p1 = replace(lock, tuning=own).later(p1.start).retuned(p1.cycles)
            if found := acquire_t2(capture, at_p1, p1.s1, p1.s2):
                return T2, follow_t2(capture, self._choice, *found)
            if p1.s1 in PREAMBLES and self.recording.reaches(at_p1.later(_HOP // 4).place):
                self._log.search_failure = (
                    "there is a DVB-T2 preamble, but no L1 could be decoded after it"
                )
        if DVB_T in self._standards and (signal := acquire_t(capture, lock, samples, earliest)):
            return DVB_T, follow_t(capture, signal)
        for start in find_gaps(read) if T2 in self._standards else ():
            if found := acquire_without_p1(capture, lock.later(start)):
                return T2, follow_t2(capture, self._choice, *found)
        return None

    def blocks(self) -> Iterator[Block | float]:
        """A number says that there is no signal up to that second."""
        place = earliest = 0.0
        while self.recording.reaches(place + P1_SAMPLES):
            hop = _HOP * min(capture.step for capture in self._captures)
            # DVB-T may have begun in an earlier hop, too late to show there.
            earliest = max(earliest, place - 3 * hop)
            self.recording.release(earliest - hop / 8)
            with self._log.timing("search"):
                runs = (
                    (capture, self._run(capture, place, earliest)) for capture in self._captures
                )
                capture, found = next((pair for pair in runs if pair[1]), (self._captures[0], None))
            if found is None:
                place += hop
                yield place / capture.rate
                continue
            self._captures, self._standards = [capture], [found[0]]
            resume = yield from found[1]
            place = earliest = max(resume, earliest + P1_SAMPLES)
