"""Scenarios and tables as people save them, and the mistakes that they make."""

import json
from pathlib import Path

import numpy as np
import pytest

import goldcell
from goldcell.errors import InputError
from goldcell.planning.quantities import POPULATION, TRANSMITTER
from goldcell.planning.scenario import make_scenario, scenario_keys

SCENARIO = 'frequency_mhz = 600\ntransmitters = "sites.csv"\npopulation = "people.csv"\n'
SITES = """\
name,latitude,longitude,power_w,height_m,max_delay_us,fixed
Alpicat,41.5,0.625,1500,60,,yes
Montmeneu,41.25,-0.5,2.5,120,40.5,
"""
PEOPLE = "latitude,longitude,population\n41.4,0.1,138956\n41.3,0.2,12\n"


def settled(scenario=SCENARIO, sites=SITES, people=PEOPLE, levels="", **keys):
    Path("net").mkdir(exist_ok=True)
    files = {"net.toml": scenario, "sites.csv": sites, "people.csv": people, "levels.csv": levels}
    for name, text in files.items():
        Path("net", name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return make_scenario(scenario_keys(Path("net/net.toml")) | keys)


def test_a_clean_file():
    first, second = settled().transmitters
    assert (first.name, first.north, first.east, first.height_m) == ("Alpicat", 41.5, 0.625, 60)
    assert first.eirp_dbm == pytest.approx(61.761, abs=1e-3)
    assert [*first.choices_ns] == [0]
    assert second.choices_ns == range(-84_000, 40_001, 1000)


@pytest.mark.parametrize(
    "sites",
    [
        b"\xef\xbb\xbf" + SITES.replace("\n", "\r\n").encode(),
        SITES.replace(",", "\t").encode("utf-16"),
        SITES.replace(",", ";").replace(".", ","),
        "sep=;\n" + SITES.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
        SITES.replace("1500", '"1,500"'),
        SITES.replace("1500", "1\xa0500"),
        "Sites of the north, by name,,,\n,,,\n" + SITES.replace("\n", ",,\n") + ",,,,\n\n# end\n",
        SITES.replace(",", " , ").replace("yes", "TRUE"),
        "Site;Lat (°);LONG;EIRP [kW];Antenna height (km);Max delay (µs);Fixed\n"
        "Alpicat;41°30'N;0°37'30\" E;1,5;0,06;;x\n"
        "Montmeneu;N 41,25;0 30 W;0,0025;0,12;40,5;\n".encode("cp1252"),
        "fixed,height,power,lon,lat,name,max delay\n"
        "1,60 m,1.5 kW,6.25E-1,41.5,Alpicat,\n0,120m,2500 mW,\u22120.5,+41.25,Montmeneu,40500 ns",
    ],
)
def test_transmitters_as_spreadsheets_save_them(sites):
    for found, clean in zip(settled(sites=sites).transmitters, settled().transmitters, strict=True):
        assert vars(found) == vars(clean) | {"eirp_dbm": pytest.approx(clean.eirp_dbm)}


@pytest.mark.parametrize(
    "people",
    [
        'Town,Lat,Lon,Inhabitants\n"Lleida, city",41.4,0.1,"138,956"\n#2,41.3,0.2,12\n',
        "lat;lon;Population (2021)\n41,4;0,1;138.956\n41,3;0,2;12\n",
        "lat;lon;pop\n41.4;0.1;138'956\n41.3;0.2;12\n",
        "id town lat lon pop region code\n1 A 41.4 0.1 138956 N 7\n2 B 41.3 0.2 12 S 8\n",
        "# Town name, lat (°), lon (°), pop\nLleida,41.4,0.1,138956\nB,41.3,0.2,12\n",
        "# lat lon population\n41.4 0.1 1.38956e5\n41.3 0.2 12\n",
    ],
)
def test_people_as_spreadsheets_save_them(people):
    points = settled(people=people).points
    assert points.weights.tolist() == [138956, 12]
    assert points.places.north.tolist() == [41.4, 41.3]


@pytest.mark.parametrize(
    ("given", "dbm"), [("1 W", 30), ("1mW", 0), ("-3 dBW", 27), ("10 dBkW", 70), ("43dBm", 43)]
)
def test_powers(given, dbm):
    assert TRANSMITTER["power"].value(given) == pytest.approx(dbm)


@pytest.mark.parametrize("given", ["nan", "inf", "1e999", "1_0", "50%", "(3)", "1 2", True, "1-2"])
def test_what_is_no_number(given):
    with pytest.raises(InputError):
        POPULATION.value(given)


@pytest.mark.parametrize(
    ("given", "sign"),
    [("41d30m36s", 1), ("41d 30m 36s N", 1), ("41d30m36sS", -1), ("41 30 36 s", -1)],
)
def test_an_s_for_seconds_is_not_south(given, sign):
    assert TRANSMITTER["latitude"].value(given) == pytest.approx(sign * 41.51)


@pytest.mark.parametrize("given", ["2.117 O", "2.117O", "2 o", "O 2.117", "2°7'O", "2 7 1 O"])
def test_an_o_is_neither_west_nor_east(given):
    with pytest.raises(InputError, match="O may be west or east"):
        TRANSMITTER["longitude"].value(given)


@pytest.mark.parametrize("given", ["2.5º", "2.5 º", "2º30'", "2o30'E"])
def test_an_ordinal_sign_is_a_degree_sign(given):
    assert TRANSMITTER["longitude"].value(given) == 2.5


@pytest.mark.parametrize(
    ("sites", "names"),
    [
        ("Site #,x,y,fixed\nMast #1,0,0,yes\nMast #2,900,0,yes\n", ["Mast #1", "Mast #2"]),
        ("x,y,name,fixed\n0,0,Mast #1,yes # main\n900,0,A // B,yes\n", ["Mast #1", "A // B"]),
        ("x,y,fixed,name\n0,0,yes,Mast #1\n900,0,yes,Mast #2\n", ["Mast #1", "Mast #2"]),
        ("x,y,note,fixed\n0,0,see #4,yes\n900,0,,yes # a, b\n", ["tx1", "tx2"]),
        ("x,y,fixed,Lot #,z\n0,0,yes,1,1\n# 5,5,yes,1,1\n900,0,yes, # none\n", ["tx1", "tx2"]),
        ("fixed,x,y # metres\nyes,0,0 # main\nyes,900,0\n", ["tx1", "tx2"]),
    ],
)
def test_a_number_sign_in_text_starts_no_comment(sites, names):
    levels = f"x,y,{names[0]} (dBm),{names[1]} (dBm)\n5,5,-50,-60\n"
    scenario = settled(OWN, sites, levels=levels)
    found = [(one.name, one.east, len(one.choices_ns)) for one in scenario.transmitters]
    assert found == [(names[0], 0, 1), (names[1], 900, 1)]
    assert scenario.points.levels_dbm.tolist() == [[-50, -60]]


def test_erp_is_over_a_dipole():
    erp, eirp = (settled(sites=s).transmitters[0] for s in (SITES.replace("power", "erp"), SITES))
    assert erp.eirp_dbm - eirp.eirp_dbm == pytest.approx(2.15)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("41.25", "141.25", ["row 3", "'latitude'", "141.25", "-90 to 90"]),
        ("41.25", "41.25 E", ["row 3", "'latitude'", "not a latitude"]),
        ("41.25", "41°75'", ["row 3", "'latitude'"]),
        ("41.25", "-41.25 N", ["row 3", "'latitude'"]),
        ("41.25", "41D15M00S", ["row 3", "'latitude'", "seconds or south"]),
        ("41.25", "", ["row 3", "'latitude'", "missing"]),
        ("41.25", "#REF!", ["row 3", "'latitude'", "#REF!"]),
        ("41.25", '"41,25"', ["row 3", "'latitude'", "decimal mark"]),
        ("40.5,", "40,5,,9", ["row 3", "9 values"]),
        ("power_w", "power_hp", ["row 1", "'power_hp'", "no unit"]),
        ("power_w", "power (MW)", ["row 1", "'MW' is no unit"]),
        ("power_w", "power", ["row 2", "'power'", "needs a unit"]),
        ("1500", "1500 kW", ["row 2", "'power_w'", "not in w"]),
        ("1500", "-3", ["row 2", "'power_w'", "range"]),
        ("1500", "", ["row 2", "'Alpicat'", "power is missing"]),
        ("height_m", "altitude", ["row 1", "height is missing"]),
        ("longitude", "where", ["row 1", "longitude is missing"]),
        ("fixed", "lat", ["row 1", "'lat'", "gives the same"]),
        ("yes", "perhaps", ["row 2", "'Alpicat'", "fixed"]),
        ("40.5", "-5", ["row 3", "'Montmeneu'", "limits"]),
        ("Montmeneu", "ALPICAT", ["row 3", "this name"]),
    ],
)
def test_a_bad_table_is_refused_by_row_and_name(old, new, named):
    with pytest.raises(InputError) as refusal:
        settled(sites=SITES.replace(old, new))
    assert all(text in str(refusal.value) for text in ["sites.csv", *named]), refusal.value


