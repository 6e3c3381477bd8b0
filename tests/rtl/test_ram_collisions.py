"""A RAM marked ``no_rw_check`` may answer anything when it is read where it is being written."""

import re

import pytest

import goldcell
from goldcell import cores
from goldcell.rtl.verilog import NO_COLLISIONS, to_verilog

TOP = "poisoned"
WITH_RTL = [name for name in cores.core_names() if cores.find_core(name).component]
# How Yosys writes a read that gives x in a collision.
COLLISION = re.compile(r"if \(.*\)( begin\n +\S+ +<= \d+'h\w+;\n +\S+ +<= \d+'hx+;\n +end)")


def poisoned(core):
    entry = cores.find_core(core)
    text = to_verilog(entry.component(entry.config.from_keys({})), TOP, poison_collisions=True)
    assert len(COLLISION.findall(text)) == text.count(NO_COLLISIONS), "a RAM is not poisoned"
    return text


def verdict(core, text, folder, **options):
    (folder / "poisoned.v").write_text(text)
    return goldcell.cosim(core, dut=folder / "poisoned.v", top=TOP, **options)


@pytest.mark.parametrize(
    ("core", "words"),
    [
        ("t-descrambler", 2000),
        pytest.param("rs-decoder", 1000, marks=pytest.mark.slow),
        pytest.param("t-outer-deinterleaver", 20_000, marks=pytest.mark.slow),
    ],
)
def test_no_unknown_word_reaches_an_output(core, words, tmp_path):
    found = verdict(core, poisoned(core), tmp_path, sim="icarus", words=words)
    assert found.passed, found.failures


def test_a_poisoned_word_that_is_used_fails(tmp_path):
    always = COLLISION.sub(r"if (1)\1", poisoned("t-descrambler"))
    assert not verdict("t-descrambler", always, tmp_path, sim="icarus", words=2000).passed


@pytest.mark.slow
@pytest.mark.parametrize("core", WITH_RTL)
def test_every_ram_of_every_core(core, tmp_path):
    """Verilator has no x, and takes a random word for it."""
    text = poisoned(core)
    if NO_COLLISIONS not in text:
        pytest.skip("it has no such RAM")
    for seed, stall in ((1, 0.05), (2, 0.6)):
        found = verdict(core, text, tmp_path, seed=seed, stall=stall)
        assert found.passed, found.failures
