"""The synchroniser's schedule, thresholds and loop gains."""

from enum import IntEnum

from goldcell.refmodel.frontend.t_carriers.plan import TICKS, carriers_of, guard_ticks

CONTROL_BLOCK = 512
"""Input samples with the same offsets. A block gets those that held as its last but one ended."""

LEAD_IN, DWELL, VERDICT_DELAY = 8192, 81920, 1024
"""Samples of the guard's search: to fill its delay, to fold, and from there until it counts."""
VERDICT = LEAD_IN + DWELL + VERDICT_DELAY
BIN_TICKS = 16
FOLDS = 32, 8
"""Symbols that are folded, by FFT size."""
GUARD_WEIGHTS = 8, 11, 15, 20
"""By guard. They give each hypothesis the same noise, of about 4,400 in I and in Q."""
GUARD_THRESHOLD = 22_000

FIRST_TURN, LAST_TURN = 2, 9
"""Symbols, from the first that is cut, whose turns show where the continual pilots are."""
SEARCH_BINS = 2048
"""The middle ones, which a clock offset disturbs least."""
SEARCH_REACH = 768
MOST_SHIFTS = 63, 255
"""Whole carriers, by FFT size: 280 kHz in an 8 MHz channel."""
SECTOR_BITS = 4
SECTOR_COSINES = 3, 3, 2, 1, 0, -1, -2, -3, -3, -3, -2, -1, 0, 1, 2, 3
PILOT_THRESHOLD = 12
"""The mean size of a pilot's sum. Noise gives 8, and a clean signal 26."""

TRACKS_FROM, PHASE_FROM, SENDS_FROM, SLOW_FROM = 14, 16, 32, 48
FAST_GAIN_BITS = 2
LOOP_FRAC_BITS = 8
"""The loops keep these below the offsets' steps."""
COHERENCE = 80
"""The inner pilots' sum over their weight must exceed it. That is 3/8 of a clean signal's."""
MOST_MISSES = 12
TPS_PATIENCE = 255

CARRIER_BITS, CARRIER_FRAC_BITS = 23, 26
CLOCK_BITS, CLOCK_FRAC_BITS = 15, 24
RATIO_FRAC_BITS, INVERSE_RATIO_FRAC_BITS = 12, 16


class Cause(IntEnum):
    """Why a run of symbols ended."""

    END_OF_INPUT = 0
    NO_PILOTS = 1
    PILOTS_LOST = 2
    NO_TPS = 3
    TPS_CHANGED = 4


def period_bins(guard: int) -> int:
    return (TICKS + guard_ticks(guard)) // BIN_TICKS


def bin_at_verdict(fft: int, guard: int) -> int:
    """The bin of the fold that begins as the search's result counts."""
    return ((DWELL + VERDICT_DELAY) >> carriers_of(fft).tick_bits) // BIN_TICKS % period_bins(guard)


def searched_pilots(fft: int) -> tuple[int, ...]:
    """The continual pilots that no shift takes out of the searched bins, from the middle."""
    carriers = carriers_of(fft)
    offsets = (place - carriers.middle for place in carriers.continual)
    return tuple(offset for offset in offsets if abs(offset) <= SEARCH_REACH)
