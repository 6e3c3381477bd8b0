"""The main job: vectors, Verilog, verdict, gates and dB lost, from one config."""

import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from goldcell.api.cosim import REPLAY_WAVES, Bench, Verdict
from goldcell.api.job import Job, make_job
from goldcell.api.kept_loss import core_loss, loss_curve
from goldcell.api.option_checks import checked_dut, checked_path, checked_words, tell
from goldcell.api.options import (
    SEED,
    SIMULATOR,
    STALL,
    ArraySource,
    ConfigSource,
    Pathlike,
    Progress,
)
from goldcell.api.own_cells import against_floating
from goldcell.api.own_figures import Ours, own_loss
from goldcell.api.own_hdl import Libraries, Values, checked_hdl, refuse_without_dut
from goldcell.api.own_rtl import DutOptions, OwnRtl
from goldcell.api.replay import replay_command
from goldcell.api.run_report import REPORT, UNNAMED_INPUT, RunResult, report_page, report_text
from goldcell.api.write_vectors import make_vectors, vectors_for
from goldcell.api.write_verilog import Rtl
from goldcell.errors import InputError, ModelOnly, ToolError
from goldcell.pages import PAGE
from goldcell.records import LossRecord
from goldcell.refmodel.base.config import AUTO
from goldcell.runtime import processes
from goldcell.runtime.tools import YOSYS, abandon
from goldcell.synth.flows import synthesise
from goldcell.synth.hdl_options import HdlOptions
from goldcell.synth.power.report import AreaResult
from goldcell.synth.reports import Report
from goldcell.vectors.io.safe_write import check_folder, write_folder
from goldcell.vectors.judge.comparison_rules import Comparison
from goldcell.vectors.sets.trace_files import remove_other_traces
from goldcell.vectors.sets.vector_set import FILE_NAMES, MANIFEST, VectorSet, vector_files

Options = list[tuple[str, Any]]
"""Those of a command line."""

_FAR_FROM_FLOATING = (
    "on your cells the LLRs are far from floating point's; the loss is that of simulated cells, "
    "and yours may lose much more"
)


@contextmanager
def _synthesis_alongside(
    sources: list[Path], top: str, hdl: HdlOptions | None = None, keep_netlist: bool = True
) -> Iterator[Future[Report]]:
    """``hdl`` comes with a user's sources, and not with ours."""
    future: Future[Report] = Future()

    def work() -> None:
        try:
            options: dict[str, Any] = {"generated": hdl is None, "keep_netlist": keep_netlist}
            future.set_result(synthesise(sources, top, hdl=hdl, **options))
        except Exception as error:
            future.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    try:
        with processes.interrupts_held():  # abandon cannot see a thread that is still starting
            thread.start()
        yield future
    finally:
        abandon(thread)


def chosen_keys(job: Job) -> dict[str, Any]:
    info, auto = job.config.key_info(), job.config.auto_keys()
    modes = set(job.core.mode_keys) - job.config.idle_keys().keys()
    return {
        name: value
        for name, value in job.config.to_keys().items()
        if (name in modes and value != AUTO) or value not in (info[name].default, auto.get(name))
    }


