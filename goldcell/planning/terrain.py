"""The ground's heights under a network, from SRTM tiles or GeoTIFF files."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.fill import fillnodata
from rasterio.merge import merge
from rasterio.warp import transform

from goldcell.errors import InputError
from goldcell.planning.settings import Settings
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.sfn.diffraction import Heights
from goldcell.refmodel.sfn.places import Places

MAX_CELLS = 64_000_000
_WIDEST_VOID = 50
"""In cells from known ground. What lies deeper counts as missing."""
_LOWEST_M, _HIGHEST_M = -500, 9000
"""Anything else marks a void, whether or not the file says so."""
_DRIVERS = {".hgt": "SRTMHGT", ".hgt.zip": "SRTMHGT", ".tif": "GTiff", ".tiff": "GTiff"}
_METRES = ("", "m", "metre", "meter", "metres", "meters")
_WGS_84 = 4326

Box = tuple[float, float, float, float]
"""West, south, east and north."""


@dataclass(frozen=True)
class Terrain:
    name: str
    heights: Heights
    """``[row, column]`` from the north-west. NaN is unknown."""
    corner: Reals
    cell: Reals
    """Its size east and north, of which the second is negative."""
    geographic: bool

    def cells(self, places: Reals) -> Reals:
        return (places - self.corner) / self.cell - 0.5

    def place(self, cell: Sequence[int] | Reals) -> Reals:
        return self.corner + np.add(cell, 0.5) * self.cell

    def part(self, box: Box) -> tuple[slice, slice]:
        corners = self.cells(np.array([[box[0], box[3]], [box[2], box[1]]]))
        (left, top), (right, bottom) = np.maximum(np.ceil(corners), 0).astype(int)
        return slice(top, bottom), slice(left, right)

    def first_of(self, marked: Any, part: tuple[slice, slice] = np.s_[0:, 0:]) -> str:
        row, column = np.unravel_index(marked.argmax(), marked.shape)
        return _where(self.place([column + part[1].start, row + part[0].start]), self.geographic)


def _tile(east: float, north: float) -> str:
    x, y = math.floor(east), math.floor(north)
    return f"{'NS'[y < 0]}{abs(y):02}{'EW'[x < 0]}{abs(x):03}"


def _where(place: Reals, geographic: bool) -> str:
    if geographic:
        return f"latitude {place[1]:.4f}, longitude {place[0]:.4f} (tile {_tile(*place)})"
    return f"x {place[0]:.0f}, y {place[1]:.0f}"


def no_height(name: str, place: Reals, geographic: bool) -> InputError:
    return InputError(
        f"the terrain {name!r} has no height at {_where(place, geographic)}; add that ground, "
        "narrow the area, or give terrain_fill_m=0 if it is sea"
    )


def _driver(path: Path) -> str | None:
    return next((_DRIVERS[end] for end in _DRIVERS if path.name.lower().endswith(end)), None)


def _open(path: Path) -> Any:
    # With the driver named, a file cannot send GDAL to other files or to the network.
    try:
        with catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            file = rasterio.open(path.absolute(), driver=_driver(path))
    except RasterioError:
        raise InputError(
            f"{str(path)!r} is no GeoTIFF, nor a whole SRTM tile with a name such as N41E000.hgt"
        ) from None
    with ExitStack() as stack:
        stack.enter_context(file)
        if file.transform.b or file.transform.d or not file.transform.e < 0 < file.transform.a:
            raise InputError(f"{str(path)!r} is not placed on a map with north at the top")
        in_metres = (file.units[0] or "").lower() in _METRES
        if file.count != 1 or not in_metres or (file.scales[0], file.offsets[0]) != (1, 0):
            raise InputError(f"{str(path)!r} must have one band, of unscaled heights in metres")
        stack.pop_all()
    return file


def _files(name: str) -> list[Path]:
    path = Path(name)
    try:
        found = sorted(path.iterdir()) if path.is_dir() else [path]
        found = [one for one in found if _driver(one) and one.is_file() and one.name[0] != "."]
    except OSError as error:
        raise InputError(f"cannot read {name!r}: {error.strerror or error}") from None
    if not found:
        raise InputError(f"the terrain {name!r} is no .hgt or .tif file, nor a folder with some")
    return found


def _on_the_map(places: Places, crs: Any, settings: Settings) -> Reals:
    """``[place, 2]`` in the files' own coordinates."""
    code = _WGS_84 if places.geographic else settings.epsg
    if places.geographic and not crs:
        raise InputError(f"the terrain {settings.terrain!r} does not name its projection")
    if not code and crs and crs.is_geographic:
        raise InputError("the terrain is in degrees; give epsg, the projection of x and y")
    east, north = places.east, places.north
    try:
        if code and crs and CRS.from_epsg(code) != crs:
            east, north = transform(CRS.from_epsg(code), crs, east, north)
    except CRSError:
        raise InputError(f"epsg={code} is no known projection") from None
    except Exception:  # GDAL's own errors have no public class
        east = north = np.array([math.nan])
    if not np.isfinite(found := np.column_stack([east, north])).all():
        raise InputError(f"the network lies outside the projection of {settings.terrain!r}")
    return found