@pytest.mark.parametrize(
    ("people", "named"),
    [
        ("x,y,population\n1,2,3\n", "row 1: latitude is missing; the transmitters are placed in d"),
        ("lat,lon,town\n1,2,3\n", "row 1: the column 'population' is missing"),
        ("lat,lon,pop\n1,2,3\n\n1,2,-4\n", "row 4, column 'pop': '-4' is outside"),
        ("lat,lon,pop\n1,2,\n", "row 2, column 'pop': the value is missing"),
        ("lat;lon;pop\n1;2;1.234\n", "row 2, column 'pop': '1.234' may have a decimal mark or"),
        ("lat,lon,pop (thousands)\n1,2,3\n", "'thousands' is no unit of population"),
        ("lat,lon,pop\n1,2,0\n", "nobody lives"),
        ("lat,lon,pop\n", "no values"),
        ("41,0.5,100\n", "no row names the columns"),
    ],
)
def test_a_bad_population_file(people, named):
    with pytest.raises(InputError, match=named):
        settled(people=people)


ONE = "frequency_mhz = 600\n[[transmitter]]\nx = 0\ny_km = 1\nheight_ft = 200\npower = '1 kW'\n"


@pytest.mark.parametrize(
    ("scenario", "named"),
    [
        (ONE + "powr = 3", "transmitter 1, key 'powr'.*did you mean 'power'"),
        (ONE + "delay_s = 3", "transmitter 1, key 'delay_s': 's' is no unit"),
        (ONE + "erp_w = 3", "not both"),
        (ONE + "min_delay_ms = -90\nmax_delay_ms = 90", "raise step_us"),
        (ONE + "[[transmitter]]\nlat = 1\nlon = 1\nheight = 9\npower_w = 1", "all in metres"),
        (ONE + "[area]\nspacing_m = 1", "limit for 1 transmitters is 2,000,000"),
        (ONE + "[area]\nwest = 5\neast = 4", "from west to east"),
        (ONE + "[area]\nwest = 0.5\neast = 0.9", "the area is 0.4 by .* metres"),
        (ONE.replace("frequency_mhz = 600", ""), "frequency_mhz is missing"),
        (ONE.replace("600", "600e6"), "frequency_mhz must be"),
        ("standard = 'dvb-t'\nfft = '32k'\n" + ONE, "the fft of dvb-t"),
        ("fft = '32k'\nguard = '1/4'\n" + ONE, "the guard of 32k"),
        ("margin_db = 3\nmargin_from = 'a'\n" + ONE, "not both"),
        ("margin_from = 'people.csv'\n" + ONE, "not the JSON of `goldcell ber`"),
        ("frequency_mhz = 600", "no transmitter"),
        ("format_version = 2\n" + ONE, "format_version"),
    ],
)
def test_a_bad_scenario(scenario, named):
    with pytest.raises(InputError, match=named):
        settled(scenario)