@dataclass(frozen=True)
class _Run:
    job: Job
    bench: Bench
    words: int | None
    folder: Path
    progress: Progress
    power: bool
    """Whether to measure the energy however long it takes, and on the job's input."""

    def _verdicts(
        self, sources: list[Path], top: str, options: Options, own: OwnRtl | None = None
    ) -> tuple[VectorSet, Verdict, Verdict | None]:
        """On the job's input, and then on generated stimulus if that input is a user's."""
        job, bench, progress = self.job, self.bench, self.progress
        options = [*options, *bench.replay_options(self.folder / REPLAY_WAVES).items()]

        def judged(on: Job, source: dict[str, Path]) -> tuple[VectorSet, Verdict]:
            rules = own.rules if own else Comparison()
            faded = own is None or own.takes_fading
            vector_set = vectors_for(on, rules, bench.seed, self.words, progress, faded)
            replay = replay_command(job.core.name, {}, source, options)
            return vector_set, bench.judge(vector_set, sources, top, replay, progress, own)

        vector_set, verdict = judged(job, {"--vectors": self.folder})
        if job.arrays is None:
            return vector_set, verdict, None
        _, corners = judged(replace(job, arrays=None), {"--config": self.folder / MANIFEST})
        return vector_set, verdict, corners

    def _area(self, synthesis: Future[Report]) -> Report:
        if not synthesis.done():
            tell(self.progress, "synthesising for gates")
        return synthesis.result()

    def _with_energy(self, area: Report, verdict: Verdict, own: OwnRtl | None = None) -> Report:
        from goldcell.api import power  # loads the simulator and every core's stimulus

        bare = replace(area, netlist=None)
        if area.netlist is None or not verdict.passed:
            return bare
        job = self.job if self.power else replace(self.job, arrays=None)
        try:
            stimulus = power.stimulus_for(job, self.bench.seed, None, None, own)
            if self.power or power.is_quick(area, stimulus, verdict.cycles_per_word or 1):
                return power.measure_power(area, job, stimulus, self.progress, own)
        except InputError as error:
            return replace(bare, warnings=[*area.warnings, f"the energy was not measured: {error}"])
        return bare

    def _result(
        self,
        vector_set: VectorSet,
        verdict: Verdict,
        corners: Verdict | None,
        area: Report | None,
        loss: LossRecord | None,
        curve: list[LossRecord],
    ) -> RunResult:
        return RunResult(
            core=self.job.core.name,
            config=self.job.config.to_keys(),
            chosen=chosen_keys(self.job),
            passed=verdict.passed and (corners is None or corners.passed),
            cosim=verdict,
            corners=corners,
            area=cast(AreaResult | None, area),
            loss_db=None if loss is None else loss["loss_db"],
            loss=loss,
            loss_curve=curve,
            against_floating=None,
            ours=None,
            input_scale=self.job.input_scale,
            saturations=dict(vector_set.saturations),
            warnings=[*verdict.warnings, *(area.warnings if area else ())],
            files=[],
        )

    def of_our_core(self, rtl: Rtl) -> tuple[RunResult, VectorSet, dict[str, bytes]]:
        job, top = self.job, rtl.top
        options = [("--dut", self.folder / rtl.file_name), ("--top", top)]
        with rtl.scratch_file(self.progress) as source, _synthesis_alongside([source], top) as area:
            files = {rtl.file_name: source.read_bytes()}
            vector_set, verdict, corners = self._verdicts([source], top, options)
            loss = core_loss(job, self.bench.seed, self.progress)
            curve = loss_curve(job, self.bench.seed, loss)
            measured = self._with_energy(self._area(area), verdict)
            result = self._result(vector_set, verdict, corners, measured, loss, curve)
        if job.arrays is not None:
            compared = against_floating(job.core, job.config, job.arrays, vector_set)
            far = [_FAR_FROM_FLOATING] if compared and not compared["agrees"] else []
            result = replace(result, against_floating=compared, warnings=result.warnings + far)
        return result, vector_set, files

    def _ours(self) -> Ours:
        job, bench, progress = replace(self.job, arrays=None), self.bench, self.progress
        loss, verdict, area = core_loss(job, bench.seed, progress), None, None
        if job.core.component is not None and not job.config.no_rtl:
            rtl = Rtl.of(job)
            with (
                suppress(ModelOnly),
                rtl.scratch_file(progress) as source,
                _synthesis_alongside([source], rtl.top, None, self.power) as synthesis,
            ):
                vector_set = make_vectors(job, bench.seed, None, progress)
                bench = replace(bench, sim=SIMULATOR) if bench.sim == "ghdl" else bench
                verdict = bench.judge(vector_set, [source], rtl.top, None, progress)
                area = self._with_energy(self._area(synthesis), verdict)
        return Ours(
            cosim=verdict,
            area=cast(AreaResult | None, area),
            loss_db=loss["loss_db"] if loss else None,
            loss=loss,
        )

    def of_own_core(
        self, sources: list[Path], own: OwnRtl, options: Options
    ) -> tuple[RunResult, VectorSet, dict[str, bytes]]:
        top, hdl, loss, area, warnings = own.design.top, own.design.options, None, None, []
        # A flag for Verilator or Icarus means nothing to Yosys, but GHDL serves both.
        hdl = hdl if own.design.libraries else replace(hdl, flags=())
        with _synthesis_alongside(sources, top, hdl, self.power) as synthesis:
            vector_set, verdict, corners = self._verdicts(sources, top, options, own)
            try:
                area = self._with_energy(self._area(synthesis), verdict, own)
            except (InputError, ToolError) as error:
                warnings.append(f"the area of {top} was not measured: {error}")
        ours = self._ours()
        if ours.loss is not None:
            verdicts = [*filter(None, (verdict, corners))]
            loss, unmeasured = own_loss(
                self.job, self.bench, own, verdicts, ours.loss, self.progress
            )
            warnings += unmeasured
        curve = loss_curve(self.job, self.bench.seed, ours.loss)
        result = self._result(vector_set, verdict, corners, area, loss, curve)
        return replace(result, ours=ours, warnings=result.warnings + warnings), vector_set, {}


