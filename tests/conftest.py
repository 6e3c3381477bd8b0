import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from fxpmath import Fxp
from support.command_line import CommandLine
from support.processes import LOOPBACK, started, wait_for

from goldcell import cores

FXP_ROUNDING = {
    "floor": "floor",
    "toward-zero": "trunc",
    "half-up": "nearest_posinf",
    "half-even": "around",
}


@pytest.fixture(scope="session")
def fxpmath_narrow():
    """(values, format, rounding, overflow) to fxpmath's raw values and which were out of range."""

    def narrow(values, format, rounding, overflow):
        def store(signed, width, mode):
            rule = {"rounding": FXP_ROUNDING[rounding], "overflow": mode}
            return Fxp(values, signed, width, format.frac_bits, **rule).val.astype(np.int64)

        raw = store(format.signed, format.width, "wrap" if overflow == "wrap" else "saturate")
        # fxpmath has no symmetric mode.
        if overflow == "symmetric" and format.signed:
            raw[raw == -(2 ** (format.width - 1))] += 1
        return raw, raw != store(True, 48, "saturate")

    return narrow


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """An empty current folder."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """A result from an earlier run must not stand in for the work under test."""
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def offset_core(monkeypatch):
    """A catalogue with one more core."""
    monkeypatch.setitem(cores._MODULES, "add-offset", "support.offset_core")


@pytest.fixture
def one_worker(monkeypatch):
    """Starting processes takes seconds, so only the tests that ask for them get them."""
    monkeypatch.setattr("goldcell.api.ber_options.usable_cores", lambda: 1)


@pytest.fixture
def cli(capfd, workplace, monkeypatch):
    monkeypatch.delenv("GOLDCELL_TRACEBACK", raising=False)
    # On a busy machine even a refusal can take long enough to print progress.
    monkeypatch.setattr("goldcell.cli.progress._QUIET_SECONDS", 3600)
    return CommandLine(capfd)


@pytest.fixture
def scheduler(workplace):
    def address():
        with suppress(OSError, ValueError):
            return json.loads(Path("dask.json").read_text())["address"]

    words = ["scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", "dask.json"]
    with started("dask", *words) as process:
        yield wait_for(address), process
