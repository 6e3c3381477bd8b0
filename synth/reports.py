"""What the flows report."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, TypedDict

from goldcell.summaries import Summarised
from goldcell.synth.power.netlist import Netlist


class InstanceArea(TypedDict):
    module: str
    gates: float
    """Its own."""
    total_gates: float
    """With the instances in it."""
    flip_flops: int


class PathTiming(TypedDict):
    clock_mhz: float
    path_ns: float
    register_ns: float
    met: bool


class LibraryArea(TypedDict):
    sha256: str
    dont_use: list[str]
    area: float
    logic_area: float
    flip_flop_area: float
    nand2_cell: str
    nand2_area: float
    timing: PathTiming | None


@dataclass(frozen=True, kw_only=True)
class _Report(Summarised):
    target: str
    top: str
    flip_flops: int
    cells: dict[str, int]
    """Every cell of the netlist, by type."""
    method: str
    """What the figures count and what they do not."""
    warnings: list[str] = field(default_factory=list)
    unused_inputs: list[str] = field(default_factory=list)
    """Of a user's HDL: the ports that the netlist does not read."""
    constant_outputs: list[str] = field(default_factory=list)
    script: list[str] = field(repr=False)
    tools: dict[str, str]
    netlist: Netlist | None = field(default=None, repr=False, compare=False)
    """The gates that were counted, if they were asked for."""

    def to_json(self) -> dict[str, Any]:
        report = dataclasses.asdict(dataclasses.replace(self, netlist=None))
        del report["netlist"]
        return report


@dataclass(frozen=True, kw_only=True)
class GateReport(_Report):
    """Area in NAND2 equivalents. RAM is in neither ``gates`` nor ``logic_gates``."""

    gates: float
    logic_gates: float
    ram_bits: int
    flip_flop_weight: float
    latches: int
    """How many of ``flip_flops`` are latches."""
    rams: list[dict[str, int]]
    """``words``, ``width`` and ``count`` of each shape."""
    blocks: dict[str, float] | None = None
    """``gates`` by sub-block, largest first. None with a Liberty file."""
    modules: dict[str, InstanceArea] | None = None
    """By the path of each instance, from the top down. None with a Liberty file."""
    library: LibraryArea | None = None
    """For a user's Liberty file: its hash, areas in its own unit, and any timing."""


@dataclass(frozen=True, kw_only=True)
class FpgaReport(_Report):
    lut4: int
    dsp: int
    bram: int
    fmax_mhz: float | None = None
    """After routing; None if the design was not routed."""


Report = GateReport | FpgaReport
