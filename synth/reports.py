"""What the flows report."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, TypedDict

from goldcell.summaries import Summarised
from goldcell.synth.power.netlist import Netlist


class InstanceArea(TypedDict):
    module: str
    gates: float
    """Its own, without the instances in it. These add up to the design's ``gates``."""
    total_gates: float
    """With the instances in it."""
    flip_flops: int


class PathTiming(TypedDict):
    clock_mhz: float
    path_ns: float
    """The longest path, without wires, skew or a RAM's access time."""
    register_ns: float
    """The part of it that is clock-to-output and set-up time."""
    met: bool


class LibraryArea(TypedDict):
    sha256: str
    """Of the Liberty file."""
    dont_use: list[str]
    """Every cell that the mapper was barred from."""
    area: float
    """In the library's own unit, as are the other areas."""
    logic_area: float
    flip_flop_area: float
    nand2_cell: str
    nand2_area: float
    timing: PathTiming | None
    """With ``--clock``: ``clock_mhz``, ``met``, the longest ``path_ns``, and the ``register_ns`` in
    it."""


@dataclass(frozen=True, kw_only=True)
class _Report(Summarised):
    target: str
    top: str
    flip_flops: int
    """Flip-flops and latches."""
    cells: dict[str, int]
    """Every cell of the netlist, by type."""
    method: str
    """What the figures count and what they do not."""
    warnings: list[str] = field(default_factory=list)
    """Faults that can make a design look smaller than it is."""
    unused_inputs: list[str] = field(default_factory=list)
    """Of a user's HDL: the ports that the netlist does not read."""
    constant_outputs: list[str] = field(default_factory=list)
    """Of a user's HDL: the outputs that have no logic behind them in the netlist."""
    script: list[str] = field(repr=False)
    """The commands that ran."""
    tools: dict[str, str]
    """The tools' versions."""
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
    """``logic_gates + flip_flop_weight * flip_flops``."""
    logic_gates: float
    """Combinational logic in NAND2 equivalents, with ROMs, enables and resets."""
    ram_bits: int
    """Bits of memory that has a write port. They are not part of ``gates``."""
    flip_flop_weight: float
    """NAND2 equivalents for each flip-flop: 6, for its 24 transistors."""
    latches: int
    """How many of ``flip_flops`` are latches."""
    rams: list[dict[str, int]]
    """``words``, ``width`` and ``count`` of each shape."""
    blocks: dict[str, float] | None = None
    """``gates`` by sub-block, largest first. None with a Liberty file. A sub-block is a sub-module,
    or the registers of one name, with the logic nearest upstream."""
    modules: dict[str, InstanceArea] | None = None
    """By the path of each instance, from the top down. None with a Liberty file."""
    library: LibraryArea | None = None
    """For a user's Liberty file: its hash, areas in its own unit, and any timing."""


@dataclass(frozen=True, kw_only=True)
class FpgaReport(_Report):
    lut4: int
    """On ``ecp5``, LUT4s; a carry cell counts 2 and a 16x4 distributed RAM 6. On ``ice40``, LUT4s
    and each carry that shares its logic cell with none. On ``xilinx`` (7-series), six-input LUTs,
    with those used as RAM or shift registers; CARRY4 and MUXF7/8 are only in ``cells``."""
    dsp: int
    """18x18 multipliers on ``ecp5``, UltraPlus 16x16 ones on ``ice40``, DSP48E1s on ``xilinx``."""
    bram: int
    """Blocks of 18 kbit, or of 4 kbit on ``ice40``. A RAMB36 counts 2."""
    fmax_mhz: float | None = None
    """After routing; None if the design was not routed."""


Report = GateReport | FpgaReport
