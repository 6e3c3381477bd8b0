"""`./run` and `./run-tests`, with stand-ins for the programs that would install something."""

import os
import platform
import runpy
import shutil
import subprocess
import sys

import pytest
from support.paths import CHECKOUT

# The real installer fails in its shutdown only now and then.
RATTLER = """
import atexit, os, pathlib

atexit.register(os._exit, 134)

class VirtualPackage:
    detect = list

async def solve(channels, specs, virtual_packages):
    return [*channels, *specs]

async def install(records, prefix, show_progress):
    pathlib.Path(prefix).write_text(" ".join(records))
"""
MIRROR = "https://mirror.example/cloud"


def install(folder, prefix="tools", **environment):
    (folder / "rattler.py").write_text(RATTLER)
    command = [sys.executable, CHECKOUT / "scripts" / "install_tools.py", prefix, "yosys"]
    environment |= {"PYTHONPATH": str(folder), "HOME": str(folder)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(("prefix", "installed"), [("tools", True), ("missing/tools", False)])
def test_only_a_failed_installation_fails(tmp_path, prefix, installed):
    done = install(tmp_path, prefix)
    assert (done.returncode == 0) == installed
    assert (tmp_path / prefix).exists() == installed
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (".condarc", f"channel_alias: {MIRROR}/"),
        (
            ".condarc",
            f"channel_alias: https://other.example\ncustom_channels:\n  conda-forge: {MIRROR}",
        ),
        (".condarc", f"channels:\n  - defaults\n  - {MIRROR}/conda-forge/"),
        (".conda/condarc", f"custom_multichannels:\n  conda-forge: [{MIRROR}/conda-forge]"),
        (".mambarc", f"mirrored_channels:\n  conda-forge:\n    - {MIRROR}/conda-forge"),
    ],
)
def test_the_tools_come_from_a_configured_mirror(tmp_path, name, settings):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(settings)
    assert "mirror.example" in install(tmp_path).stderr
    assert (tmp_path / "tools").read_text() == f"{MIRROR}/conda-forge yosys"


def test_the_environment_outranks_the_files_and_a_password_is_not_shown(tmp_path):
    (tmp_path / ".condarc").write_text(f"channel_alias: {MIRROR}")
    done = install(tmp_path, CONDA_CHANNEL_ALIAS="https://me:secret@near.example")
    assert (tmp_path / "tools").read_text() == "https://me:secret@near.example/conda-forge yosys"
    assert "secret" not in done.stderr


def test_windows_is_told_where_the_tools_install(monkeypatch, capsys):
    monkeypatch.setattr(platform, "system", lambda: "Windows")
    assert runpy.run_path(str(CHECKOUT / "run"))["main"](["goldcell"]) == 2
    assert "Linux x86-64" in capsys.readouterr().err


def run_tests(folder, user, **programs):
    """The lines that ./run-tests and the stand-ins print, on a PATH that has little else."""
    shutil.copy(CHECKOUT / "run-tests", folder)
    for name in ("bash", "sh", "env", "dirname"):
        (folder / name).symlink_to(shutil.which(name))
    for name, body in {"id": f"echo {user}", "run": 'echo run "$@"', **programs}.items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    done = subprocess.run(
        [folder / "run-tests", "-x"],
        env={"PATH": os.fspath(folder)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout.splitlines()


APT = {"apt-get": 'echo apt "$@"'}
SUDO = {"sudo": 'echo sudo; exec "$@"'}
PYTEST = "run pytest -n auto --dist loadfile -x"


def test_nothing_is_installed_if_nothing_lacks(tmp_path):
    assert run_tests(tmp_path, 1000, ghdl="", chromium="", **APT, **SUDO) == (0, [PYTEST])


def test_sudo_is_announced_and_installs_only_what_lacks(tmp_path):
    status, (notice, *rest) = run_tests(tmp_path, 1000, chromium="", **APT, **SUDO)
    assert notice.endswith("sudo apt-get install ghdl")
    install = "apt install -qy --no-install-recommends ghdl"
    assert (status, rest) == (0, ["sudo", "apt update -q", install, PYTEST])


def test_root_needs_no_sudo(tmp_path):
    status, lines = run_tests(tmp_path, 0, **APT)
    assert (status, lines[-1]) == (0, PYTEST)
    assert "sudo" not in " ".join(lines)


@pytest.mark.parametrize("programs", [SUDO, APT, {**SUDO, "apt-get": "exit 100"}])
def test_what_cannot_be_installed_is_named(tmp_path, programs):
    status, lines = run_tests(tmp_path, 1000, **programs)
    assert status == 2
    assert "ghdl chromium" in lines[-1]
