"""The main job: vectors, Verilog, verdict, gates and dB lost, from one config."""

import hashlib
import json
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from goldcell import __version__, processes
from goldcell.api.checks import checked_path, tell
from goldcell.api.cosimulation import REPLAY_WAVES, Bench, Verdict
from goldcell.api.golden import make_vectors
from goldcell.api.hdl import Rtl
from goldcell.api.job import Job, settle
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
from goldcell.api.port_ranges import port_ranges
from goldcell.api.replay import replay_command
from goldcell.api.results import Result
from goldcell.cocotb_tests.design import public_errors
from goldcell.pages import PAGE, run_page
from goldcell.refmodel.streams import Scale
from goldcell.synth.flows import synthesise
from goldcell.synth.reports import Report
from goldcell.synth.tools import abandon
from goldcell.vectors.safe_write import check_folder, write_folder
from goldcell.vectors.vector_set import FILE_NAMES, MANIFEST, VectorSet, vector_files

REPORT = "report.json"
_REPORT_FORMAT = {"format": "goldcell-report", "format_version": 1}
_FAR_FROM_FLOATING = (
    "on your cells the LLRs are far from floating point's; the loss is that of simulated cells, "
    "and yours may lose much more"
)


@dataclass(frozen=True, kw_only=True)
class RunResult(Result):
    core: str
    config: dict[str, Any]
    chosen: dict[str, Any]
    """The part of ``config`` that tells this design from others: its mode, and each non-default."""
    passed: bool
    cosim: Verdict
    corners: Verdict | None
    """With a user's input, which may reach little of the core: the verdict on its own stimulus."""
    area: Report
    loss_db: float | None
    """None if the core has no measure of loss, or if no C/N makes up for its arithmetic."""
    loss: dict[str, Any] | None
    against_floating: dict[str, Any] | None
    """With a user's cells: how near the demapper's LLRs for them are to floating point's."""
    input_scale: Scale
    saturations: dict[str, int]
    warnings: list[str]
    files: list[Path]


@contextmanager
def _synthesis_alongside(source: Path, top: str) -> Iterator[Future[Report]]:
    future: Future[Report] = Future()

    def work() -> None:
        try:
            with public_errors():
                future.set_result(synthesise([source], top))
        except Exception as error:
            future.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    try:
        with processes.interrupts_held():  # abandon cannot see a thread that is still starting
            thread.start()
        yield future
    finally:
        abandon(thread)


def _measure_loss(job: Job, seed: int, progress: Progress) -> dict[str, Any] | None:
    if job.core.loss is None:
        return None
    tell(progress, "measuring the loss")
    return job.core.loss.measure(job.config, job.conditions, seed)


def chosen_keys(job: Job) -> dict[str, Any]:
    info = job.config.key_info()
    return {
        name: value
        for name, value in job.config.to_keys().items()
        if name in job.core.mode_keys or value != info[name].default
    }


def _report_text(result: RunResult, files: dict[str, bytes]) -> bytes:
    """The saved report names its files by hash and holds no path, so the folder can move."""
    saved = result.to_json()
    for verdict in filter(None, (saved["cosim"], saved["corners"])):
        verdict["replay"] = None
    saved["files"] = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    report = _REPORT_FORMAT | {"goldcell": __version__} | saved
    return (json.dumps(report, indent=2, allow_nan=False) + "\n").encode()


def _input_name(arrays: ArraySource | None) -> Path | None:
    if arrays is None:
        return None
    return Path(Path(arrays).name if isinstance(arrays, str | os.PathLike) else "FILE")


def _page(
    job: Job, bench: Bench, vector_set: VectorSet, result: RunResult, source: Path | None
) -> bytes:
    """Like the saved report it holds no path, so its command names the input file alone."""
    signals = [
        *port_ranges("in", vector_set.input_layout, vector_set.input),
        *port_ranges("out", vector_set.output_layout, vector_set.expected),
    ]
    keys = result.chosen | (job.conditions.to_keys() if job.conditions else {})
    options = {"--in": source, "--sim": bench.sim, "--seed": bench.seed, "--stall": bench.stall}
    core = job.core.file.name if job.core.file else job.core.name
    command = replay_command(core, keys, options | {"--out": "DIR"}, command="run")
    return run_page(result.to_json(), [signal.to_json() for signal in signals], command)


def run(
    core: str,
    arrays: ArraySource | None = None,
    /,
    *,
    out: Pathlike,
    sim: str = SIMULATOR,
    seed: int = SEED,
    stall: float = STALL,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> RunResult:
    """Write vectors, Verilog and the report into ``out``. A failed verdict is a result."""
    job = settle(core, keys, config, arrays, measures_loss=True)
    rtl, bench = Rtl.of(job), Bench.checked(sim, stall, seed)
    folder = checked_path("--out", out)
    check_folder(folder, [*FILE_NAMES, rtl.file_name, PAGE, REPORT])
    options = {"--dut": folder / rtl.file_name, "--top": rtl.top}
    options |= bench.replay_options(folder / REPLAY_WAVES)
    replay = replay_command(job.core.name, {}, {"--vectors": folder} | options)

    vector_set = make_vectors(job, bench.seed, None, progress)
    with rtl.scratch_file(progress) as source, _synthesis_alongside(source, rtl.top) as synthesis:
        files = vector_files(vector_set) | {rtl.file_name: source.read_bytes()}
        verdict = bench.judge(vector_set, [source], rtl.top, replay, progress)
        corners = compared = None
        if job.arrays is not None:
            generated = make_vectors(replace(job, arrays=None), bench.seed, None, progress)
            replay = replay_command(job.core.name, {}, {"--config": folder / MANIFEST} | options)
            corners = bench.judge(generated, [source], rtl.top, replay, progress)
            compared = against_floating(job.core, job.config, job.arrays, vector_set)
        loss = _measure_loss(job, bench.seed, progress)
        if not synthesis.done():
            tell(progress, "synthesising for gates")
        area = synthesis.result()

    is_far = compared is not None and not compared["agrees"]
    result = RunResult(
        core=job.core.name,
        config=job.config.to_keys(),
        chosen=chosen_keys(job),
        passed=verdict.passed and (corners is None or corners.passed),
        cosim=verdict,
        corners=corners,
        area=area,
        loss_db=None if loss is None else loss["loss_db"],
        loss=loss,
        against_floating=compared,
        input_scale=job.input_scale,
        saturations=dict(vector_set.saturations),
        warnings=[*verdict.warnings, *area.warnings, *[_FAR_FROM_FLOATING] * is_far],
        files=[],
    )
    files[PAGE] = _page(job, bench, vector_set, result, _input_name(arrays))
    # All at once and last, so that an old report never lies beside new Verilog.
    written = write_folder(folder, files | {REPORT: _report_text(result, files)})
    return replace(result, files=written)
