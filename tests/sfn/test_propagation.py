"""Levels over smooth ground: P.1546, the antennas, and what a receiver needs of them."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from support.paths import DATA
from support.sfn_networks import levels_of

import goldcell
from goldcell.errors import InputError
from goldcell.planning.patterns import read_pattern
from goldcell.planning.scenario import make_scenario, scenario_keys
from goldcell.planning.settings import Settings
from goldcell.refmodel.sfn import hata, p1546
from goldcell.refmodel.sfn.places import Places

MAST = {"x": 0, "y": 0, "power_dbm": 60, "height": 150}
PATTERN = "azimuth,attenuation\n" + "".join(f"{a},{a / 20}\n" for a in range(0, 360, 30))


def test_the_known_answers_of_p1546():
    """They lack the correction for a path's slope, which is 0.07 dB at most."""
    rows = list(csv.DictReader((DATA / "p1546_losses.csv").read_text().splitlines()))
    assert len(rows) == 36
    for row in rows:
        keys = {name: row[name] for name in ("frequency_mhz", "receiver_height_m", "clutter_m")}
        keys["environment"] = row["area"].replace("rural", "open")
        keys["interference_time_percent"] = row["time_percent"]
        mast = MAST | {"height": row["height_m"]}
        _, level = levels_of([mast], [(1000 * float(row["km"]), 0)], **keys)
        assert 60 - level.item() == pytest.approx(float(row["loss_db"]), abs=0.1), row


def test_by_default_a_signal_is_wanted_at_its_median_and_interferes_at_1_per_cent():
    wanted, _ = levels_of([MAST], [(20e3, 0)])
    _, interfering = levels_of([MAST | {"height": 400}], [(85e3, 0)], frequency_mhz=778)
    assert (60 - wanted.item(), 60 - interfering.item()) == pytest.approx((134.6, 156.2), abs=0.1)


@pytest.mark.parametrize("clutter_m", [None, 20])
@pytest.mark.parametrize("frequency_mhz", [50, 600, 3500])
def test_the_loss_has_no_jump_and_starts_from_free_space(frequency_mhz, clutter_m):
    distances, masts = np.geomspace(10, 1.2e6, 1500)[:, None], np.geomspace(1, 3000, 300)
    loss = p1546.path_loss_db(distances, masts, frequency_mhz, 1.5, clutter_m)
    assert np.abs(np.diff(loss, axis=0)).max() < 1
    assert np.abs(np.diff(loss, axis=1)).max() < 2
    over = loss - hata.free_space_db(np.hypot(distances, masts - 1.5), frequency_mhz)
    assert over.min() > -0.06
    assert over[distances[:, 0] < 40].max() < 0


def covered(levels_dbm, late_us, **keys):
    sites = [{"x": 0, "y": 0, "delay": delay, "fixed": True} for delay in (0, late_us)]
    Path("levels.csv").write_text("x,y,tx1 (dBm),tx2 (dBm)\n0,0,{},{}\n".format(*levels_dbm))
    return goldcell.sfn({"transmitter": sites, "levels": "levels.csv"}, **keys).coverage_before


@pytest.mark.parametrize(
    ("levels_dbm", "late_us", "keys", "expected"),
    [
        # Each of noise and interference is 20 dB down, and then 23.
        ((-77.9, -98), 500, {}, 0),
        ((-77.9, -98), 500, {"criterion": "eq-6.2"}, 1),
        ((-74.9, -98), 500, {}, 1),
        # Of an equal echo 2 / 101 may be lost: 8.9 us of 896 past the guard of 28.
        ((-20, -20), 36.8, {}, 1),
        ((-20, -20), 37.0, {}, 0),
        # PP4 reaches 66.5 us, PP7 33.25, and DVB-T 261.3.
        ((-20, -35), 66, {}, 1),
        ((-20, -35), 67, {}, 0),
        ((-20, -35), 34, {"pilot_pattern": "pp7"}, 0),
        ((-20, -38), 261, {"standard": "dvb-t"}, 1),
        ((-20, -38), 262, {"standard": "dvb-t"}, 0),
        # 95 % of the places cost 9.0 dB against noise, and 12.8 against interference.
        ((-68.9, -200), 0, {"location_percent": 95}, 1),
        ((-69.0, -200), 0, {"location_percent": 95}, 0),
        ((-20, -52.9), 500, {"location_percent": 95}, 1),
        ((-20, -52.7), 500, {"location_percent": 95}, 0),
    ],
)
def test_points_worked_by_hand(levels_dbm, late_us, keys, expected):
    assert covered(levels_dbm, late_us, **keys) == expected


@pytest.mark.slow
@pytest.mark.parametrize(("level_db", "delay"), [(-6, 3), (-6, 6), (-3, 3)])
def test_an_echo_past_the_guard_costs_what_it_costs_the_simulated_link(level_db, delay):
    """The link runs on samples, so it knows nothing of the planner's weighting.

    It needs 0.2, 0.4 and 0.5 dB more than the planner says, and each search is good to 0.15 dB.
    """
    mode = {"standard": "dvb-t", "fft": "2k", "guard": "1/32"}

    def required_db(echo_db, echo_delay):
        link = mode | {"modulation": "16qam", "rate": "1/2", "estimator": "ideal"}
        link |= {"channel": "echo", "echo_level_db": echo_db, "echo_delay": echo_delay}
        return goldcell.ber(target_ber=2e-3, precision=0.15, workers=1, **link).required_cn_db

    window = Settings.from_keys(mode).window
    kept = 1 - float(window.lost(delay * window.guard_ns))
    # The margin is that of the same ripple with no interference.
    margin_db = required_db(level_db + 10 * math.log10(kept), 0.9)
    measured_db = required_db(level_db, delay)
    assert measured_db > margin_db + 0.8
    first_dbm = -78 - margin_db + measured_db - 10 * math.log10(1 + 10 ** (level_db / 10))
    for more_db, expected in ((-0.7, 0), (0, 1)):
        levels = first_dbm + more_db, first_dbm + more_db + level_db
        assert covered(levels, delay * 7, margin_db=margin_db, **mode) == expected