def _is_needed(path: Path, first: Any, box: Sequence[float]) -> bool:
    with _open(path) as file:
        if file.crs != first.crs:
            raise InputError(f"{file.name!r} and {first.name!r} are in different projections")
        (west, south, east, north), cell = file.bounds, max(file.res)
    return max(west - box[2], box[0] - east, south - box[3], box[1] - north) <= cell


def _mosaic(files: Sequence[Any], places: Reals, settings: Settings, notes: list[str]) -> Terrain:
    """The box round the places, on the cells of the finest file."""
    name, finest = str(settings.terrain), min(files, key=lambda file: file.res)
    geographic = bool(finest.crs and finest.crs.is_geographic)
    cell, origin = np.array(finest.res), np.array(finest.bounds[:2])
    low, high = places.min(axis=0) - cell, places.max(axis=0) + cell
    if settings.terrain_fill_m is None:
        boxes = np.array([file.bounds for file in files])
        least, most = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        if (outside := ((places < least) | (places > most)).any(axis=1)).any():
            raise no_height(name, places[outside.argmax()], geographic)
        low, high = np.maximum(low, least), np.minimum(high, most)
    low = origin + np.floor((low - origin) / cell + 1e-6) * cell
    counts = np.ceil((high - low) / cell - 1e-6)
    if (coarser := math.ceil(math.sqrt(counts.prod() / MAX_CELLS))) > 1:
        notes.append(f"the terrain is read at one cell in {coarser} each way, to fit in memory")
        cell, counts = cell * coarser, np.maximum(counts // coarser, 1)
    high = low + counts * cell
    heights, _ = merge(files, bounds=(*low, *high), res=tuple(cell), nodata=np.nan, dtype="float32")
    return Terrain(name, heights[0], np.array([low[0], high[1]]), cell * [1, -1], geographic)


def _fill(terrain: Terrain, files: Sequence[Any], fill_m: float | None, notes: list[str]) -> None:
    heights = terrain.heights
    heights[(heights < _LOWEST_M) | (heights > _HIGHEST_M)] = np.nan
    for file in files:
        part = terrain.part(file.bounds)
        if (void := np.isnan(heights[part])).any():
            heights[part] = fillnodata(heights[part].copy(), ~void, _WIDEST_VOID)
            if (filled := void & ~np.isnan(heights[part])).any():
                notes.append(
                    f"{Path(file.name).name!r}: {np.count_nonzero(filled):,} void cells are filled "
                    f"from the ground around them, the first at {terrain.first_of(filled, part)}"
                )
    if fill_m is None or not (missing := np.isnan(heights)).any():
        return
    where = f"the first at {terrain.first_of(missing)}"
    if terrain.geographic:
        rows, columns = (np.arange(0, size, size // 200 + 1) for size in heights.shape)
        sparse = np.argwhere(missing[np.ix_(rows, columns)])
        tiles = sorted({_tile(*terrain.place([columns[x], rows[y]])) for y, x in sparse})
        where = f"in {', '.join(tiles[:20])}{', ...' * (len(tiles) > 20)}" if tiles else where
    notes.append(
        f"the terrain lacks {np.count_nonzero(missing):,} cells, {where}; "
        f"they are filled with ground at {fill_m:g} m"
    )
    heights[missing] = fill_m


def read_terrain(
    settings: Settings, sites: Places, points: Places, warnings: list[str]
) -> tuple[Terrain, Reals, Reals]:
    """Also the cells of the sites, and those of the points."""
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env())
        paths = _files(str(settings.terrain))
        first = stack.enter_context(_open(paths[0]))
        places = [_on_the_map(some, first.crs, settings) for some in (sites, points)]
        ends = np.concatenate(places)
        box = (*ends.min(axis=0), *ends.max(axis=0))
        # A folder may hold more tiles than a process can keep open.
        needed = [path for path in paths if _is_needed(path, first, box)]
        files = [stack.enter_context(_open(path)) for path in needed] or [first]
        try:
            terrain = _mosaic(files, ends, settings, warnings)
        except RasterioError as error:
            cause = " ".join(str(error.__cause__ or error).split())[:200]
            raise InputError(f"cannot read the terrain {settings.terrain!r}: {cause}") from None
        _fill(terrain, files, settings.terrain_fill_m, warnings)
    return terrain, terrain.cells(places[0]), terrain.cells(places[1])
