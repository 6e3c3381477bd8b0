"""A user's metric file: against Python itself, the built-in metrics, the RTL and the link."""

import itertools
import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.paths import CHECKOUT
from support.qam_configs import SEARCHES, assert_twins_agree, random_config

import goldcell
from goldcell.cli import main
from goldcell.errors import InputError
from goldcell.refmodel.mapping.qam.config import DemapperConfig
from goldcell.refmodel.mapping.qam.information import Trial
from goldcell.refmodel.mapping.user_metric.metric import UserMetric
from goldcell.refmodel.standards.constellations import Constellation

EXAMPLE = CHECKOUT / "examples" / "own_metric.py"
MANHATTAN = "def metric(a, b):\n    return a + b\n"
EVERYTHING = '''
"""Each thing that a metric may use."""
KNEE: int = 2**4 + 4

def blend(x, y, weight=3):
    if x < y:
        x, y = y, x
    if 4 * y <= x:
        return x
    elif y == KNEE + 1 or not x > 9:
        x += 1
    return x + weight * y // 8

def metric(a, b, *rest):
    ranked = sorted([a, b, *rest])
    odd = (a & 6 | b >> 5) ^ (5 if 3 < a <= b != 7 and b >= 11 else +b & 3)
    spread = abs(a - b) + (-3 * a >> 4) + (~b >> 3) + (a * b >> 9) + ((a - b) ** 2 >> 10)
    squares = sum(x * x >> 6 for x in ranked)
    return 99 + (blend(ranked[-1], ranked[0]) << 3) + squares + min(odd, spread, a) + max(-a, -3)
'''
CELLS = Trial.draw(Constellation("16qam", True), "rme", 0.15, range(1), 2000, 0).received(12)


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(source, name="mine.py"):
    Path(name).write_bytes(source.encode() if isinstance(source, str) else source)
    return name


def llrs(metric, core="demapper", **keys):
    return goldcell.model(core, CELLS, metric=metric, **keys).arrays["llr"]


@pytest.mark.parametrize("source", [EXAMPLE.read_text(), EVERYTHING], ids=["example", "everything"])
@pytest.mark.parametrize("count", [2, 4])
def test_the_steps_give_what_python_gives(source, count):
    function = runpy.run_path(saved(source))["metric"]
    program = UserMetric(source).program(count, range(1, 128, 2))
    distances = 2 * np.random.default_rng(0).integers(64, size=(count, 5000), dtype=np.int32) + 1
    expected = [function(*own) for own in distances.T.tolist()]
    assert_array_equal(program.rank(*distances), expected)
    assert program.largest_rank == function(*[127] * count)


def test_a_result_that_the_check_cannot_reach_is_limited():
    source = (
        "def metric(a, b, c, d):\n    return -5 if a == 3 else 9999 if a == 5 else a + b + c + d"
    )
    program = UserMetric(source).program(4, range(1024))
    assert [program.rank(a, 1, 1, 1) for a in (3, 5, 7)] == [0, 4092, 10]


@pytest.mark.parametrize("core", ["demapper", "etfm-demapper"])
@pytest.mark.parametrize("search", SEARCHES)
def test_a_copy_of_manhattan_gives_its_bits(core, search):
    own = llrs(saved(MANHATTAN), core, search=search)
    assert_array_equal(own, llrs("manhattan", core, search=search))
    assert (own != llrs(EXAMPLE, core, search=search)).any()


@pytest.mark.parametrize("seed", range(6))
def test_the_fast_kernel_equals_its_plain_twin(seed):
    assert_twins_agree(random_config(seed, metric=UserMetric(EVERYTHING)), 100)


def assert_matches(core, sim="icarus", words=100, **keys):
    verdict = goldcell.cosim(core, sim=sim, words=words, stall=0.3, **keys)
    assert verdict.passed, (keys, verdict.failures)


@pytest.mark.slow
def test_the_examples_command(capfd):
    Path("examples").symlink_to(EXAMPLE.parent)
    (line,) = (line for line in EXAMPLE.read_text().splitlines() if "goldcell run" in line)
    assert main([*line.split()[1:], "--json"]) == 0
    report = json.loads(capfd.readouterr().out)
    assert 0 < report["loss_db"] < 0.1
    assert report["config"]["metric"]["source"] == EXAMPLE.read_text()


