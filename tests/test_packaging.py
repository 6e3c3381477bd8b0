import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import goldcell

CHECKOUT = Path(__file__).resolve().parents[1]
FOLDERS = ("refmodel", "rtl", "vectors", "cocotb_tests", "synth")
CELLS = CHECKOUT / "tests" / "data" / "cells" / "64qam-35-short-rayleigh.npz"


def call(*command, **options):
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy, as setuptools leaves stale files in the tree that it builds."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("goldcell", "tests", *FOLDERS):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / name, copy / name, symlinks=True, ignore=ignore)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, copy)
    return copy


def build(source, kind, folder):
    call(sys.executable, "-m", "build", "--no-isolation", f"--{kind}", "--outdir", folder, source)
    (built,) = folder.iterdir()
    return built


@pytest.mark.slow
def test_the_wheel_holds_the_five_folders_under_one_name(source, tmp_path):
    wanted = {
        f"goldcell/{path.relative_to(source).as_posix()}"
        for folder in FOLDERS
        for path in (source / folder).rglob("*")
        if path.is_file() and path.suffix != ".md" and not path.name.startswith(".")
    }
    names = set(zipfile.ZipFile(build(source, "wheel", tmp_path)).namelist())
    assert {name.split("/")[0] for name in names} == {
        "goldcell",
        f"goldcell-{goldcell.__version__}.dist-info",
    }
    assert any(name.endswith(".json") for name in wanted)
    assert wanted | {"goldcell/py.typed", "goldcell/__init__.pyi", "goldcell/__main__.py"} <= names


def as_git_url(source, folder):
    shutil.copytree(
        source, folder, symlinks=True, ignore=shutil.ignore_patterns("build", "*.egg-info")
    )
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    call(*git, "init")
    call(*git, "add", ".")
    call(*git, "commit", "--no-gpg-sign", "-m", "Test")
    return f"git+{folder.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "sim"), [("wheel", "verilator"), ("sdist", "icarus"), ("git", "icarus")]
)
def test_an_installed_copy_runs_the_main_job_and_its_model_needs_no_tool(
    source, tmp_path, kind, sim
):
    origin = tmp_path / "origin"
    requirement = as_git_url(source, origin) if kind == "git" else build(source, kind, origin)
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    programs = tmp_path / "venv" / "bin"
    call(programs / "python", "-m", "pip", "install", requirement)
    shutil.rmtree(origin)

    # A user's own modules of our folders' names must not be mistaken for ours.
    work = tmp_path / "work"
    work.mkdir()
    for name in FOLDERS:
        (work / f"{name}.py").write_text("raise ImportError('not goldcell')\n")
    place = {"cwd": work, "env": os.environ | {"GOLDCELL_CACHE": str(tmp_path / "cache")}}
    where = call(programs / "python", "-c", "import goldcell; print(goldcell.__file__)", **place)
    assert Path(where.strip()).is_relative_to(tmp_path / "venv")

    def installed(line):
        return json.loads(call(programs / "goldcell", *line.split(), "--json", **place))

    report = installed(f"run demapper modulation=qpsk rotation=false --sim {sim} --out demo")
    assert report["cosim"]["passed"]
    assert report["cosim"]["words"] > 0
    assert report["area"]["gates"] > 0
    assert abs(report["loss_db"]) < 0.1

    place["env"]["PATH"] = str(programs)
    assert {"yosys", "verilator", "iverilog"} <= set(installed("doctor")["missing"])
    installed("vectors demapper modulation=qpsk rotation=false --out again")
    assert (work / "again/expected.hex").read_bytes() == (work / "demo/expected.hex").read_bytes()
    shutil.copy(CELLS, work / "cells.npz")
    installed("model demapper --in cells.npz --out llr.npz")
    here = goldcell.model("demapper", CELLS).arrays["llr"]
    assert np.array_equal(np.load(work / "llr.npz")["llr"], here)
