"""A core's Verilog."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from goldcell.api.describe_core import data_sheet
from goldcell.api.job import Job, make_job
from goldcell.api.option_checks import checked_clock, checked_path, checked_top, tell
from goldcell.api.options import SEED, ConfigSource, Pathlike, Progress
from goldcell.api.sheet_text import constraints, fusesoc_core, markdown_sheet, verilog_header
from goldcell.cocotb_tests.pace import Pace, measure_pace
from goldcell.cores.own_file import blamed
from goldcell.errors import InputError, ToolError
from goldcell.records import Keys
from goldcell.results import Json, Result
from goldcell.runtime.reserved_words import check_module_name
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import IVERILOG, VERILATOR
from goldcell.vectors.io.safe_write import check_folder, remove_own, write_folder

if TYPE_CHECKING:
    from goldcell.rtl.verilog import Printed

_CLOCK_MHZ = 100.0
# Lines of Verilog times clocks: a few seconds of Icarus. A limit in time would change the sheet.
_LINE_CYCLES = 75_000_000


@dataclass(frozen=True, kw_only=True)
class VerilogResult(Result):
    core: str
    config: Keys
    top: str
    files: list[Path]
    """The Verilog alone, so that the list can go to a compiler."""
    extra_files: list[Path]
    """The FuseSoC file, the data sheet, the timing constraints and the file list."""
    warnings: list[str]


def usual_top(core: str) -> str:
    return f"goldcell_{core.replace('-', '_')}"


def top_name(job: Job, top: str | None) -> str:
    return usual_top(job.core.name) if top is None else checked_top(top)


@dataclass(frozen=True)
class Rtl:
    """A core's RTL that is known to be possible. Making the text is the long part."""

    job: Job
    top: str

    @classmethod
    def of(cls, job: Job, top: str | None = None) -> "Rtl":
        name = job.core.name
        if job.core.component is None:
            raise InputError(
                f"{name} is a model-only core and has no RTL; "
                "use `model` or `vectors`, or check your own RTL with `cosim --dut`"
            )
        if cause := job.config.no_rtl:
            raise InputError(f"{cause}; `model`, `vectors` and `ber` take it")
        check_module_name(top := top_name(job, top))
        return cls(job, top)

    @property
    def file_name(self) -> str:
        return f"{self.top}.v"

    def printed(self, progress: Progress) -> "Printed":
        from goldcell.rtl.verilog import printed  # Amaranth loads only when RTL is wanted

        tell(progress, "generating Verilog")
        assert self.job.core.component is not None
        with blamed(self.job.core.file):
            return printed(self.job.core.component(self.job.config), self.top)

    @cached_property
    def sheet(self) -> Json:
        return data_sheet(self.job).to_json()

    def text(self, progress: Progress) -> str:
        return self.printed(progress).one_file(verilog_header(self.sheet))

    def pace(self, verilog: str, is_patient: bool, progress: Progress) -> Pace | None:
        """None if it would take Icarus more than a few seconds, and the caller will not wait."""
        core, config = self.job.core, self.job.config
        busy, most = core.busy_cycles(config), _LINE_CYCLES // verilog.count("\n")
        if not is_patient and (busy > most or not IVERILOG.find()):
            return None
        tell(progress, "measuring latency and throughput")
        with blamed(core.file):
            stream = core.stimulus(config, SEED, None)
        limit = None if is_patient else most
        return measure_pace(verilog, self.top, config.input_layout, stream, busy, limit)

    @contextmanager
    def scratch_file(self, progress: Progress) -> Iterator[Path]:
        text = self.text(progress)
        with scratch_folder() as scratch:
            path = Path(scratch, self.file_name)
            path.write_text(text)
            yield path


def write_verilog(
    core: str,
    /,
    *,
    out: Pathlike,
    top: str | None = None,
    split: bool = False,
    clock: float | None = None,
    measure: bool = False,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> VerilogResult:
    """Write a core's Verilog into the folder ``out``; with ``split``, a file for each module.

    With ``measure``, the data sheet has the timing of a large core too, which takes minutes.
    """
    job = make_job(core, keys, config)
    rtl, folder = Rtl.of(job, top), checked_path("--out", out)
    clock_mhz = _CLOCK_MHZ if clock is None else checked_clock(clock)
    if measure:
        VERILATOR.require()
    check_folder(folder, [rtl.file_name])
    design, header = rtl.printed(progress), verilog_header(rtl.sheet)
    whole = design.one_file(header)
    sources = design.files(header) if split else {rtl.file_name: whole}
    check_folder(folder, sources)
    warnings = [
        f"the RAM {'.'.join(path)} powers up at any value: the Verilog leaves out its init"
        for path, module in design.top.tree()
        if module.memory and module.memory.loses_contents
    ]
    try:
        pace = rtl.pace(whole, measure, progress)
    except (InputError, ToolError) as error:  # a core with no stimulus still has Verilog
        pace = None
        warnings.append(f"the data sheet has no timing: {error}")
    extras = {
        f"{rtl.top}.core": fusesoc_core(rtl.sheet, rtl.top, list(sources)),
        f"{rtl.top}.md": markdown_sheet(rtl.sheet, design.top, pace),
        f"{rtl.top}.sdc": constraints(rtl.sheet, rtl.top, clock_mhz),
        f"{rtl.top}.f": "".join(f"{name}\n" for name in sources),
    }
    for name in list(extras):
        try:
            check_folder(folder, [name])
        except InputError as error:  # a user's own notes must not cost them the Verilog
            del extras[name]
            warnings.append(str(error))
    listed = folder / f"{rtl.top}.f"
    earlier = listed.read_text().split() if listed.name in extras and listed.exists() else []
    written = write_folder(folder, sources | extras)
    # A module of an earlier split would be defined twice in a build of the folder's files.
    remove_own(folder, lambda name: name in earlier and name not in sources)
    return VerilogResult(
        core=job.core.name,
        config=job.config.to_keys(),
        top=rtl.top,
        files=written[: len(sources)],
        extra_files=written[len(sources) :],
        warnings=warnings,
    )
