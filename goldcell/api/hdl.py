"""A core's Verilog."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell.api.checks import checked_path, checked_top, tell
from goldcell.api.job import Job, settle
from goldcell.api.options import ConfigSource, Pathlike, Progress
from goldcell.api.results import Result
from goldcell.refmodel.errors import InputError, ToolError
from goldcell.synth.tools import YOSYS
from goldcell.vectors.safe_write import check_folder, write_folder


@dataclass(frozen=True, kw_only=True)
class VerilogResult(Result):
    core: str
    config: dict[str, Any]
    top: str
    files: list[Path]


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
        top = f"goldcell_{name.replace('-', '_')}" if top is None else checked_top(top)
        if YOSYS.find() is None:
            raise ToolError(f"yosys is not on PATH; {YOSYS.remedy}")
        return cls(job, top)

    @property
    def file_name(self) -> str:
        return f"{self.top}.v"

    def text(self, progress: Progress) -> str:
        from goldcell.rtl.verilog import to_verilog  # Amaranth loads only when RTL is wanted

        tell(progress, "generating Verilog")
        assert self.job.core.component is not None
        return to_verilog(self.job.core.component(self.job.config), self.top)

    @contextmanager
    def scratch_file(self, progress: Progress) -> Iterator[Path]:
        text = self.text(progress)
        with tempfile.TemporaryDirectory(prefix="goldcell-") as scratch:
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
    job = settle(core, keys, config)
    rtl, folder = Rtl.of(job, top), checked_path("--out", out)
    check_folder(folder, [rtl.file_name])
    files = write_folder(folder, {rtl.file_name: rtl.text(progress)})
    return VerilogResult(core=job.core.name, config=job.config.to_keys(), top=rtl.top, files=files)