def test_a_bearing_on_the_ellipsoid():
    # Flinders Peak to Buninyong is 306 degrees 52' 05", and back 127 degrees 10' 25".
    ends = Places(
        np.array([144.42486789, 143.92649553]), np.array([-37.95103342, -37.65282114]), True
    )
    bearings = ends.bearings_of(ends) % 360
    assert (bearings[0, 1], bearings[1, 0]) == pytest.approx((306.868, 127.174), abs=0.001)


def test_a_pattern_turns_clockwise_from_the_azimuth():
    Path("panel.csv").write_text(PATTERN)
    places = [(9e3, 0), (0, -9e3), (-9e3, 0), (0, 9e3), (9e3, 9e3)]
    aimed = levels_of([MAST | {"pattern": "panel.csv", "azimuth": 90}], places)
    for plain, weakened in zip(levels_of([MAST], places), aimed, strict=True):
        assert (plain - weakened).ravel() == pytest.approx([0, 4.5, 9, 13.5, 15.75])


def test_patterns_are_named_from_the_file_that_names_them():
    Path("net/sites").mkdir(parents=True)
    for name in ("net/a.csv", "net/sites/b.csv"):
        Path(name).write_text(PATTERN)
    Path("net/sites/all.csv").write_text(
        "x,y,erp_w,height,Pattern,Azimuth (°)\n0,900,1,30,b.csv,120\n0,0,1,30,Omni,\n5,0,1,30,,\n"
    )
    Path("net/net.toml").write_text(
        'frequency_mhz = 600\ntransmitters = "sites/all.csv"\nreceiver_pattern = "a.csv"\n'
        "area.spacing_m = 2000\n"
        '[[transmitter]]\nx = 1\ny = 1\nerp_w = 1\nheight = 30\npattern = "a.csv"'
    )
    scenario = make_scenario(scenario_keys(Path("net/net.toml")))
    found = [(one.pattern, one.azimuth) for one in scenario.transmitters]
    assert found == [("net/a.csv", 0), ("net/sites/b.csv", 120), (None, 0), (None, 0)]
    assert scenario.warnings == []


@pytest.mark.parametrize(("frequency_mhz", "depths"), [(600, [8, 16]), (200, [12 * 13 / 33, 12])])
def test_a_rooftop_antenna_is_aimed_at_the_strongest(frequency_mhz, depths):
    angles = np.radians([210, 170, 160, 0])
    sites = [MAST | {"x": 9e3 * math.sin(a), "y": 9e3 * math.cos(a)} for a in angles]
    sites[1]["power_dbm"] = 61
    plain, aimed = (
        levels_of(sites, [(0, 0)], frequency_mhz=frequency_mhz, receiver_pattern=name)
        for name in ("omni", "bt419")
    )
    assert np.subtract(plain, aimed).ravel() == pytest.approx([depths[0], 0, 0, depths[1]] * 2)


def pattern_of(text):
    Path("p.csv").write_text(text)
    return read_pattern(Path("p.csv"), warnings := []), warnings


@pytest.mark.parametrize(
    ("heading", "front", "rest"),
    [
        ("Attenuation (dB)", "0", "20"),
        ("Gain (dBi)", "12,5", "-7,5"),
        ("Relative field", "1", "0,1"),
    ],
)
def test_the_forms_of_a_pattern(heading, front, rest):
    rows = "".join(f"{a};{rest if a else front}\n" for a in range(-180, 181, 45))
    pattern, warnings = pattern_of(f"Panel 7\nAngle (°);{heading}\n{rows}")
    assert pattern.attenuation_db(np.array([0, 9, 351, 180])) == pytest.approx([0, 4, 4, 20])
    assert warnings == []


@pytest.mark.parametrize("row", ["", "60,\n"])
def test_a_gap_in_a_pattern_is_filled_and_named(row):
    pattern, (warning,) = pattern_of(PATTERN.replace("60,3.0\n", row))
    assert pattern.attenuation_db(60) == 3
    assert warning.startswith("'p.csv': gaps")
    assert warning.endswith("between 30 and 90 degrees")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (PATTERN.partition("210")[0], "gap between 180 and 360 degrees"),
        (PATTERN + "360,1\n", "row 14: 0 degrees already has another value"),
        (PATTERN.replace("1.5", "-1.5"), "row 3, column 'attenuation'"),
        (PATTERN.replace("attenuation", "level"), "one of attenuation, gain and field"),
        ("azimuth,gain\n0,\n", "no direction has a value"),
    ],
)
def test_a_bad_pattern(text, named):
    with pytest.raises(InputError, match=f"p.csv.*{named}"):
        pattern_of(text)


def test_keys_without_effect_are_named():
    keys = {"frequency_mhz": 600, "area.spacing_m": 9000, "clutter_m": 15}
    warnings = make_scenario(keys | {"transmitter": [MAST | {"azimuth": 5}]}).warnings
    assert [text.partition(" has no")[0] for text in warnings] == [
        "clutter_m",
        "the azimuth of 'tx1'",
    ]
