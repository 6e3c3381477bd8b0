"""The one number by which a study ranks designs: their size, or their energy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from goldcell.api.ber_options import optional
from goldcell.api.option_checks import checked_clock, checked_patterns, optional_path
from goldcell.api.options import SEED
from goldcell.api.power import checked_library
from goldcell.errors import InputError
from goldcell.records import StudyCost
from goldcell.refmodel.base.config import real
from goldcell.study.sketch import Sketch
from goldcell.synth.design import read_file
from goldcell.synth.flows import check_flow
from goldcell.synth.power.report import UNIT

USUAL_CLOCK_MHZ = 100.0
# Six transistors a bit; and about the LUT4s that an ECP5-85F has for each block.
_RAM_BIT_GATES, _BRAM_LUTS, _DSP_LUTS = 1.5, 400.0, 500.0
_GATES_PER_LUT, _BRAM_BITS = 6, 18_432
# An assumption, as a macro's energy depends on its size.
_RAM_BIT_TOGGLES = 50.0
_WEIGHT = real(0, 1e6)


@dataclass(frozen=True)
class Flow:
    """What synthesis depends on."""

    target: str
    liberty: bytes | None
    clock_mhz: float | None
    """None unless a Liberty file is to be timed."""
    dont_use: tuple[str, ...] = ()
    power_seed: int | None = None
    """Of the stimulus, if the energy is to be measured."""


@dataclass(frozen=True)
class CostRule:
    flow: Flow
    clock_mhz: float
    ram_weight: float
    dsp_weight: float
    options: dict[str, Any]
    """What gives `area` this flow. A saved study holds no path, so only the library's name."""

    @classmethod
    def checked(
        cls,
        target: object,
        liberty: object,
        clock: object,
        ram_weight: object,
        dsp_weight: object,
        dont_use: str | Sequence[str] = (),
        power_seed: int | None = None,
    ) -> Self:
        name = "gates" if target is None else str(target).strip().lower()
        path: Path | None = optional_path("--liberty", liberty)
        mhz = None if clock is None else checked_clock(clock)
        timed, barred = mhz if path else None, checked_patterns(dont_use)
        check_flow(name, path, clock_mhz=timed, dont_use=barred)
        flow = Flow(name, read_file(path) if path else None, timed, barred, power_seed)
        if power_seed is not None:
            checked_library(name, path, barred)
        ram = optional("--ram-weight", _WEIGHT, ram_weight)
        dsp = optional("--dsp-weight", _WEIGHT, dsp_weight)
        if name == "gates" and dsp is not None:
            raise InputError("--dsp-weight needs an FPGA as the --target")
        usual_ram = _RAM_BIT_GATES if name == "gates" else _BRAM_LUTS
        usual_ram = usual_ram if power_seed is None else _RAM_BIT_TOGGLES
        weights = usual_ram if ram is None else ram, _DSP_LUTS if dsp is None else dsp
        options: dict[str, Any] = {"--target": None if name == "gates" else name, "--clock": timed}
        options["--liberty"] = Path(path.name) if path else None
        options["--dont-use"] = list(barred) or None
        options["--power"] = power_seed is not None or None
        options["--seed"] = None if power_seed == SEED else power_seed
        return cls(flow, mhz or USUAL_CLOCK_MHZ, *weights, options)

    @property
    def in_gates(self) -> bool:
        return self.flow.target == "gates"

    @property
    def in_energy(self) -> bool:
        return self.flow.power_seed is not None

    def cost(self, areas: Sequence[Mapping[str, Any]]) -> float:
        """A demapper's energy counts for the cells that make one output word of its decoder."""
        if not self.in_energy:
            return sum(map(self._size, areas))
        per_bit = sum(self._energy(area) / area["coded_bits_per_word"] for area in areas)
        return float(round(per_bit * areas[-1]["coded_bits_per_word"], 3))

    def _energy(self, area: Mapping[str, Any]) -> float:
        ram = area["power"]["ram_per_word"]
        bits = ram["bits_read"] + ram["bits_written"]
        return float(area["energy_per_word"] + self.ram_weight * bits)

    def _size(self, area: Mapping[str, Any]) -> float:
        if self.in_gates:
            return float(area["gates"] + self.ram_weight * area["ram_bits"])
        return float(area["lut4"] + self.ram_weight * area["bram"] + self.dsp_weight * area["dsp"])

    def rough(self, sketch: Sketch, bits_per_clock: float) -> tuple[float, float]:
        """The part of the cost that synthesis will correct, and the part that is known."""
        if self.in_energy:  # a gate works once for each byte, and a register in every clock
            return sketch.gates * (1 + 8 / bits_per_clock), 0
        if self.in_gates:
            return sketch.gates, self.ram_weight * sketch.ram_bits
        blocks = math.ceil(sketch.ram_bits / _BRAM_BITS)
        return sketch.gates / _GATES_PER_LUT + self.ram_weight * blocks, 0

    def to_json(self) -> StudyCost:
        if self.in_energy:
            unit = f"{UNIT} an output word"
            rule = f"energy_per_word + {self.ram_weight:g} for each RAM bit read or written"
        elif self.in_gates:
            unit = "NAND2 of the Liberty file" if self.flow.liberty else "NAND2 equivalents"
            rule = f"gates + {self.ram_weight:g} for each RAM bit"
        else:
            unit = f"{self.flow.target} LUTs"
            rule = f"lut4 + {self.ram_weight:g} for each bram + {self.dsp_weight:g} for each dsp"
        return {
            "measure": "energy" if self.in_energy else "area",
            "target": self.flow.target,
            "unit": unit,
            "rule": rule,
            "ram_weight": self.ram_weight,
            "dsp_weight": None if self.in_gates else self.dsp_weight,
            "clock_mhz": self.clock_mhz,
            "timed": self.flow.clock_mhz is not None,
        }