def test_what_okumura_hata_was_not_fitted_for_gives_warnings():
    area = "[area]\nwest = 2000\neast = 9000\nsouth = 0\nnorth = 100\nspacing_m = 500"
    assert settled(ONE + area, propagation="hata").warnings == []
    odd = "receiver_height_m = 30\n" + ONE.replace("600", "100").replace("200", "20")
    warnings = settled(odd + area.replace("9000", "40000"), propagation="Okumura-Hata").warnings
    assert [text.split()[4] for text in warnings] == ["frequencies", "receiving", "masts", "paths"]
    assert settled(odd + area.replace("9000", "40000")).warnings == []
    (warning,) = settled(ONE + area, frequency_mhz=5000).warnings
    assert warning == "P.1546 holds for frequencies of 30 to 4000 MHz, not 5000"


def test_degrees_given_as_x_and_y_are_noticed():
    sites = SITES.replace("latitude", "y").replace("longitude", "x")
    assert "lie within 1.15 m" in settled(sites=sites, people="x,y,pop\n0,0,1").warnings[0]


def test_no_grid_goes_round_the_world():
    sites = SITES.replace("0.625", "179.9").replace("-0.5", "-179.9")
    with pytest.raises(InputError, match="180th meridian"):
        settled(SCENARIO.replace("population", "# "), sites)


