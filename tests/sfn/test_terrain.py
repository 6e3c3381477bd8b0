"""Terrain: its files, the effective heights and the diffraction."""

import math
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform
from scipy.special import fresnel
from support.sfn_networks import levels_of, scenario_at

from goldcell.errors import InputError
from goldcell.planning import terrain
from goldcell.planning.scenario import make_scenario
from goldcell.refmodel.sfn.diffraction import EARTH_M, knife_edge_db, paths_over

MAST = {"x": 0, "y": 0, "power_dbm": 60, "height": 150}
SITE = {"lon": 0.75, "lat": 41.5, "power_dbm": 60, "height": 150}
AXIS = np.arange(-200, 201) * 100.0
WAVELENGTH_M = 299.792458 / 600


def geotiff(heights, west=-20_050, north=20_050, name="ground.tif", **more):
    heights = np.broadcast_to(heights, (401, 401)).astype(np.float32)
    place = rasterio.Affine(100, 0, west, 0, -100, north)
    about = {"width": 401, "height": 401, "count": 1, "dtype": "float32", "crs": "EPSG:25831"}
    with rasterio.open(name, "w", transform=place, **about | more) as file:
        file.write(heights, 1)
    return name


def tile(name, heights):
    Path("srtm").mkdir(exist_ok=True)
    np.broadcast_to(heights, (1201, 1201)).astype(">i2").tofile(f"srtm/{name}.hgt")


def nu(top_m, near_m, far_m, start_m, end_m):
    """P.526's equation 26, with the Earth's bulge."""
    sight = (start_m * far_m + end_m * near_m) / (near_m + far_m)
    over = top_m + near_m * far_m / (2 * EARTH_M) - sight
    return over * math.sqrt(2 / WAVELENGTH_M * (1 / near_m + 1 / far_m))


def exact_db(nu):
    """Its equation 30."""
    sine, cosine = fresnel(nu)
    return -20 * math.log10(math.hypot(1 - cosine - sine, cosine - sine) / 2)


def test_the_knife_edge_follows_the_fresnel_integrals():
    for value in np.linspace(-0.7, 20, 50):
        assert knife_edge_db(value) == pytest.approx(exact_db(value), abs=0.15)
    assert knife_edge_db(-0.8) == 0


@pytest.mark.parametrize("top_m", [128, 140, 200, 900])
@pytest.mark.parametrize("way", [(1, 0), (-1, 0.5), (0, 1), (-0.3, -1)])
def test_one_knife_edge_gives_the_closed_form(top_m, way):
    """It stands before the ground that sets the effective height."""
    ridge = np.where(np.abs(AXIS) == 1000, top_m, 0)
    name = geotiff(ridge if abs(way[0]) == 1 else ridge[:, None])
    places, stretch = [np.multiply(way, 8000)], math.hypot(*way)
    flat, hilly = (
        levels_of([MAST], places, receiver_height_m=30, **keys)[0]
        for keys in ({}, {"terrain": name})
    )
    expected = exact_db(nu(top_m, 1000 * stretch, 7000 * stretch, 150, 30))
    assert expected > 1
    assert (flat - hilly).item() == pytest.approx(expected, abs=0.15)


def test_two_edges_count_as_one_where_their_horizons_meet():
    ground = np.zeros((1, 101), np.float32)
    ground[0, [20, 80]] = 300
    ends = np.zeros(2), np.array([[100.0, 0]])
    paths = paths_over(ground, *ends, np.array([1000.0]), (100.0, 100.0), 600)
    assert paths.diffraction_db == pytest.approx(exact_db(nu(600, 500, 500, 100, 100)), abs=0.15)


@pytest.mark.parametrize("propagation", ["p1546", "okumura-hata"])
def test_flat_terrain_gives_the_result_without_terrain(propagation):
    tile("N41E000", 700)
    tile("N41E001", 700)
    places = np.random.default_rng(1).uniform([0, 41], [2, 42], (200, 2)).tolist()
    places += [(0.75, 41.5), (0.7501, 41.5), (2, 42), (0, 41)]
    sites, keys = [SITE, SITE | {"lon": 0.01, "height": 5}], {"propagation": propagation}
    over = levels_of(sites, places, terrain="srtm", **keys)
    assert np.allclose(over, levels_of(sites, places, **keys), rtol=0, atol=1e-6)


def test_a_mast_on_a_hill_is_as_high_as_both():
    hill = geotiff(100 + np.maximum(300 - np.hypot(AXIS, AXIS[:, None]), 0))
    places = [(19e3, 0), (-5e3, 6e3)]
    tall = levels_of([MAST | {"height": 450}], places)
    assert np.allclose(levels_of([MAST], places, terrain=hill), tall, rtol=0, atol=0.01)


def test_the_effective_height_is_over_the_ground_from_3_to_15_km():
    slope = np.arange(0, -301, -1, dtype=np.float32)[None]
    places = np.array([[300.0, 0], [100, 0]])
    paths = paths_over(slope, np.zeros(2), places, places[:, 0] * 100, (50.0, 10.0), 600)
    assert paths.effective_m == pytest.approx([50 + 90, 50 + 60], abs=0.6)


