"""From toggles to energy: in a unit that needs no library, and in a library's joules."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from goldcell.synth.liberty import Liberty
from goldcell.synth.power.cell_types import CellType
from goldcell.synth.power.circuit import Window, ram_ports
from goldcell.synth.power.kernel import Counts
from goldcell.synth.power.library_power import LibraryPower
from goldcell.synth.power.netlist import Netlist
from goldcell.synth.power.report import (
    UNIT,
    InLibrary,
    Milliwatts,
    ModuleEnergy,
    Power,
    PowerReport,
    RamAccesses,
    Workload,
)
from goldcell.synth.reports import GateReport

_METHOD = (
    "A pin toggle is the energy that switches one input of a NAND2 once. Each toggle of a net "
    "costs 1 for each pin that it reaches, and its driver's size in NAND2 equivalents; a "
    "flip-flop's clock pin costs the flip-flop's size. The gates are simulated at full throughput, "
    "with unit delays for the glitches. No clock tree or RAM, and wires only by a library's model."
)


@dataclass(frozen=True)
class Energy:
    """In pin toggles."""

    by_module: Counter[str]
    clock: float
    """The part that the clock pins of registers take."""

    @property
    def total(self) -> float:
        return float(self.by_module.total())


def energy_of(netlist: Netlist, types: Mapping[str, CellType], toggles: Counts) -> Energy:
    """A cell pays for its own pins, so no module pays for another's load."""
    by_module, clock = Counter[str](), 0.0
    for name, cells in netlist.cells.items():
        kind, spent = types[name], np.zeros(len(cells.modules))
        for pin, nets in cells.pins.items():
            is_clock = kind.storage is not None and pin == kind.storage.clock[0]
            spent += (own := toggles[nets] * (kind.size if is_clock or pin in kind.outputs else 1))
            clock += float(own.sum()) * is_clock
        modules, places = np.unique(cells.modules, return_inverse=True)
        sums = np.bincount(places, spent)
        by_module.update(dict(zip(modules.tolist(), sums.tolist(), strict=True)))
    return Energy(by_module, clock)


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _ram_accesses(netlist: Netlist, window: Window, per: int) -> RamAccesses:
    ports, accesses = ram_ports(netlist), window.accesses
    writes = np.array([port.writes for _, port in ports], bool)
    bits = accesses * np.array([ram.width for ram, _ in ports], np.int64)
    sums = (each[side].sum() / per for each in (accesses, bits) for side in (~writes, writes))
    return RamAccesses(*map(_rounded, sums))


def _in_library(
    library: LibraryPower, busy: Window, words: int, clock_mhz: float | None
) -> InLibrary:
    def figures(toggles: Counts) -> tuple[float, Milliwatts | None]:
        spent = library.dynamic(toggles / busy.cycles)
        picojoules = _rounded(1e12 * (spent.switching + spent.internal) * busy.cycles / words)
        if clock_mhz is None:
            return picojoules, None
        hertz = 1e6 * clock_mhz
        watts = spent.switching * hertz, spent.internal * hertz, library.leakage_watts
        return picojoules, Milliwatts(*(_rounded(1e3 * x) for x in (sum(watts), *watts)))

    most, least = figures(busy.toggles), figures(busy.settled)
    return InLibrary(
        picojoules_per_word=most[0],
        picojoules_per_word_without_glitches=least[0],
        clock_mhz=clock_mhz,
        milliwatts=most[1],
        milliwatts_without_glitches=least[1],
    )


def power_report(
    area: GateReport,
    types: Mapping[str, CellType],
    work: Workload,
    busy: Window,
    idle: Window,
    liberty: Liberty | None,
    clock_mhz: float | None,
) -> PowerReport:
    netlist, words = area.netlist, work.words
    assert netlist is not None
    most, least, resting = (
        energy_of(netlist, types, x) for x in (busy.toggles, busy.settled, idle.toggles)
    )
    library = None
    if liberty:
        library = _in_library(LibraryPower(liberty, netlist), busy, words, clock_mhz)
    power = Power(
        unit=UNIT,
        clock_per_word=_rounded(most.clock / words),
        modules={
            name: ModuleEnergy(_rounded(spent / words), _rounded(least.by_module[name] / words))
            for name, spent in (+most.by_module).most_common()
        },
        ram_per_word=_ram_accesses(netlist, busy, words),
        idle_per_cycle=_rounded(round(resting.total - resting.clock, 3) / idle.cycles),
        idle_ram_per_cycle=_ram_accesses(netlist, idle, idle.cycles),
        library=library,
        **vars(work),
        cycles=busy.cycles,
        method=_METHOD,
    )
    return PowerReport(
        **vars(replace(area, netlist=None)),
        energy_per_word=_rounded(most.total / words),
        energy_per_word_without_glitches=_rounded(least.total / words),
        power_mw=library.milliwatts.total if library and library.milliwatts else None,
        power=power,
    )