def test_every_operation_in_hardware():
    keys = {"modulation": "qpsk", "search": "full", "cycles_per_cell": 2}
    assert_matches("etfm-demapper", metric=saved(EVERYTHING), words=300, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(("search", "cycles"), list(itertools.product(SEARCHES, [1, 8])))
@pytest.mark.parametrize(("core", "sim"), [("demapper", "icarus"), ("etfm-demapper", "verilator")])
def test_every_search_in_hardware(core, sim, search, cycles):
    keys = {"modulation": "16qam", "search": search, "cycles_per_cell": cycles}
    assert_matches(core, sim, 100 if sim == "icarus" else 10_000, metric=saved(EVERYTHING), **keys)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_the_space_of_configs_in_hardware(seed):
    metric = UserMetric(EVERYTHING) if seed % 2 else EXAMPLE
    config = random_config(seed, modulation="16qam" if seed % 2 else "any", metric=metric)
    assert_matches("demapper", config=config.to_keys())


def link(**keys):
    mode = {"frame": "short", "modulation": "16qam", "channel": "rayleigh", "out": "out"}
    return goldcell.ber(cn=11, frames=4, **mode | keys)


def test_the_links_store_goes_by_the_files_content():
    first = link(demapper={"metric": saved(MANHATTAN)}, workers=1)
    renamed = link(demapper={"metric": saved(MANHATTAN, "other.py")}, workers=1)
    edited = link(demapper={"metric": saved(MANHATTAN.replace("+ b", "+ 9 * b"))}, workers=1)
    assert [run.resumed_frames for run in (first, renamed, edited)] == [0, 4, 0]
    assert first.points == renamed.points != edited.points


def test_workers_get_the_metric():
    own = link(demapper={"metric": saved(MANHATTAN)}, workers=2, scheme="etfm")
    assert own.points == link(demapper={"metric": "manhattan"}, workers=1, scheme="etfm").points


def test_a_vector_set_does_not_need_the_file():
    goldcell.write_vectors("demapper", out="a", words=50, metric=saved(MANHATTAN))
    Path("mine.py").unlink()
    goldcell.write_vectors("demapper", out="b", words=50, config="a/manifest.json")
    for name in ("manifest.json", "expected.hex"):
        assert Path("a", name).read_bytes() == Path("b", name).read_bytes()
    assert "mine" not in Path("a/manifest.json").read_text()


@pytest.mark.parametrize(
    "code", ["open('ran', 'w')", "x = open('ran', 'w')", "def f(x=open('ran', 'w')): pass\ny = f()"]
)
def test_code_that_a_config_names_or_holds_never_runs(code):
    source = f"{code}\n{MANHATTAN}"
    for metric in saved(source), UserMetric(source).to_json():
        Path("config.json").write_text(json.dumps({"metric": metric}))
        assert main(["cores", "demapper", "--config", "config.json"]) == 2
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "content",
    [
        MANHATTAN.replace("\n", "\r\n").encode("utf-8-sig"),
        MANHATTAN.replace("\n", "\r").encode("utf-16"),
        MANHATTAN.replace("    ", "\xa0" * 4).encode(),
    ],
)
def test_files_as_editors_save_them(content):
    assert DemapperConfig(metric=saved(content, "My metric.PY")).metric == UserMetric(MANHATTAN)


@pytest.mark.parametrize(
    ("body", "line", "cause"),
    [
        ("return a +", 2, "invalid syntax"),
        ("x = a\n    return x + c", 3, "'c' is not defined"),
        ("return a + 0.5 * b", 2, "whole numbers"),
        ("return a + b / 2", 2, "whole numbers"),
        ("return a + b // 3", 2, "power of two"),
        ("return a << b", 2, "fixed number"),
        ("return a ** b", 2, "fixed exponent"),
        ("import numpy", 2, "imports nothing"),
        ("return np.maximum(a, b)", 2, "can call abs, max"),
        ("return round(a)", 2, "not 'round'"),
        ("return max(a)", 2, "list of numbers"),
        ("return a, b", 2, "one number"),
        ("return [a, b][2]", 2, "index"),
        ("while a: pass", 2, "only plain functions"),
        ("if a > b:\n        return a", 3, "without a return"),
        ("return metric(a, b)", 2, "calls itself"),
        ("return metric(a)", 2, "2 arguments, but is given 1"),
        ("return 4", 2, "does not depend"),
        ("return 0 * a", 2, "0 for all"),
        ("return a - b", 2, "metric(1, 127) is -126"),
        ("return abs(a - b)", 2, "farther metric(127, 127) is 0"),
        ("x = a ** 5\n    return x >> 20", 2, "more than 32 bits"),
        ("return a ** 3", 2, "room for 19 bits; shift it by 2"),
        ("return " + "+".join(["a"] * 250), 2, "at most 200 operations"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_in_the_file_gives_one_line_with_its_place(body, line, cause, capfd):
    saved(f"def metric(a, b):\n    {body}\n")
    assert main(["cores", "demapper", "metric=mine.py"]) == 2
    (message,) = capfd.readouterr().err.splitlines()
    assert f"'mine.py', line {line}: " in message
    assert cause in message


def test_what_is_no_metric_file():
    Path("folder.py").mkdir()
    for metric, cause in [
        ("missing.py", "cannot read"),
        ("folder.py", "not a regular file"),
        (saved("", "empty.py"), "without `def metric"),
        (saved(b"\0\xff", "binary.py"), "line 1"),
        (saved("#" * 20_000, "long.py"), "larger than the limit"),
        ("chebyshev", "or your own FILE.py"),
        (UserMetric(MANHATTAN).to_json() | {"format_version": 2}, "reads version 1"),
    ]:
        with pytest.raises(InputError, match=cause):
            DemapperConfig(metric=metric)
