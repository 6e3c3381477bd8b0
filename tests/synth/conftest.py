import pytest

from goldcell.synth.flows import synthesise


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    """A result from an earlier run must not stand in for the flow under test."""
    monkeypatch.setenv("GOLDCELL_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def measure(tmp_path):
    def measure(verilog, top="top", name="design.v", **options):
        (tmp_path / name).write_text(verilog)
        return synthesise([tmp_path / name], top, **options)

    return measure
