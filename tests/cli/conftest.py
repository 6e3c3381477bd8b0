import json
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest

from goldcell import cores
from goldcell.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


class CommandLine:
    """Runs ``goldcell ...`` in this process, which saves importing numba for every call."""

    def __init__(self, capfd):
        self._capfd = capfd

    def __call__(self, line, status=0):
        outcome = Outcome(main(shlex.split(line)), *self._capfd.readouterr())
        assert outcome.status == status, outcome
        return outcome

    def json(self, line, status=0):
        return self(f"{line} --json", status).json

    def refuses(self, line, *named):
        outcome = self(line, status=2)
        assert outcome.out == ""
        (message,) = outcome.err.splitlines()
        assert "internal error" not in message
        assert all(name in message for name in named), message


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    """An empty folder and cache, and a catalogue with one more core."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("GOLDCELL_TRACEBACK", raising=False)
    monkeypatch.setitem(cores._MODULES, "add-offset", "cli.offset_core")
    # On a busy machine even a refusal can take long enough to print progress.
    monkeypatch.setattr("goldcell.cli.progress._QUIET_SECONDS", 3600)


@pytest.fixture
def cli(capfd):
    return CommandLine(capfd)


@pytest.fixture
def no_tools(monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))


@pytest.fixture
def cells():
    """Cells that GNU Radio sent: rotated 64-QAM, short frames, rate 3/5."""
    return Path(__file__).parents[1] / "data" / "cells" / "64qam-35-short-rayleigh.npz"
