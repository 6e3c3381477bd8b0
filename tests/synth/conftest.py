import pytest

from goldcell.synth.flows import synthesise


@pytest.fixture(autouse=True)
def _places(empty_cache):
    pass


@pytest.fixture
def measure(tmp_path):
    def measure(verilog, top="top", name="design.v", **options):
        (tmp_path / name).write_text(verilog)
        return synthesise([tmp_path / name], top, **options)

    return measure
