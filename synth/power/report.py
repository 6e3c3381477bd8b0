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
    """The part of the energy that is spent in clock pins."""
    modules: dict[str, ModuleEnergy]
    """Both energies of a word, for each instance by its path, largest first."""
    ram_per_word: RamAccesses
    """The RAMs' ``reads``, ``writes``, ``bits_read`` and ``bits_written``."""
    idle_per_cycle: float
    """What still toggles when the input has stopped, the clock pins aside."""
    idle_ram_per_cycle: RamAccesses
    library: InLibrary | None
    """With ``--liberty``: ``picojoules_per_word``, and with ``--clock`` the ``milliwatts`` at full
    throughput, as ``total``, ``switching``, ``internal`` and ``leakage``. Each of the two has a
    twin whose name ends in ``_without_glitches``."""
    stimulus: str
    """What the core was fed, and in which mode."""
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
