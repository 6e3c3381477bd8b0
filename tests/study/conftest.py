import pytest
from cli.conftest import CommandLine

from goldcell import cores

# Tiny hardware on a quick link. Hard decisions lose over a dB, and 4 bits next to nothing.
SMALL = "explore t-demapper modulation=qpsk rate=1/2 fft=2k input_bits=6 --sim icarus"
SMALL += " --target-ber 1e-2 --frames 40"


@pytest.fixture(scope="session")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, shared_cache):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GOLDCELL_CACHE", str(shared_cache))
    monkeypatch.delenv("GOLDCELL_TRACEBACK", raising=False)
    monkeypatch.setitem(cores._MODULES, "add-offset", "cli.offset_core")
    monkeypatch.setattr("goldcell.cli.progress._QUIET_SECONDS", 3600)
    monkeypatch.setattr("goldcell.api.ber_options.usable_cores", lambda: 1)


@pytest.fixture
def cli(capfd):
    return CommandLine(capfd)
