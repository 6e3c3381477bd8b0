import pytest


@pytest.fixture(autouse=True)
def _places(workplace, one_worker):
    pass
