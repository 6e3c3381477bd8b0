"""The level of each transmitter at each test point, behind the receiving antenna."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from goldcell.errors import InputError
from goldcell.planning.patterns import read_pattern
from goldcell.planning.points import Points
from goldcell.planning.propagation import path_loss_db
from goldcell.planning.settings import CINR, OMNI, P1546, ROOFTOP, Settings
from goldcell.planning.transmitters import Transmitter, places_of
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.sfn.antennas import Pattern, discrimination_db, rooftop
from goldcell.refmodel.sfn.diffraction import paths_over
from goldcell.refmodel.sfn.hata import free_space_db


def _receiving_pattern(settings: Settings, warnings: list[str]) -> Pattern | None:
    if settings.receiver_pattern == OMNI:
        return None
    if settings.receiver_pattern != ROOFTOP:
        return read_pattern(Path(settings.receiver_pattern), warnings)
    if settings.frequency_mhz is None:
        raise InputError(f"receiver_pattern={ROOFTOP} needs frequency_mhz")
    return rooftop(settings.frequency_mhz)


class Levels:
    def __init__(
        self,
        settings: Settings,
        transmitters: Sequence[Transmitter],
        points: Points,
        warnings: list[str],
    ) -> None:
        self._settings, self._transmitters, self._points = settings, transmitters, points
        self._sites, self._antenna = places_of(transmitters), _receiving_pattern(settings, warnings)
        predicts = points.levels_dbm is None
        files = dict.fromkeys(one.pattern for one in transmitters if one.pattern and predicts)
        self._patterns = {file: read_pattern(Path(file), warnings) for file in files}
        self._ground = None
        if settings.terrain and predicts:
            from goldcell.planning.terrain import read_terrain  # GDAL is slow to load

            self._ground = read_terrain(settings, self._sites, points.places, warnings)

    def at(self, rows: slice, distance_m: Reals) -> tuple[Reals, Reals]:
        """``[point, transmitter]`` in dBm: as a wanted signal, and as an interfering one."""
        if self._points.levels_dbm is None:
            wanted, interfering = self._predicted(rows, distance_m)
        else:
            wanted = interfering = self._points.levels_dbm[rows].astype(np.float64)
        gain: Reals | float = self._settings.receiver_gain_db
        if self._antenna:
            bearings = self._points.places.at(rows).bearings_of(self._sites)
            gain = gain - discrimination_db(self._antenna, bearings, wanted)
        return wanted + gain, interfering + gain

    def _radiated_dbm(self, rows: slice) -> Reals:
        places = self._points.places.at(rows)
        eirp = np.tile([one.eirp_dbm for one in self._transmitters], (len(places), 1))
        if self._patterns:
            bearings = self._sites.bearings_of(places)
            for index, one in enumerate(self._transmitters):
                if one.pattern:
                    turned = bearings[index] - one.azimuth
                    eirp[:, index] -= self._patterns[one.pattern].attenuation_db(turned)
        return eirp

    def _over_terrain(self, rows: slice, distance_m: Reals) -> tuple[Reals, Reals]:
        """The masts' effective heights, and the diffraction."""
        from goldcell.planning.terrain import no_height

        assert self._ground
        assert self._settings.frequency_mhz
        (terrain, sites, places), found = self._ground, np.empty((2, *distance_m.shape))
        for index, one in enumerate(self._transmitters):
            paths = paths_over(
                terrain.heights,
                sites[index],
                places[rows],
                distance_m[:, index],
                (one.height_m, self._settings.receiver_height_m),
                self._settings.frequency_mhz,
            )
            if paths.unknown is not None:
                raise no_height(terrain.name, terrain.place(paths.unknown), terrain.geographic)
            found[:, :, index] = paths.effective_m, paths.diffraction_db
        return found[0], found[1]

    def _predicted(self, rows: slice, distance_m: Reals) -> tuple[Reals, Reals]:
        settings, eirp = self._settings, self._radiated_dbm(rows)
        masts, diffraction = np.array([one.height_m for one in self._transmitters]), None
        if self._ground:
            masts, diffraction = self._over_terrain(rows, distance_m)

        def level(time_percent: int) -> Reals:
            loss = path_loss_db(settings, distance_m, masts, time_percent)
            if diffraction is None:
                return eirp - loss
            assert settings.frequency_mhz
            free = free_space_db(np.maximum(distance_m, 1), settings.frequency_mhz)
            return eirp - np.maximum(loss + diffraction, np.minimum(loss, free))

        wanted, varies = level(50), (settings.propagation, settings.criterion) == (P1546, CINR)
        return wanted, level(settings.interference_time_percent) if varies else wanted
