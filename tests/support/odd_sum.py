"""Run odd_sum, or a copy with changes, behind its port map or a changed one."""

from pathlib import Path

import numpy as np
import pytest
from support.paths import SUPPORT
from support.running_sum import vectors

from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.mapped.map_reader import read_port_map
from goldcell.cocotb_tests.mapped.runner import cosimulate_mapped
from goldcell.refmodel.base.streams import Stream
from goldcell.synth.hdl_options import HdlOptions
from goldcell.vectors.judge.comparison_rules import Comparison

HERE = SUPPORT.parent / "cocotb_tests" / "mapped"
SIMULATORS = ["icarus", "ghdl", pytest.param("verilator", marks=pytest.mark.slow)]
VECTORS = vectors()


def model(given, keys):
    frames = np.split(given.data["a"], given.lengths.cumsum()[:-1])
    sums = np.concatenate([frame.cumsum() for frame in frames])
    data = {"sum": (sums + 2048) % 4096 - 2048, "swapped": given.data["b"][:, ::-1]}
    return Stream(data, given.lengths, {"code": given.user["mode"] + 1})


def copy(name, folder, changes):
    text = (HERE / name).read_text()
    for old, new in dict(changes).items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    path = folder / Path(name).name
    path.write_text(text)
    return path


def design(folder, sim, changes=(), parameters=()):
    if sim == "ghdl":
        options = {"libraries": {"kit": (HERE / "headers" / "odd_types.vhd",)}}
    else:
        options = {"defines": {"VERSION": "3'd5"}, "include": (HERE / "headers",)}
    source = copy("odd_sum.vhd" if sim == "ghdl" else "odd_sum.sv", folder, changes)
    return read_design([source], "odd_sum", HdlOptions(dict(parameters), **options))


def judged(core, port_map, sim, vector_set=VECTORS, rules=None, waves=None):
    rerun = model if vector_set is VECTORS else None
    options = {"stall": 0.2, "seed": 1, "waves": waves, "idle_limit": 300, "rerun": rerun}
    return cosimulate_mapped(vector_set, core, port_map, rules or Comparison(), sim=sim, **options)


def run(folder, sim="icarus", core=(), ports=(), **options):
    port_map = read_port_map(copy("odd_sum.toml", folder, ports))
    return judged(design(folder, sim, core, port_map.parameters), port_map, sim, **options)
