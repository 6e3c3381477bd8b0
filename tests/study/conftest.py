import pytest


@pytest.fixture(scope="session")
def shared_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def _places(workplace, offset_core, one_worker, shared_cache, monkeypatch):
    monkeypatch.setenv("GOLDCELL_CACHE", str(shared_cache))
