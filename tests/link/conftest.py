import pytest
from cli.conftest import CommandLine


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GOLDCELL_TRACEBACK", raising=False)
    monkeypatch.setattr("goldcell.cli.progress._QUIET_SECONDS", 3600)
    # Starting processes takes seconds, so only the tests that ask for them get them.
    monkeypatch.setattr("goldcell.api.ber_options.usable_cores", lambda: 1)


@pytest.fixture
def cli(capfd):
    return CommandLine(capfd)
