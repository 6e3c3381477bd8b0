"""A RAM may be a macro that starts unknown, and answers anything where it is being written."""

import pytest
from support.ram_stand_ins import RAM, with_stand_ins

import goldcell
from goldcell import cores
from goldcell.rtl.verilog import to_verilog

TOP = "poisoned"
WITH_RTL = [name for name in cores.core_names() if cores.find_core(name).component]


def verilog(core):
    entry = cores.find_core(core)
    return to_verilog(entry.component(entry.config.from_keys({})), TOP)


def verdict(core, text, folder, **options):
    (folder / "poisoned.v").write_text(text)
    return goldcell.cosim(core, dut=folder / "poisoned.v", top=TOP, **options)


@pytest.mark.parametrize(
    ("core", "words"),
    [
        ("t-descrambler", 2000),
        pytest.param("bch-decoder", 1000, marks=pytest.mark.slow),
        pytest.param("rs-decoder", 1000, marks=pytest.mark.slow),
        pytest.param("t-outer-deinterleaver", 20_000, marks=pytest.mark.slow),
    ],
)
def test_no_unknown_word_reaches_an_output(core, words, tmp_path):
    found = verdict(core, with_stand_ins(verilog(core)), tmp_path, sim="icarus", words=words)
    assert found.passed, found.failures


def test_an_unknown_word_that_is_used_fails(tmp_path):
    always = with_stand_ins(verilog("t-descrambler"), collides="1'b1")
    assert not verdict("t-descrambler", always, tmp_path, sim="icarus", words=2000).passed


@pytest.mark.slow
@pytest.mark.parametrize("core", WITH_RTL)
def test_every_ram_of_every_core(core, tmp_path):
    """Verilator has no x, and takes a random word for it."""
    text = verilog(core)
    if not RAM.search(text):
        pytest.skip("it has no RAM")
    for seed, stall in ((1, 0.05), (2, 0.6)):
        found = verdict(core, with_stand_ins(text), tmp_path, seed=seed, stall=stall)
        assert found.passed, found.failures
