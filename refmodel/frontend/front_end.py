"""Search a recording for a signal of either standard, follow it, and search again if lost."""

import math
from collections.abc import Generator, Iterable, Iterator
from dataclasses import replace

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.channel.resampling import Recording, Tuning
from goldcell.refmodel.frontend.blocks import Block, Capture
from goldcell.refmodel.frontend.config import ReceiverConfig
from goldcell.refmodel.frontend.demodulator import Lock
from goldcell.refmodel.frontend.gain_steps import at_one_level
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.frontend.p1_search import find_p1
from goldcell.refmodel.frontend.t2_acquisition import acquire_t2
from goldcell.refmodel.frontend.t2_front_end import follow_t2
from goldcell.refmodel.frontend.t_acquisition import acquire_t
from goldcell.refmodel.frontend.t_front_end import follow_t
from goldcell.refmodel.frontend.tones import without_tones
from goldcell.refmodel.ofdm.mode import P1_SAMPLES, sample_seconds
from goldcell.refmodel.ofdm.p1 import PREAMBLES
from goldcell.refmodel.ofdm.signals import T_BANDWIDTHS
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.fec_codes import T2

Run = Generator[Block, None, float]

_HOP = 1 << 18
_LEAD = 256
_OCCUPIED = 1705 / 2048
_USUAL_BANDWIDTHS = ("8", "7", "6")
_RARE_BANDWIDTHS = ("5", "10", "1.7")
_SILENCE = 1e-40  # the gain that less would need overflows


def _bandwidths(config: ReceiverConfig, rate: float) -> list[str]:
    """Those worth a search, the likeliest first. A rare one must be named, or show in the rate."""

    def is_own(bandwidth: str) -> bool:
        return abs(rate * sample_seconds(bandwidth) - 1) < 1e-3

    wanted = [*_USUAL_BANDWIDTHS, *filter(is_own, _RARE_BANDWIDTHS)]
    wanted = [config.bandwidth] if config.bandwidth else sorted(wanted, key=is_own, reverse=True)
    fitting = [name for name in wanted if rate * sample_seconds(name) > _OCCUPIED]
    if not fitting:
        raise InputError(
            f"{rate / 1e6:g} million samples a second cannot hold a {min(wanted)} MHz channel"
            + "; for a narrower one, give bandwidth" * (not config.bandwidth)
        )
    return fitting


class FrontEnd:
    """``rate`` is None for a recording at the signal's own rate, whatever its bandwidth."""

    def __init__(
        self, pieces: Iterable[Cells], rate: float | None, config: ReceiverConfig, log: ReceptionLog
    ) -> None:
        self.rate = rate or float(1 / sample_seconds(config.bandwidth or "8"))
        self._config, self._log = config, log
        names = _bandwidths(config, rate) if rate else [config.bandwidth or "8"]
        steps = {name: self.rate * float(sample_seconds(name)) for name in names}
        self.recording = Recording(without_tones(pieces, steps[names[0]]))
        self._captures = [
            Capture(self.recording, name, step, self.rate, config.estimator, log)
            for name, step in steps.items()
        ]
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
        cycles = self._config.centre_hz / self.rate
        return Tuning(capture.step, cycles, False, 1 / math.sqrt(power))

    def _run(self, capture: Capture, place: float, earliest: float) -> tuple[str, Run] | None:
        """A signal that shows in the hop from ``place`` on."""
        if not (tuning := self._tuning(capture, place)):
            return None
        lock = Lock(tuning, place).later(-_LEAD)
        samples = at_one_level(capture.recording.read(tuning, lock.place, _HOP + 2 * P1_SAMPLES)[0])
        for p1 in find_p1(samples) if T2 in self._standards else ():
            side = -1 if p1.inverted else 1
            own = replace(tuning, inverted=p1.inverted, cycles=side * tuning.cycles)
            at_p1 = replace(lock, tuning=own).later(p1.start).retuned(p1.cycles)
            if found := acquire_t2(capture, at_p1, p1.s1, p1.s2):
                return T2, follow_t2(capture, *found)
            if p1.s1 in PREAMBLES and self.recording.reaches(at_p1.later(_HOP // 4).place):
                self._log.search_failure = (
                    "there is a DVB-T2 preamble, but no L1 could be decoded after it"
                )
        if DVB_T in self._standards and capture.bandwidth in T_BANDWIDTHS:
            signal = acquire_t(capture, lock, samples, earliest)
            return signal and (DVB_T, follow_t(capture, signal))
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
                yield place / self.rate
                continue
            self._captures, self._standards = [capture], [found[0]]
            resume = yield from found[1]
            place = earliest = max(resume, earliest + P1_SAMPLES)
