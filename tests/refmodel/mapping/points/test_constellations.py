"""The named constellations, and the floating-point demappers on them."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.point_sets import every_named, random_points

import goldcell
from goldcell.errors import InputError
from goldcell.refmodel.chains.transmit_stages.config import MapperConfig
from goldcell.refmodel.mapping.points.config import ConstellationKeys
from goldcell.refmodel.mapping.qam import floating
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation
from goldcell.refmodel.standards.named_points import named_points

DATA = Path(__file__).parents[3] / "data"


def cells_of(points, count, cn_db):
    arrays = Trial.draw(points, "rayleigh", 0, range(1), count, 0).received(cn_db)
    return arrays["y"], arrays["h"], arrays["noise_var"]


def test_every_constellation_has_unit_power_and_max_log_equals_an_exhaustive_search():
    assert len(every_named()) > 110
    for points, keys in every_named().items():
        assert np.mean(np.abs(points.points) ** 2) == pytest.approx(1, abs=8e-4), keys
        cells = cells_of(points, 24, 3 * points.bits)
        wanted = floating.plain_maxlog_llrs(points, *cells)
        np.testing.assert_allclose(floating.maxlog_llrs(points, *cells), wanted, atol=1e-7)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "bpsk"},
        {"modulation": "bpsk", "standard": "nr"},
        {"modulation": "32apsk"},
        {"modulation": "1024qam", "standard": "atsc3"},
        {"modulation": "64qam", "standard": "wifi", "rotation": True},
        {"constellation": random_points(0, 3)},
    ],
)
@pytest.mark.parametrize("cn_db", [0, 45])
def test_exact_informed_and_genie_llrs_equal_their_definitions(keys, cn_db):
    points, rng = ConstellationKeys(**keys).points, np.random.default_rng(1)
    cells = cells_of(points, 130, cn_db)
    apriori = 4 * rng.normal(size=(1, 130, points.bits))
    words = rng.integers(points.size, size=(1, 130))
    for name, extra in ("exact", None), ("exact", apriori), ("maxlog", apriori), ("genie", words):
        fast, plain = (getattr(floating, f"{x}{name}_llrs") for x in ("", "plain_"))
        wanted = plain(points, *cells, extra)
        np.testing.assert_allclose(fast(points, *cells, extra), wanted, atol=1e-6)


@pytest.mark.parametrize("modulation", MODULATIONS)
def test_the_label_rules_give_the_tables_of_t2_and_of_srsran(modulation):
    t2 = Constellation(modulation, True)
    np.testing.assert_allclose(named_points(modulation).rotated(True).points, t2.points)
    table = np.array(json.loads((DATA / "nr-qam.json").read_text())[modulation]) @ [1, 1j]
    np.testing.assert_allclose(named_points(modulation, "nr").points, table * t2.scale)


def test_wifi_has_the_levels_of_802_11a_with_the_first_half_of_a_label_on_i():
    levels = np.array([-7, -5, -1, -3, 7, 5, 1, 3])
    wanted = (levels[:, None] + 1j * levels).ravel() / np.sqrt(42)
    np.testing.assert_allclose(named_points("64qam", "wifi").points, wanted)
    assert named_points("bpsk", "wifi").values == (-1, 1)


def test_atsc_has_q_on_its_first_bit():
    assert named_points("qpsk", "atsc3").axes == ((1,), (0,))
    points = named_points("1024qam", "atsc3", "3/15")
    assert points.axes == ((1, 3, 5, 7, 9), (0, 2, 4, 6, 8))
    assert points.values[0b10_00_00_00_01] == pytest.approx(0.9459 - 1.4299j)


@pytest.mark.parametrize(
    ("keys", "ratios"),
    [
        ({"modulation": "16apsk"}, [3.15]),
        ({"modulation": "32apsk"}, [2.84, 5.27]),
        ({"modulation": "32apsk", "rate": "9/10"}, [2.53, 4.3]),
        ({"modulation": "16apsk", "rate": "90/180"}, [2.19]),
        ({"modulation": "32apsk", "standard": "dvb-s2x", "rate": "2/3"}, [2.85, 5.55]),
        ({"modulation": "32apsk", "rate": "2/3", "frame": "short"}, [2.84, 5.54]),
    ],
)
def test_the_rate_chooses_the_rings(keys, ratios):
    radii = np.abs(ConstellationKeys(**keys).points.points)
    assert np.unique(np.round(radii / radii.min(), 2))[1:].tolist() == ratios


def test_only_the_qam_of_t2_and_ngh_is_rotated_by_default():
    assert ConstellationKeys().rotation
    assert ConstellationKeys(standard="dvb-ngh").rotation
    for keys in {"modulation": "1024qam"}, {"standard": "nr"}, {"constellation": [1, -1]}:
        assert ConstellationKeys(**keys).rotation is False


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"modulation": "16apsk", "rate": "1/2"}, "16apsk has no rate 1/2"),
        ({"modulation": "8psk", "standard": "wifi"}, "wifi has no modulation 8psk"),
        ({"standard": "atsc3", "rate": "3/4"}, "has no rate 3/4"),
        ({"rate": "4/3"}, "a fraction below 1"),
        ({"constellation": [1, -1], "modulation": "8psk"}, "leave modulation out"),
    ],
)
def test_keys_that_name_no_points_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        ConstellationKeys(**keys)


def test_the_mapper_gives_each_label_its_point_and_fits_the_largest_in_its_port():
    mapper = goldcell.core("mapper", standard="atsc3", modulation="16qam", rate="3/15")
    cells = mapper(words=[0, 3, 4, 8, 15]).arrays["cells"].ravel()
    wanted = [0.362 + 0.5534j, 1.1 + 0.594j, -0.362 + 0.5534j, 0.362 - 0.5534j, -1.1 - 0.594j]
    np.testing.assert_allclose(cells, wanted)
    for keys in every_named().values():
        config = MapperConfig(**keys)
        assert config.ports[1].to_data(config.points.points)[1] == 0, keys