def run(
    core: str,
    arrays: ArraySource | None = None,
    /,
    *,
    out: Pathlike,
    sim: str | None = None,
    seed: int = SEED,
    stall: float = STALL,
    words: int | None = None,
    power: bool = False,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    top: str | None = None,
    ports: Pathlike | None = None,
    parameters: Values = (),
    defines: Values = (),
    include: Pathlike | Sequence[Pathlike] = (),
    libraries: Libraries = (),
    tool_flags: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    ignore_parity: bool = False,
    ignore_failed: bool = False,
    tolerance: int | None = None,
    decisions: bool = False,
    max_loss: float | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> RunResult:
    """Write vectors, Verilog and the report into ``out``. A failed verdict is a result.

    With ``dut`` the report is of that core, beside ours, and no Verilog is written.
    """
    job = make_job(core, keys, config, arrays, measures_loss=True)
    words, folder = checked_words(words, arrays is not None), checked_path("--out", out)
    hdl = checked_hdl(parameters, defines, include, libraries, tool_flags)
    for_dut = DutOptions.checked(
        hdl, ports, ignore, ignore_parity, ignore_failed, tolerance, decisions, max_loss
    )
    options: Options = [("--top", top), *for_dut.words]
    if dut is None:
        refuse_without_dut(options)
        rtl = Rtl.of(job)
        YOSYS.require()
        bench = Bench.checked(sim, stall, seed)
        check_folder(folder, [*FILE_NAMES, rtl.file_name, PAGE, REPORT])
        work = _Run(job, bench, words, folder, progress, power)
        result, vector_set, files = work.of_our_core(rtl)
    else:
        sources, top = checked_dut(dut, top)
        output, options = job.config.output_layout, [("--dut", sources), *options]
        own = for_dut.read(sources, top, output)
        bench = Bench.checked(sim, stall, seed, vhdl=bool(own.design.libraries))
        check_folder(folder, [*FILE_NAMES, PAGE, REPORT])
        work = _Run(job, bench, words, folder, progress, power)
        result, vector_set, files = work.of_own_core(sources, own, options)

    source = checked_path("--in", arrays) if isinstance(arrays, str | os.PathLike) else None
    options += [("--in", None if arrays is None else source or UNNAMED_INPUT), ("--words", words)]
    options += [("--power", power or None)]
    options += [("--sim", bench.sim), ("--seed", bench.seed), ("--stall", bench.stall)]
    files = vector_files(vector_set) | files | {PAGE: report_page(job, vector_set, result, options)}
    # All at once and last, so that an old report never lies beside new Verilog.
    written = write_folder(folder, files | {REPORT: report_text(result, files)})
    remove_other_traces(folder, written)
    return replace(result, files=written)
