"""What the synchroniser makes of each symbol, from the first that is cut until the lock is lost."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.nodes import Watch
from goldcell.refmodel.base.streams import Codes, Ints
from goldcell.refmodel.frontend.samples import Parts
from goldcell.refmodel.frontend.t_carriers.phases import (
    PilotPhases,
    Steps,
    Turns,
    levels_and_angles,
    polar,
    wrapped,
)
from goldcell.refmodel.frontend.t_carriers.plan import (
    ANGLE_BITS,
    GROUP,
    PILOT_PERIOD,
    PILOT_SPACING,
    carriers_of,
)
from goldcell.refmodel.frontend.t_synchroniser import plan
from goldcell.refmodel.frontend.t_synchroniser.config import SynchroniserConfig
from goldcell.refmodel.frontend.t_synchroniser.plan import LOOP_FRAC_BITS, Cause
from goldcell.refmodel.frontend.t_synchroniser.search import GuardPeak, pilot_place
from goldcell.refmodel.ofdm.bit_fields import remainder
from goldcell.refmodel.standards import dvbt_tps
from goldcell.refmodel.standards.dvbt import MODULATIONS, RATES


class Offsets(NamedTuple):
    carrier_offset: int = 0
    clock_offset: int = 0
    inverted: int = 0


def signalled_mode(word: int, priority: str) -> Codes | None:
    """From the last 67 bits of TPS, if they are a whole frame's and name a mode that is known."""
    field = {
        name: word >> places.start & (1 << len(places)) - 1
        for name, places in dvbt_tps.PLACES.items()
    }
    if field["sync"] != dvbt_tps.SYNC ^ (field["frame"] & 1) * ((1 << dvbt_tps.SYNC_BITS) - 1):
        return None
    if remainder([int(bit) for bit in f"{word:b}"], dvbt_tps.BCH) or field["in_depth"]:
        return None
    rate = field["lp_rate" if priority == "lp" and field["hierarchy"] else "rate"]
    modulation, hierarchy = field["modulation"], field["hierarchy"]
    if rate >= len(RATES) or modulation >= len(MODULATIONS) or (hierarchy and not modulation):
        return None
    return {"modulation": modulation, "hierarchy": hierarchy, "rate": rate}


class Tracker:
    """One run of symbols."""

    def __init__(
        self, config: SynchroniserConfig, steps: Steps, peak: GuardPeak, see: Watch
    ) -> None:
        self._config, self._steps, self._see = config, steps, see
        self.fft, self.guard, self.number = peak.fft, peak.guard, 0
        self._carriers = carriers_of(peak.fft)
        self._phases = PilotPhases(steps, peak.fft, config.carrier_format)
        # A turn in each useful symbol is one carrier.
        self._turn_shift = plan.CARRIER_FRAC_BITS + LOOP_FRAC_BITS - ANGLE_BITS
        self._turn_shift -= self._carriers.size.bit_length() - 1
        ((_, fraction),) = polar(steps, peak.correlation)
        self._carrier, self._clock, self._inverted = fraction << self._turn_shift, 0, False
        self._angles: list[Ints] = []
        self._pilot_levels = np.zeros(PILOT_PERIOD, np.int64)
        self._misses = self._tps = self._since_tps = 0
        self.mode: Codes | None = None
        self.cause: Cause | None = None
        """Once it is set, the run is over."""

    @property
    def offsets(self) -> Offsets:
        return Offsets(
            self._carrier >> LOOP_FRAC_BITS, self._clock >> LOOP_FRAC_BITS, self._inverted
        )

    @property
    def pilot_phase(self) -> int:
        return (int(np.argmax(self._pilot_levels)) + self.number) % PILOT_PERIOD

    def _find_pilots(self, bins: Ints) -> None:
        if self.number > plan.LAST_TURN:
            shift, self._inverted, is_found = pilot_place(np.array(self._angles), self.fft)
            self._carrier += shift << (self._turn_shift + ANGLE_BITS)
            self.cause = None if is_found else Cause.NO_PILOTS
            return
        middle = bins[:, (bins.shape[1] - plan.SEARCH_BINS) // 2 :][:, : plan.SEARCH_BINS]
        self._angles.append(levels_and_angles(self._steps, middle, self._config.carrier_format)[1])

    def _weigh_pilot_phases(self, carriers: Ints) -> None:
        """The scattered pilots are stronger than the data, and move on with each symbol."""
        pilots = carriers[:, : carriers.shape[1] // GROUP * GROUP : PILOT_SPACING]
        levels, _ = levels_and_angles(self._steps, pilots, self._config.carrier_format)
        self._pilot_levels += np.roll(levels.reshape(-1, PILOT_PERIOD).sum(axis=0), -self.number)

    def _track(self, turns: Turns) -> None:
        inner = turns.low + turns.high
        (length, common), (_, low), (_, high) = polar(self._steps, inner, turns.low, turns.high)
        slope, is_fast = wrapped(high - low, ANGLE_BITS), self.number < plan.SLOW_FROM
        is_coherent = length > plan.COHERENCE * turns.inner_weight
        if is_coherent or is_fast:
            # The same turn means four times the offset in 2K.
            shift = (0 if self.fft else 2) + plan.FAST_GAIN_BITS * is_fast
            carrier = self._carrier + ((-common if self._inverted else common) << shift)
            self._carrier = wrapped(carrier, plan.CARRIER_BITS + LOOP_FRAC_BITS)
            self._clock = wrapped(self._clock - (slope << shift), plan.CLOCK_BITS + LOOP_FRAC_BITS)
        self._misses = max(self._misses - 1, 0) if is_coherent else self._misses + 1
        if self._misses == plan.MOST_MISSES:
            self.cause = Cause.PILOTS_LOST
        self._see(low=turns.low, high=turns.high, common=common, slope=slope, misses=self._misses)

    def _read_tps(self, bit: int) -> None:
        self._tps = (self._tps << 1 | bit) % (1 << dvbt_tps.TPS_BITS)
        self._since_tps += 1
        self._see(tps_bit=bit)
        if mode := signalled_mode(self._tps, self._config.priority):
            if self.pilot_phase != PILOT_PERIOD - 1 or self.mode not in (None, mode):
                self.cause = Cause.TPS_CHANGED
            self.mode, self._since_tps = mode, 0
        elif self._since_tps == plan.TPS_PATIENCE:
            self.cause = Cause.NO_TPS

    def carriers_in(self, bins: Parts) -> Parts:
        return bins[:, self._carriers.first_bin :][:, : self._carriers.count]

    def take(self, bins: Parts, origin: int) -> None:
        """``bins`` has 0 Hz in its middle."""
        if plan.FIRST_TURN - 1 <= self.number <= plan.LAST_TURN + 1:
            self._find_pilots(bins)
        if self.number >= plan.TRACKS_FROM - 1:
            turns = self._phases.turns(self.carriers_in(bins), origin)
        if plan.PHASE_FROM <= self.number < plan.SENDS_FROM:
            self._weigh_pilot_phases(self.carriers_in(bins))
        if self.number >= plan.TRACKS_FROM:
            self._track(turns)
            self._read_tps(int(turns.tps[0] < 0))
        self.number += 1
