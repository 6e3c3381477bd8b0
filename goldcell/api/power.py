"""The energy of a synthesised core, on input that it would meet in service."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from goldcell.api.job import Job
from goldcell.api.option_checks import tell
from goldcell.api.options import Progress
from goldcell.api.own_rtl import OwnRtl
from goldcell.api.stored_sets import stored_rerunner
from goldcell.api.write_vectors import check_comparison, make_vectors, vectors_for, vectors_of
from goldcell.cocotb_tests.gate_level import GatePlayer, ports_of
from goldcell.cocotb_tests.mapped.fitting import fit_vectors
from goldcell.cocotb_tests.mapped.harness import harness_for
from goldcell.cocotb_tests.mapped.standard_ports import standard_map
from goldcell.cocotb_tests.mapped.wiring import Wiring
from goldcell.cocotb_tests.runner import IDLE_LIMIT
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Stream
from goldcell.synth.design import read_file
from goldcell.synth.liberty import Liberty
from goldcell.synth.power.cell_types import cell_types
from goldcell.synth.power.circuit import Circuit
from goldcell.synth.power.energy import power_report
from goldcell.synth.power.library_power import require_power_tables
from goldcell.synth.power.report import PowerReport, Workload
from goldcell.synth.reports import GateReport, Report
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.sets.channel_stimulus import channel_input
from goldcell.vectors.sets.vector_set import VectorSet, check_size

_OWN_WORDS = 8000
# A clock of simulation costs about as much as so many gates more. The product is a few seconds.
_GATES_PER_CLOCK, _QUICK_GATE_CLOCKS = 3000, 2e8


@dataclass(frozen=True)
class Stimulus:
    vectors: VectorSet
    about: str

    def __post_init__(self) -> None:
        if not self.vectors.input.words or not self.vectors.expected.words:
            raise InputError(
                f"{self.vectors.core} has no stimulus for --power: its model gives no word for "
                f"{self.about}; give more input"
            )


def checked_library(target: str, path: Path | None, dont_use: Sequence[str]) -> Liberty | None:
    """Refuses, before any long work, what has no energy."""
    if target != "gates":
        raise InputError(f"--power needs the target gates, not {target}")
    if path is None:
        return None
    require_power_tables(liberty := Liberty.read(read_file(path), dont_use))
    return liberty


def stimulus_for(
    job: Job, seed: int, words: int | None, progress: Progress, own: OwnRtl | None = None
) -> Stimulus:
    """The job's input, or else channel stimulus if the core has any."""
    if job.arrays is not None:
        return Stimulus(make_vectors(job, seed, None, progress), "your input")
    check_size(job.config.input_layout, words)
    if found := channel_input(job.config, seed, words, own is None or own.takes_fading):
        stream = Stream.concatenate([job.core.to_stream(job.config, x)[0] for x in found.frames])
        return Stimulus(vectors_of(job, stream, seed, progress), found.about)
    words = words or (None if job.core.file else _OWN_WORDS)
    vectors = make_vectors(job, seed, words, progress, well_formed=True)
    return Stimulus(vectors, "the core's own stimulus, corners included")


def is_quick(area: Report, stimulus: Stimulus, cycles_per_word: float) -> bool:
    assert isinstance(area, GateReport)
    clocks = cycles_per_word * stimulus.vectors.expected.words
    return (area.gates + _GATES_PER_CLOCK) * clocks <= _QUICK_GATE_CLOCKS


def measure_power(
    area: Report,
    job: Job,
    stimulus: Stimulus,
    progress: Progress,
    own: OwnRtl | None = None,
    liberty: Liberty | None = None,
    clock_mhz: float | None = None,
) -> PowerReport:
    """``area`` must have kept its netlist. Refuses one that differs from the model."""
    assert isinstance(area, GateReport)
    assert area.netlist is not None
    netlist, rules, busy = (
        area.netlist,
        own.rules if own else Comparison(),
        job.core.busy_cycles(job.config),
    )
    layouts = stimulus.vectors.input_layout, stimulus.vectors.output_layout
    unseen = rules.left_out(stimulus.vectors)
    if own and own.port_map:
        wiring = Wiring(own.port_map, harness_for(own.design, "verilator").ports, layouts, unseen)
    else:
        ports = ports_of(netlist, area.top)
        wiring = Wiring(standard_map(ports, *layouts, unseen), ports, layouts, unseen)

    def player(vectors: VectorSet, rules: Comparison) -> GatePlayer:
        check_comparison(vectors, rules)
        vectors, _ = fit_vectors(vectors, wiring, rules, stored_rerunner(vectors))
        return GatePlayer(Circuit(netlist, types), wiring, vectors, rules, IDLE_LIMIT + busy)

    tell(progress, "simulating the gates")
    types = cell_types(netlist.cells, liberty, area.library["nand2_area"] if area.library else 1)
    announce = partial(tell, progress)
    if rules.max_loss is not None:
        # A loss shows only on its own ladder of C/N levels, which is no typical input.
        faded = own is None or own.takes_fading
        ladder = vectors_for(replace(job, arrays=None), rules, 1, None, progress, faded)
        player(ladder, rules).play(announce)
    played = player(stimulus.vectors, replace(rules, max_loss=None))
    busy_window = played.play(announce, checked=rules.max_loss is None)
    work = Workload(stimulus.about, played.input_words, played.words)
    return power_report(area, types, work, busy_window, played.rest(busy), liberty, clock_mhz)
