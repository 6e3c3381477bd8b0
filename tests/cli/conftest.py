from pathlib import Path

import pytest
from support.paths import DATA


@pytest.fixture(autouse=True)
def _places(workplace, empty_cache, offset_core):
    pass


@pytest.fixture
def no_tools(monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))


@pytest.fixture
def cells():
    """Cells that GNU Radio sent: rotated 64-QAM, short frames, rate 3/5."""
    return DATA / "cells" / "64qam-35-short-rayleigh.npz"