def test_an_unused_column_of_transmitters_is_named():
    assert "'maximal'" in settled(sites=SITES.replace("max_delay_us", "maximal")).warnings[0]


OWN = 'transmitters = "sites.csv"\nlevels = "levels.csv"\n'
BARE = "name,x,y\nHill,0,0\nHill 2,30000,0\n"
LEVELS = "x;y;Hill 2 (dBm);hill [dBm]\n100;0;;-50\n200;0;-60,5;-50,5\n300;0;-90;-90\n"


def test_own_levels_need_no_power_or_frequency():
    scenario = settled(OWN, BARE, levels=LEVELS)
    assert scenario.points.levels_dbm.tolist() == [[-50, -np.inf], [-50.5, -60.5], [-90, -90]]
    result = goldcell.sfn("net/net.toml")
    assert (result.coverage_before, result.coverage_after) == pytest.approx((1 / 3, 2 / 3))
    assert result.warnings == []


def test_field_strengths():
    levels = LEVELS.replace("[dBm]", "(dBµV/m)").replace("-50\n", "70\n")
    found = settled(OWN, BARE, levels=levels, frequency_mhz=1000).points.levels_dbm
    assert found[0, 0] == pytest.approx(70 - 137.2, abs=0.03)


def test_people_count_at_the_nearest_point_with_levels():
    people = "x,y,population\n90,5,7\n110,0,1\n260,0,20\n5000,0,300\n"
    scenario = settled(OWN + 'population = "people.csv"', BARE, people, LEVELS)
    assert scenario.points.weights.tolist() == [8, 0, 20]
    assert scenario.warnings[0].startswith("300 people live over 200 m")
    assert "the other 8.54 %" in scenario.warnings[0]


def test_a_place_that_was_measured_twice_shares_its_people():
    people = "x,y,population\n90,5,8\n5000,0,300\n"
    twice = LEVELS + LEVELS.partition("\n")[2]
    scenario = settled(OWN + 'population = "people.csv"', BARE, people, twice)
    assert scenario.points.weights.tolist() == [4, 0, 0] * 2


def test_levels_of_no_transmitter_are_named():
    levels = "x,y,Hill (dBm),Hill 2 (dBm),Dale (dBm),Town\n0,0,-50,-70,-40,A\n"
    (warning,) = settled(OWN, BARE, levels=levels).warnings
    assert warning.endswith("left out: 'Dale (dBm)'")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("Hill 2 (dBm)", "Dale (dBm)", "row 1: the column 'Hill 2' is missing"),
        (" [dBm]", "", "column 'Hill' needs its unit"),
        ("[dBm]", "[V/m]", "row 1, column 'hill .V/m.'.*no unit"),
        ("[dBm]", "[dBuV/m]", "need frequency_mhz"),
        ("-60,5", "n/a", "row 3, column 'Hill 2 .dBm.'"),
    ],
)
def test_bad_levels(old, new, named):
    with pytest.raises(InputError, match=named):
        settled(OWN, BARE, levels=LEVELS.replace(old, new))


def test_the_margin_comes_from_a_search_of_ber():
    keys = {"standard": "dvb-t", "fft": "2k", "modulation": "qpsk", "workers": 1, "frames": 30}
    point = {"cn_db": 5, "frames": 9, "ber": 0, "ber_low": 0, "ber_high": 0.1}
    point["stages"] = {"demapper": {}, "viterbi": {}}
    result = {"format": "goldcell-ber", "format_version": 1, "target_ber": 2e-4, "config": keys}
    result |= {"label": "", "description": "", "points": [point], "against": None, "sweep": []}
    Path("ber.json").write_text(json.dumps(result | {"required_cn_db": 4.9, "uncertainty_db": 0.1}))
    scenario = settled(margin_from=".")
    assert scenario.margin_db == 4.9
    assert "the margin is for dvb-t, not dvb-t2" in scenario.warnings
    Path("ber.json").write_text(
        json.dumps(result | {"required_cn_db": None, "uncertainty_db": None})
    )
    with pytest.raises(InputError, match="no required C/N"):
        settled(margin_from="ber.json")
