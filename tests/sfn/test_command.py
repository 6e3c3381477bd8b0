import csv
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.path import Path as Outline

import goldcell
from goldcell.planning import maps
from goldcell.planning.maps import COLOURS
from goldcell.planning.scenario import make_scenario, scenario_keys

CHECKOUT = Path(__file__).parents[2]
EXAMPLE = CHECKOUT / "examples" / "sfn.toml"


def inside(polygons, places):
    """By the even-odd rule, so that holes count."""
    rings = [ring for polygon in polygons for ring in polygon]
    return sum(Outline(ring).contains_points(places).astype(int) for ring in rings) % 2 == 1


def pixels(path, state):
    return np.count_nonzero(
        np.abs(imread(path)[..., :3] - to_rgb(COLOURS[state])).max(axis=2) < 0.01
    )


def test_the_example_and_its_maps(cli):
    result = cli.json(f"sfn {EXAMPLE} area.spacing_m=800 --out plan")
    assert 0 < result["coverage_before"] < result["coverage_after"] < result["coverage_bound"] < 1
    assert (result["guard_us"], len(result["delays_us"]), result["delays_us"][0]) == (28, 5, 0)
    assert json.loads(Path("plan/sfn.json").read_text()) | {"files": result["files"]} == result
    with open("plan/delays.csv", encoding="utf-8-sig") as file:
        assert [float(row["delay_us"]) for row in csv.DictReader(file)] == result["delays_us"]

    scenario = make_scenario(scenario_keys(EXAMPLE) | {"area.spacing_m": 800})
    places = np.column_stack([scenario.points.places.east, scenario.points.places.north])
    for when, delays in (("before", [0] * 5), ("after", result["delays_us"])):
        covered, _, weak, *sites = json.loads(Path(f"plan/{when}.geojson").read_text())["features"]
        expected = scenario.reception.covered(np.multiply(delays, 1000))
        assert np.array_equal(inside(covered["geometry"]["coordinates"], places), expected)
        in_reach = scenario.reception.in_reach()
        assert np.array_equal(inside(weak["geometry"]["coordinates"], places), ~in_reach)
        assert covered["properties"]["share"] == pytest.approx(result[f"coverage_{when}"])
        assert sites[0]["geometry"]["coordinates"] == [0.62, 41.62]
        assert [site["properties"]["delay_us"] for site in sites] == delays
        good, bad = (pixels(f"plan/{when}.png", x) for x in ("covered", "self-interference"))
        share = result[f"coverage_{when}"] / result["coverage_bound"]
        assert good / (good + bad) == pytest.approx(share, abs=0.04)


def test_the_changelogs_keys_give_the_first_releases_plan(cli):
    keys = "propagation=okumura-hata criterion=eq-6.2"
    assert keys in (CHECKOUT / "CHANGELOG.md").read_text()
    stored = CHECKOUT / "tests/data/stored/formats"
    old = json.loads((stored / "sfn/sfn.json").read_text())
    new = cli.json(f"sfn {stored / 'sfn.toml'} {keys}")
    for name in ("coverage_before", "coverage_after", "coverage_bound", "delays_us", "warnings"):
        assert new[name] == old[name]


def test_the_plot_draws_the_cost_of_each_temperature(monkeypatch):
    figures = []
    monkeypatch.setattr(maps, "_png", lambda figure: figures.append(figure) or b"drawn")
    result = goldcell.sfn(EXAMPLE, out="plan", config={"area.spacing_m": 2000}, criterion="cinr")
    assert Path("plan/annealing.png").read_bytes() == b"drawn"
    mean, start, plan = (line.get_ydata() for line in figures[-1].axes[0].lines)
    assert len(mean) == len(result.annealing) > 10
    assert start[0] == pytest.approx(100 * (1 - result.coverage_before))
    assert mean[0] > start[0] > plan[0] == pytest.approx(mean[-1], abs=0.1)


def test_names_stay_text_and_metres_need_a_projection():
    sites = [{"name": name, "x": 0, "y": 0, "power_w": 9, "height": 50} for name in ("=1+1", "$\\")]
    Path("people.csv").write_text("x,y,people\n1000,0,5\n900000,0,15\n")
    scenario = {"frequency_mhz": 600, "transmitter": sites, "population": "people.csv"}
    result = goldcell.sfn(scenario, out="plan")
    assert (result.population, result.coverage_after, result.delays_us) == (20, 0.25, [0, 0])
    assert "give epsg" in result.warnings[-1]
    assert "\n'=1+1," in Path("plan/delays.csv").read_text()
    assert not goldcell.sfn(scenario, out="plan", epsg=25831).warnings
    written = json.loads(Path("plan/after.geojson").read_text())
    assert written["crs"]["properties"]["name"].endswith("EPSG::25831")
    assert written["features"][0]["geometry"] == {"type": "MultiPoint", "coordinates": [[1000, 0]]}


def test_refusals(cli):
    cli.refuses("sfn", "SCENARIO")
    cli.refuses("sfn absent.toml", "absent.toml")
    cli.refuses(f"sfn {EXAMPLE} reciever=best-echo", "did you mean 'receiver'")
    cli.refuses(f"sfn {EXAMPLE} population=absent.csv", "absent.csv")
    cli.refuses(f"sfn {EXAMPLE} scenario=x", "unknown key")
    Path("after.png").write_text("mine")
    cli.refuses(f"sfn {EXAMPLE} --out .", "after.png", "did not write it")


@pytest.mark.slow
def test_the_manuals_examples():
    Path("examples").symlink_to(CHECKOUT / "examples")
    page = (CHECKOUT / "docs/guides/sfn.md").read_text()
    for name, text in re.findall(r"`(\S+)`:\n\n```(?:toml|csv)\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(text)
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines():
        subprocess.run(["sh", "-c", line.removeprefix("./run ")], check=True, capture_output=True)
    plan, search = (json.loads(Path(f"build/{x}.json").read_text()) for x in ("own/sfn", "cn/ber"))
    assert plan["margin_db"] == search["required_cn_db"]
    assert plan["coverage_after"] > plan["coverage_before"]
