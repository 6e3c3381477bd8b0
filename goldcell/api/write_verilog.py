"""A core's Verilog."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell.api.describe_core import data_sheet
from goldcell.api.job import Job, make_job
from goldcell.api.option_checks import checked_path, checked_top, tell
from goldcell.api.options import ConfigSource, Pathlike, Progress
from goldcell.api.sheet_text import fusesoc_core, markdown_sheet
from goldcell.cores.own_file import blamed
from goldcell.errors import InputError
from goldcell.results import Result
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.tools import YOSYS
from goldcell.vectors.io.safe_write import check_folder, write_folder
from goldcell.vectors.sets.hdl_names import check_module_name


@dataclass(frozen=True, kw_only=True)
class VerilogResult(Result):
    core: str
    config: dict[str, Any]
    top: str
    files: list[Path]
    """The Verilog alone, so that the list can go to a compiler."""
    extra_files: list[Path]
    """The FuseSoC file and the data sheet."""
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
        check_module_name(top := top_name(job, top))
        YOSYS.require()
        return cls(job, top)

    @property
    def file_name(self) -> str:
        return f"{self.top}.v"

    def text(self, progress: Progress) -> str:
        from goldcell.rtl.verilog import to_verilog  # Amaranth loads only when RTL is wanted

        tell(progress, "generating Verilog")
        assert self.job.core.component is not None
        with blamed(self.job.core.file):
            return to_verilog(self.job.core.component(self.job.config), self.top)

    def extra_files(self) -> dict[str, str]:
        sheet = data_sheet(self.job).to_json()
        return {
            f"{self.top}.core": fusesoc_core(sheet, self.top),
            f"{self.top}.md": markdown_sheet(sheet, self.top),
        }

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
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> VerilogResult:
    """Write a core's Verilog into the folder ``out``."""
    job = make_job(core, keys, config)
    rtl, folder = Rtl.of(job, top), checked_path("--out", out)
    check_folder(folder, [rtl.file_name])
    extras, warnings = rtl.extra_files(), []
    for name in list(extras):
        try:
            check_folder(folder, [name])
        except InputError as error:  # a user's own notes must not cost them the Verilog
            del extras[name]
            warnings.append(str(error))
    source, *others = write_folder(folder, {rtl.file_name: rtl.text(progress), **extras})
    return VerilogResult(
        core=job.core.name,
        config=job.config.to_keys(),
        top=rtl.top,
        files=[source],
        extra_files=others,
        warnings=warnings,
    )
