"""A new standard is one module, here this one, and one entry in the registry."""

import csv
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from goldcell.link import links
from goldcell.link.channel import Channel, memoryless
from goldcell.link.keys import DemapperChoice, Reception, channel_fields
from goldcell.link.protocol import RAW, Link, LinkConfig, Llrs
from goldcell.refmodel.base.config import Config, integer, key, parsed_keys, part_of

BITS = 4000
POINTS = np.array([1, -1], np.complex64)


@dataclass(frozen=True, kw_only=True)
class Repetition(Config):
    copies: int = key(2, integer(1, 8), "how often a bit is sent")


@dataclass(frozen=True, kw_only=True)
class RepeatConfig(LinkConfig):
    STANDARDS: ClassVar = ("repeat",)
    PARTS: ClassVar = {Repetition: "", Reception: "", DemapperChoice: "demapper."}
    CONVOLUTIONAL: ClassVar = True

    code: Repetition

    @classmethod
    def from_keys(cls, given):
        keys = parsed_keys(given, cls.key_info())
        code = part_of(Repetition, keys)
        return cls(standard="repeat", code=code, demapper_kind="exact", **channel_fields(keys))

    def open(self, seed):
        return RepeatLink(self, seed)

    @property
    def stage_bits(self):
        return {RAW: BITS * self.code.copies, "combiner": BITS}

    @property
    def bits_per_cell(self):
        return 1 / self.code.copies


class RepeatLink(Link):
    def __init__(self, config, seed):
        self._copies = config.code.copies
        fading = memoryless(config.reception, False, config.stage_bits[RAW])
        self._channel = Channel(config.reception, fading, POINTS, seed)

    def send(self, frame, cn_db):
        coded = np.unpackbits(self._channel.payload(frame, BITS // 8)).repeat(self._copies)
        return coded, self._channel.carry(POINTS[coded], coded, frame, cn_db)

    def demap(self, cells):
        return Llrs(4 * (cells.y * cells.h.conj()).real / cells.noise_var)

    def count(self, frame, cn_db):
        coded, cells = self.send(frame, cn_db)
        llrs = self.demap(cells).values
        decided = llrs.reshape(BITS, -1).sum(axis=1) < 0
        wrong = np.sum(decided != coded[:: self._copies])
        return {"combiner": wrong, RAW: np.sum((llrs < 0) != coded)}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(links, "LINKS", [*links.LINKS, RepeatConfig])


def theory(cn_db, copies):
    return ndtr(-math.sqrt(2 * copies * 10 ** (cn_db / 10)))


def test_its_points_are_counted_written_drawn_and_resumed(cli):
    line = "ber standard=repeat copies=3 --cn -4:0:2 --frames 40 --out run --plot run/a.svg"
    text = cli(line).out
    result = json.loads(Path("run/ber.json").read_text())
    assert result["description"] == "standard=repeat channel=awgn demapper.kind=exact copies=3"
    for point in result["points"]:
        assert point["ber"] == pytest.approx(theory(point["cn_db"], 3), rel=0.1)
        assert point["stages"][RAW]["ber"] == pytest.approx(theory(point["cn_db"], 1), rel=0.02)
    with Path("run/ber.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["ber"]) for row in rows] == [point["ber"] for point in result["points"]]
    assert "BER and FER are after Combiner" in text
    assert "BER after Combiner" in Path("run/a.svg").read_text()
    again = cli.json(f"{line} --overlay run")
    assert (again["resumed_frames"], again["points"]) == (120, result["points"])


def test_its_required_cn_and_loss_are_the_closed_forms(cli):
    result = cli.json("ber standard=repeat --target-ber 1e-2 --against copies=4")
    required = brentq(lambda cn_db: theory(cn_db, 2) - 1e-2, -10, 10)
    assert result["required_cn_db"] == pytest.approx(required, abs=0.15)
    assert result["loss_db"] == pytest.approx(10 * math.log10(2), abs=0.2)


def test_its_keys_and_those_of_other_links_stay_apart(cli):
    cli.refuses("ber standard=repeat rate=1/2 --cn 3", "unknown key 'rate'")
    cli.refuses("ber copies=2 --cn 3", "unknown key 'copies'")
    cli.refuses("ber standard=other --cn 3", "repeat")
