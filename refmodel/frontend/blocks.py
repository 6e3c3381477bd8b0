"""What a front end hands to a back end."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.channel.resampling import Recording
from goldcell.refmodel.frontend.demodulator import Symbols
from goldcell.refmodel.frontend.estimation.delay_profile import Profile
from goldcell.refmodel.frontend.log import ReceptionLog
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.t2_modes import T2Mode
from goldcell.refmodel.transport.signalling import l1


class Capture(NamedTuple):
    """A recording, and the channel width at which it is read."""

    recording: Recording
    bandwidth: str
    step: float
    """The recording's samples for each of the signal's own, with a true clock."""
    rate: float
    """The recording's samples in a second."""
    centre_hz: float
    """The frequency in the user's file that is at 0 Hz here."""
    estimator: str
    log: ReceptionLog


class Reading(NamedTuple):
    """The signal in one recording, over some symbols."""

    begins: float
    seconds: float
    carrier_offset_hz: float
    clock_offset_ppm: float
    inverted: bool
    noise_ratio: float
    sample_seconds: float
    spectrum: NDArray[np.float64]
    profile: Profile

    @staticmethod
    def of(capture: Capture, symbols: Symbols, rows: range) -> "Reading":
        tuning, found = symbols.lock.tuning, symbols.estimate
        length = found.profile.shape.length
        return Reading(
            symbols.lock.later(rows.start * length).place / capture.rate,
            len(rows) * length * capture.step / capture.rate,
            capture.centre_hz + tuning.cycles * capture.rate * (-1 if tuning.inverted else 1),
            (tuning.step / capture.step - 1) * 1e6,
            tuning.inverted,
            found.noise_var / found.power,
            capture.step / capture.rate,
            symbols.spectrum,
            found.profile,
        )


class Selection(NamedTuple):
    """The PLPs that a T2 frame lists, and those of them that are wanted."""

    plps: dict[int, l1.Values]
    main: int
    """The one that the report's mode, its picture and the dump are of."""
    outputs: dict[int, int | None]
    """Each PLP that is written, with the common PLP that is merged into it."""

    @property
    def decoded(self) -> set[int]:
        return {n for pair in self.outputs.items() for n in pair if n is not None}


@dataclass(frozen=True)
class InterleavingFrame:
    plp: int
    mode: T2Mode
    blocks: int
    period: int
    """The T2 frames from this one to the PLP's next."""
    gain: float = field(default=1.0, compare=False)
    """The most by which its cells were scaled up, so that all have the same noise."""


@dataclass(frozen=True)
class Block:
    """A row of ``y`` and ``h`` is a DVB-T symbol, or a de-interleaved FEC block of a T2 frame.

    With several ``contents``, their FEC blocks lie end to end, and each takes whole rows.
    """

    mode: T2Mode | TSignal
    keys: dict[str, Any]
    """The whole signal's, as a transmitter takes them."""
    y: Cells
    h: Cells
    noise_var: float
    first: int
    """In DVB-T, the first row's number in its superframe."""
    follows: bool
    """Whether it carries on from the block before, with nothing lost between."""
    start_seconds: float
    seconds: float
    """Both are of the whole T2 frame or DVB-T superframe."""
    readings: dict[int, Reading]
    """By the number of the recording."""
    selection: Selection | None = None
    contents: tuple[InterleavingFrame, ...] = ()
    """Those that end in this T2 frame. If the recording does too, the last may be short."""
    intact: frozenset[int] = frozenset()
    """The PLPs that have lost nothing, even if the block does not follow."""
