"""A port map reads as people save and type it, or is refused with its line."""

import dataclasses
import re

import pytest
from support.odd_sum import HERE, copy, design
from support.paths import CHECKOUT
from support.running_sum import INPUT, OUTPUT

from goldcell.cocotb_tests.mapped.harness import harness_for
from goldcell.cocotb_tests.mapped.map_reader import read_port_map
from goldcell.cocotb_tests.mapped.wiring import Wiring
from goldcell.errors import InputError

CLEAN = (HERE / "odd_sum.toml").read_text()


@pytest.fixture(scope="module")
def ports(tmp_path_factory):
    return harness_for(design(tmp_path_factory.mktemp("core"), "icarus"), "icarus").ports


def wired(path, ports):
    wiring = Wiring(read_port_map(path), ports, (INPUT, OUTPUT), ())
    sides = (wiring.input, wiring.output, wiring.status)
    fields = [
        (dataclasses.replace(wires.rule, port=(), values=()), wires.lanes, wires.codes)
        for side in sides
        for wires in (*side.data, *side.user)
    ]
    return wiring.at_rest, [side.signals for side in sides], fields, wiring.map.input.word_gap


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.upper().replace("TRUE", "true").encode(),
        ("# é\n\n" + CLEAN.replace("\n", "  # note\n\n\t")).encode("cp1252"),
        CLEAN.replace("word_gap = 2", 'Word-Gap = "2"').replace("-binary", " Binary").encode(),
        CLEAN.replace('"chosen & !write_n"', '["chosen", "~ write_n"]').encode(),
        CLEAN.replace("active & !filler", "active and not filler").encode(),
        CLEAN.replace('port = "a"', "port = 'a (7 downto 0)'").encode(),
        CLEAN.replace('port = "b"', 'port = ["b[0]", "b[1]"]').encode(),
        CLEAN.replace("version = 5", 'version = "3\'b101"').encode(),
        CLEAN.replace("version = 5", "version = 0x5").encode(),
        CLEAN.replace('["north", "east", "south", "west"]', "{0=7, 1=4, 2=2, 3=1}").encode(),
    ],
    ids=range(12),
)
def test_as_people_save_and_type_it(tmp_path, ports, saved):
    (tmp_path / "map.toml").write_bytes(saved)
    assert wired(tmp_path / "map.toml", ports) == wired(HERE / "odd_sum.toml", ports)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("goldcell-ports", "goldcell-ber", "a port map has"),
        ("[control]", "[contrl]", "did you mean 'control'"),
        ("word_gap", "word_gaps", "did you mean 'word_gap'"),
        ("word_gap = 2", "word_gap = -2", "whole number"),
        ('"ce"', "ce", "straight quotes"),
        ('"ce"', "“ce”", "straight quotes"),
        ('"ce"', '"cee"', "did you mean 'ce'"),
        ('"ce"', '"ce); $finish; //"', "is no port"),
        ('"ce"', '"version"', "must have one"),
        ('"ce"', '"reset_n"', "driven twice"),
        ('"ce"', '"done"', "is an output"),
        ('valid = "done"', 'valid = "ce"', "must name an output"),
        ('fields.code = "code"', 'fields.code = "version"', "is an input"),
        ('fields.code = "code"', 'fields.cod = "code"', "did you mean 'code'"),
        ("clock = 10", "clock = 0", "period"),
        ("STEP = 1", '"STEP(1)); //" = 1', "plain HDL name"),
        ('NAME = "a b"', 'NAME = "a\\nb"', "one line of text"),
        ("version = 5", "version = 8", "does not fit"),
        ('"run"', '"ran"', "unknown value 'ran'"),
        ('port = "a"', 'port = "a[8:1]"', r"has \[7:0\]"),
        ('port = "a"', 'port = "a[0:7]"', r"has \[7:0\]"),
        ('port = "b"', 'port = ["b[0]", "b[1]", "b[1]"]', "2 lane"),
        ("offset-binary", "gray", "offset-binary or sign-magnitude"),
        ("active & !filler", "active & !active", "both high and low"),
        ('["north", "east", "south", "west"]', f"{{{10**20} = 1}}", "a table by our value"),
        ('port = "mode"', 'port = "mode", negate = true', "has no sign"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_line(tmp_path, ports, old, new, cause):
    line = CLEAN[: CLEAN.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=cause) as caught:
        wired(copy("odd_sum.toml", tmp_path, {old: new}), ports)
    assert re.search(rf"odd_sum\.toml.*line {line}\b", str(caught.value))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 5", "", "nothing drives version"),
        ('fields.code = "code"', "", "lacks code"),
        ('valid = "done"', "", "needs `valid`"),
        ("format_version = 1", "format_version = 2", "reads 1"),
    ],
)
def test_what_is_missing_is_named(tmp_path, ports, old, new, cause):
    with pytest.raises(InputError, match=cause):
        wired(copy("odd_sum.toml", tmp_path, {old: new}), ports)


def test_the_maps_in_the_examples_read():
    paths = list((CHECKOUT / "examples" / "port_maps").glob("*.toml"))
    assert paths
    assert all(read_port_map(path).fields["output"] for path in paths)
