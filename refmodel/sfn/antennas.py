"""How much an antenna weakens each direction in the horizontal plane."""

from dataclasses import dataclass

import numpy as np

from goldcell.refmodel.base.arrays import Reals


@dataclass(frozen=True)
class Pattern:
    degrees: tuple[float, ...]
    """Clockwise from where the antenna points."""
    attenuations_db: tuple[float, ...]

    def attenuation_db(self, degrees: Reals) -> Reals:
        return np.interp(degrees, self.degrees, self.attenuations_db, period=360)


def rooftop(frequency_mhz: float) -> Pattern:
    """The receiving antenna of ITU-R BT.419, in band I, band III, or bands IV and V."""
    if frequency_mhz < 130:
        beam, back, depth = 50, 70, 6
    else:
        beam, back, depth = (27, 60, 12) if frequency_mhz < 350 else (20, 60, 16)
    return Pattern((-back, -beam, beam, back), (depth, 0, 0, depth))


def discrimination_db(pattern: Pattern, bearings: Reals, levels_dbm: Reals) -> Reals:
    """``[point, transmitter]``, with each point's antenna aimed at its strongest signal."""
    aim = np.take_along_axis(bearings, levels_dbm.argmax(axis=1)[:, None], axis=1)
    return pattern.attenuation_db(bearings - aim)
