"""What ``area --power`` reports."""

from dataclasses import dataclass

from goldcell.synth.reports import FpgaReport, GateReport

UNIT = "pin toggles"


@dataclass(frozen=True)
class Workload:
    stimulus: str
    input_words: int
    words: int


@dataclass(frozen=True)
class RamAccesses:
    reads: float
    writes: float
    bits_read: float
    bits_written: float


@dataclass(frozen=True)
class ModuleEnergy:
    with_glitches: float
    without_glitches: float


@dataclass(frozen=True)
class Milliwatts:
    total: float
    switching: float
    internal: float
    leakage: float


@dataclass(frozen=True, kw_only=True)
class InLibrary:
    picojoules_per_word: float
    """Without leakage, which depends on the clock."""
    picojoules_per_word_without_glitches: float
    clock_mhz: float | None
    milliwatts: Milliwatts | None
    """At full throughput. None without a clock."""
    milliwatts_without_glitches: Milliwatts | None


@dataclass(frozen=True, kw_only=True)
class Power:
    unit: str
    clock_per_word: float
    """The part of the energy that the registers' clock pins take."""
    modules: dict[str, ModuleEnergy]
    """For each word, largest first."""
    ram_per_word: RamAccesses
    idle_per_cycle: float
    """With no input and with glitches, but for the clock pins."""
    idle_ram_per_cycle: RamAccesses
    library: InLibrary | None
    stimulus: str
    input_words: int
    words: int
    cycles: int
    method: str


@dataclass(frozen=True, kw_only=True)
class PowerReport(GateReport):
    energy_per_word: float
    """For each output word, with glitches. RAM is apart."""
    energy_per_word_without_glitches: float
    power_mw: float | None
    """With glitches. None without a Liberty file and a clock."""
    power: Power


class AreaResult(PowerReport, FpgaReport):
    """Any report, to a user's type checker. Each has only the fields of its target and options."""