def test_places_are_projected_onto_the_terrain():
    """The hill lies under the mast alone, so a slip of a cell would show."""
    (x,), (y,) = transform("EPSG:4326", "EPSG:25831", [0.75], [41.5])
    peak = np.where(np.hypot(AXIS, AXIS[:, None]) == 0, 300, 0)
    name, tall = geotiff(peak, x - 20_050, y + 20_050), {"height": 450}
    over = levels_of([SITE], [(0.9, 41.6)], terrain=name)
    assert np.allclose(over, levels_of([SITE | tall], [(0.9, 41.6)]), rtol=0, atol=0.01)

    heights = np.zeros((1201, 1201))
    heights[600, 900] = 300
    tile("N41E000", heights)
    with zipfile.ZipFile("N41E000.hgt.zip", "w") as packed:
        packed.write("srtm/N41E000.hgt", "N41E000.hgt")
    mast, places = MAST | {"x": x, "y": y}, [(x + 9e3, y + 9e3)]
    over = levels_of([mast], places, terrain="N41E000.hgt.zip", epsg=25831)
    assert np.allclose(over, levels_of([mast | tall], places), rtol=0, atol=0.01)
    with pytest.raises(InputError, match="give epsg"):
        scenario_at([mast], places, terrain="srtm")


@pytest.mark.parametrize("place", [(1.5, 41.5), (2.5, 41.5)], ids=["at the end", "on the way"])
def test_a_missing_tile_is_refused_or_filled_and_named(place):
    tile("N41E000", 0)
    if place[0] > 2:
        tile("N41E002", 0)
    with pytest.raises(InputError, match=r"no height at .*\(tile N41E001\)"):
        scenario_at([SITE], [place], terrain="srtm")
    filled = {"terrain": "srtm", "terrain_fill_m": 0}
    assert "cells, in N41E001; they are" in scenario_at([SITE], [place], **filled).warnings[0]
    assert np.allclose(levels_of([SITE], [place], **filled), levels_of([SITE], [place]))


def test_a_folder_has_one_projection():
    tile("N41E000", 0)
    geotiff(0, name="srtm/more.tif")
    with pytest.raises(InputError, match="different projections"):
        scenario_at([SITE], [(0.5, 41.5)], terrain="srtm")


def test_tiles_of_another_place_are_no_terrain():
    tile("S05W070", 0)
    with pytest.raises(InputError, match="tile N41E000"):
        scenario_at([SITE], [(0.5, 41.5)], terrain="srtm")
    filled = scenario_at([SITE], [(0.5, 41.5)], terrain="srtm", terrain_fill_m=0)
    assert "in N41E000" in filled.warnings[0]


def test_a_void_is_filled_and_named():
    heights, places = np.full((1201, 1201), 400), [(0.95, 41.5), (0.75, 41.6)]
    heights[595:605, 960:970] = -32768
    tile("N41E000", heights)
    (warning,) = scenario_at([SITE], places, terrain="srtm").warnings
    assert warning.startswith("'N41E000.hgt': 70 void cells are filled")
    assert "latitude 41.5042, longitude 0.8000" in warning
    assert np.allclose(levels_of([SITE], places, terrain="srtm"), levels_of([SITE], places))


@pytest.mark.parametrize("void", [np.nan, -9999])
def test_a_wide_void_is_refused(void):
    name = geotiff(np.where((AXIS > 2000) & (AXIS < 15_000), void, 50))
    with pytest.raises(InputError, match=r"no height at x \d+, y 0"):
        scenario_at([MAST], [(19e3, 0)], terrain=name)


def test_terrain_that_is_too_large_is_thinned(monkeypatch):
    monkeypatch.setattr(terrain, "MAX_CELLS", 5000)
    places, name = [(19e3, 19e3)], geotiff(80)
    assert "one cell in 3" in scenario_at([MAST], places, terrain=name).warnings[0]
    assert np.allclose(levels_of([MAST], places, terrain=name), levels_of([MAST], places))


def test_an_area_that_a_hill_outreaches_is_named():
    hill = geotiff(np.maximum(300 - np.hypot(AXIS, AXIS[:, None]), 0))
    keys = {"frequency_mhz": 600, "terrain": hill, "area.spacing_m": 500, "area.west": 0}
    scenario = make_scenario(keys | {"transmitter": [MAST | {"power_dbm": 40, "height": 20}]})
    assert scenario.warnings[0].endswith("widen it with area.east, area.south, area.north")


def test_what_is_no_terrain():
    Path("text.tif").write_text("heights")
    Path("N41E000.hgt").write_bytes(bytes(1000))
    Path("cut.tif").write_bytes(Path(geotiff(5)).read_bytes()[:100_000])
    for name, named in [
        ("absent", "no .hgt or .tif file"),
        ("text.tif", "no GeoTIFF"),
        ("N41E000.hgt", "nor a whole SRTM tile"),
        ("cut.tif", "cannot read the terrain"),
        (geotiff(5, name="photo.tif", count=3), "one band"),
    ]:
        with pytest.raises(InputError, match=named):
            scenario_at([MAST], [(900, 0)], terrain=name)
