"""Map to a Liberty file for a clock, and give the longest path between registers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from goldcell.errors import InputError
from goldcell.synth.liberty import Group, Liberty
from goldcell.synth.reports import PathTiming

_LOG, _CONSTRAINTS = "timing.log", "timing.constr"
_NS = {"ps": 1e-3, "ns": 1.0, "us": 1e3}
_FAN_OUT = 4
_NO_TABLES = "--clock needs a Liberty file with a flip-flop's delay and set-up tables"


def _slowest(
    liberty: Liberty, cell: Group, arc: str, tables: str, slew: float, load: float
) -> float | None:
    arcs = (x for x in cell.arcs() if re.fullmatch(arc, x.value("timing_type")))
    found = (table for x in arcs for table in x.groups(*tables.split()))
    at = np.array([[slew], [load]])
    return max((float(liberty.look_up(x, *at, extends=False)[0]) for x in found), default=None)


def _fan_out_of_four(liberty: Liberty, inverter: Group) -> tuple[float, float]:
    """The slew and load in a chain of inverters that each drive four."""
    pins = (pin for pin in inverter.groups("pin") if pin.value("direction") == "input")
    slew, load = 0.0, _FAN_OUT * sum(x for pin in pins for x in pin.numbers("capacitance"))
    for _ in range(4):
        slew = _slowest(liberty, inverter, ".*", "rise_transition fall_transition", slew, load) or 0
    return slew, load


def _register_ns(liberty: Liberty, inverter: str) -> dict[str, float]:
    """Clock to output plus set-up, of each flip-flop that states both."""
    unit = re.fullmatch(r"(\d+)\s*([pnu]s)", liberty.library.value("time_unit"))
    at = _fan_out_of_four(liberty, liberty.cells[inverter])
    found = {}
    for name, cell in liberty.cells.items():
        if cell.groups("ff") and name in liberty.areas:
            launch = _slowest(liberty, cell, r"\w+_edge", "cell_rise cell_fall", *at)
            setup = _slowest(liberty, cell, r"setup_\w+", "rise_constraint fall_constraint", *at)
            if launch is not None and setup is not None:
                found[name] = (launch + setup) * (int(unit[1]) * _NS[unit[2]] if unit else 1)
    return found


def require_tables(liberty: Liberty) -> None:
    arcs = (arc for cell in liberty.cells.values() if cell.groups("ff") for arc in cell.arcs())
    if not any(arc.value("timing_type").startswith("setup") for arc in arcs):
        raise InputError(_NO_TABLES)


@dataclass(frozen=True)
class Clock:
    mhz: float
    register_ns: float
    inverter: str

    @classmethod
    def of(cls, mhz: float, liberty: Liberty, inverter: str, used: Iterable[str]) -> Self:
        """With the slowest flip-flop that is ``used``, or else the library's smallest."""
        if not (delays := _register_ns(liberty, inverter)):
            raise InputError(_NO_TABLES)
        smallest = min(delays, key=lambda name: (liberty.areas[name], delays[name]))
        slowest = max((delays[name] for name in used if name in delays), default=delays[smallest])
        return cls(mhz, slowest, inverter)

    @property
    def method(self) -> str:
        return f"Mapped, buffered and sized for {self.mhz:g} MHz: no wires, clock tree or scan."

    def map_logic(self, library: str, folder: Path) -> str:
        """Without a driving cell, a register's fan-out would cost no time."""
        (folder / _CONSTRAINTS).write_text(f"set_driving_cell {self.inverter}\n")
        ps = max(round(1e3 * (1e3 / self.mhz - self.register_ns)), 1)
        # The mapper's delays know no load, so it aims well inside what is then sized to fit.
        steps = f"map,-D,{max(ps // 2, 1)};topo;buffer,-p;upsize,-D,{ps};dnsize,-D,{ps};stime"
        options = f"-liberty {library} -constr {_CONSTRAINTS} -script +strash;dch;{steps}"
        return f"tee -q -o {_LOG} abc {options}"

    def timing(self, folder: Path) -> PathTiming:
        log = (folder / _LOG).read_text(errors="replace")
        delays = re.findall(r"WireLoad.*Delay\s*=\s*([\d.]+) ps", log)
        if not delays and "nothing to map" not in log:
            raise InputError("--clock needs a Liberty file with delay tables for its gates")
        path_ns = round((float(delays[-1]) / 1e3 if delays else 0) + self.register_ns, 3)
        return {
            "clock_mhz": self.mhz,
            "path_ns": path_ns,
            "register_ns": round(self.register_ns, 3),
            "met": path_ns <= 1e3 / self.mhz,
        }
