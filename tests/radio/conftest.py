import pytest


@pytest.fixture(autouse=True)
def _places(workplace, empty_cache):
    pass
