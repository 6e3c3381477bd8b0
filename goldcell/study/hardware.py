"""What a worker does with one core's RTL: size it, co-simulate it, and time it."""

from pathlib import Path
from typing import NamedTuple

from goldcell.api.cosim import Bench
from goldcell.api.job import Job
from goldcell.api.options import STALL
from goldcell.api.power import checked_library, measure_power, stimulus_for
from goldcell.api.write_vectors import make_vectors
from goldcell.api.write_verilog import Rtl
from goldcell.cocotb_tests.runner import cosimulate
from goldcell.cores.own_file import blamed
from goldcell.errors import ToolError
from goldcell.link.protocol import LinkConfig
from goldcell.results import Json
from goldcell.runtime.scratch import scratch_folder
from goldcell.study.costs import Flow
from goldcell.study.link_input import noise_input
from goldcell.study.sketch import Sketch, sketch
from goldcell.study.subject import Part
from goldcell.synth.flows import synthesise
from goldcell.vectors.sets.vector_set import VectorSet


class Verified(NamedTuple):
    cosim: Json
    verilog: str
    bits_per_clock: float


def job_of(part: Part) -> Job:
    return Job(*part.open(), None, None)


def sketch_part(part: Part) -> Sketch:
    core, config = part.open()
    assert core.component is not None
    with blamed(core.file):
        return sketch(core.component(config))


def synthesise_part(part: Part, flow: Flow) -> Json:
    rtl = Rtl.of(job_of(part))
    with rtl.scratch_file(None) as source, scratch_folder() as scratch:
        library = None
        if flow.liberty is not None:
            (library := Path(scratch, "cells.lib")).write_bytes(flow.liberty)
        options: Json = {"target": flow.target, "liberty": library, "clock_mhz": flow.clock_mhz}
        options |= {"dont_use": flow.dont_use, "keep_netlist": flow.power_seed is not None}
        area = synthesise([source], rtl.top, generated=True, **options)
        if flow.power_seed is None:
            return area.to_json()
        cells = checked_library(flow.target, library, flow.dont_use)
    stimulus = stimulus_for(rtl.job, flow.power_seed, None, None)
    report = measure_power(area, rtl.job, stimulus, None, None, cells, flow.clock_mhz)
    return report.to_json() | {"coded_bits_per_word": _coded_bits_per_word(stimulus.vectors)}


def _coded_bits_per_word(vectors: VectorSet) -> float:
    """The LLRs that a demapper gives in an output word, or that a decoder takes for one."""
    llrs = {**vectors.input.data, **vectors.expected.data}.get("llr")
    return 1.0 if llrs is None else llrs.size / vectors.expected.words


def _bits_per_clock(rtl: Rtl, source: Path, link: LinkConfig, sim: str) -> float:
    """From the clocks that more input adds, which leaves out the latency."""
    job, spans = rtl.job, []
    for units in (2, 3):
        arrays, unit_bits = noise_input(job.core, link, units)
        vectors = make_vectors(Job(job.core, job.config, arrays, None), 0, None, None)
        options: Json = {"reset_midstream": False, "busy_cycles": job.core.busy_cycles(job.config)}
        verdict = cosimulate(vectors, [source], rtl.top, sim=sim, stall=0, **options)
        if not verdict.passed or verdict.cycles_per_word is None:
            raise ValueError(f"the co-simulation on noise failed: {' '.join(verdict.failures[:1])}")
        spans.append(verdict.cycles_per_word * (verdict.words - 1))
    return float(unit_bits / round(spans[1] - spans[0]))


def verify_part(
    part: Part, slowest: LinkConfig | None, tool: tuple[str, str], seed: int
) -> Verified:
    """``tool`` is the simulator and its version, by which the verdict is filed."""
    sim = tool[0]
    rtl = Rtl.of(job_of(part))
    with rtl.scratch_file(None) as source:
        vectors = make_vectors(rtl.job, seed, None, None)
        verdict = Bench(sim, STALL, seed, None).judge(vectors, [source], rtl.top, None, None)
        if not verdict.passed:
            raise ToolError(f"co-simulation failed: {' '.join(verdict.failures[:1])}")
        pace = _bits_per_clock(rtl, source, slowest, sim) if slowest else 0.0
        return Verified(verdict.to_json(), source.read_text(), pace)
