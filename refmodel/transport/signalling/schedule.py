"""Which T2 frames carry a PLP, and which of their cells (EN 302 755, sections 6.5 and 8.3.6)."""

from typing import NamedTuple

import numpy as np

from goldcell.refmodel.base.arrays import Order
from goldcell.refmodel.transport.signalling import l1


class Cadence(NamedTuple):
    frames: int
    """The standard's P_I: the T2 frames that share an interleaving frame."""
    interval: int
    """Its I_JUMP."""
    first: int

    @staticmethod
    def of(plp: l1.Values) -> "Cadence":
        frames = plp["time_il_length"] if plp["time_il_type"] else 1
        return Cadence(max(frames, 1), max(plp["frame_interval"], 1), plp["first_frame_idx"])

    @property
    def period(self) -> int:
        """The T2 frames from one interleaving frame to the next."""
        return self.frames * self.interval

    def part_in(self, frame: int) -> int | None:
        """Which part of an interleaving frame lies in that T2 frame, if any does."""
        count, skipped = divmod(frame - self.first, self.interval)
        return None if skipped else count % self.frames


def slices_of(common: l1.Values, plp: l1.Values) -> int:
    return common["sub_slices_per_frame"] if plp["plp_type"] == l1.PLP_TYPE_2 else 1


def cell_addresses(start: int, length: int, interval: int, count: int) -> Order:
    """Of ``count`` sub-slices, in order."""
    return np.add.outer(start + interval * np.arange(count), np.arange(length)).ravel()
