"""A cache that is keyed on our code notices a change in any file that bears on its result."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import goldcell
from goldcell.link import store
from goldcell.link.links import link_config
from goldcell.link.protocol import Batch
from goldcell.runtime import sources
from goldcell.runtime.caches import cache_folder, cache_key
from goldcell.study import tasks

ROOT = sources.ROOT
KEYS = {
    "link": lambda: store._key(Batch(link_config({}), 1, 3.0, range(1))),
    "synth": lambda: sources.source_digest("synth"),
    "study": lambda: tasks.key_of("goldcell.study.screening", "task"),
}


def key_of(cache):
    sources.source_digest.cache_clear()
    tasks.code_version.cache_clear()
    return KEYS[cache]()


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """With symlinks to its folders, as a checkout has."""
    shutil.copytree(ROOT, tmp_path / "goldcell", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("refmodel", "synth"):
        (tmp_path / "goldcell" / name).rename(tmp_path / name)
        (tmp_path / "goldcell" / name).symlink_to(tmp_path / name)
    monkeypatch.setattr(sources, "ROOT", tmp_path / "goldcell")
    yield tmp_path / "goldcell"
    sources.source_digest.cache_clear()
    tasks.code_version.cache_clear()


def notices(cache, path):
    before = key_of(cache)
    with path.open("a") as file:
        file.write("\n")
    return key_of(cache) != before


@pytest.mark.parametrize(
    ("cache", "patterns"),
    [
        ("link", ["link/*.py", "refmodel/standards/**/*.json", "runtime/jit.py"]),
        ("synth", ["synth/*.py", "runtime/processes.py"]),
        ("study", ["rtl/lib/*.py", "cores/*.py", "cocotb_tests/**/*.cpp", "study/space.py"]),
    ],
)
def test_an_edit_changes_the_key(copy, cache, patterns):
    for pattern in patterns:
        assert notices(cache, next(copy.glob(pattern))), pattern


@pytest.mark.parametrize(("part", "module"), [("link", "link.links"), ("synth", "synth.flows")])
def test_every_module_that_python_loads_is_covered(copy, monkeypatch, part, module):
    code = f"import sys, goldcell.{module}; print(*sys.modules)"
    names = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    loaded = [name.split(".", 1)[1].replace(".", "/") for name in names if name[:9] == "goldcell."]
    hashed = []
    monkeypatch.setattr(sources, "cache_key", lambda x: hashed.extend(x) or cache_key(x))
    key_of(part)
    assert len(loaded) > 5
    assert [name for name in loaded if not {f"{name}.py", f"{name}/__init__.py"} & {*hashed}] == []


@pytest.mark.parametrize("cache", ["link", "synth"])
@pytest.mark.parametrize("line", ["from goldcell.moved import a", "from goldcell import moved"])
def test_code_that_has_moved_is_followed(copy, cache, line):
    (copy / "moved").mkdir()
    (copy / "moved" / "a.py").write_text("from goldcell.farther import b")
    (copy / "farther.py").write_text("b = 1")
    assert not notices(cache, copy / "farther.py")
    (copy / cache / "new.py").write_text(line)
    assert notices(cache, copy / "farther.py")


def test_a_design_is_synthesised_again_by_a_changed_flow(copy):
    Path("top.v").write_text("module top(input a, output y); assign y = ~a; endmodule")
    for _ in range(2):
        assert notices("synth", copy / "runtime" / "tools.py")
        goldcell.area(dut="top.v", top="top")
    assert len([*cache_folder().rglob("*.json")]) == 2


def test_an_install_has_the_keys_of_its_checkout(copy, monkeypatch):
    installed = [*map(key_of, KEYS)]
    monkeypatch.setattr(sources, "ROOT", ROOT)
    assert [*map(key_of, KEYS)] == installed
