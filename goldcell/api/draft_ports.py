"""A first port map for a user's core."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from goldcell.api.job import make_job
from goldcell.api.option_checks import checked_dut, checked_path
from goldcell.api.options import ConfigSource, Pathlike
from goldcell.api.own_hdl import Libraries, Values, checked_hdl
from goldcell.cocotb_tests.design import read_design
from goldcell.cocotb_tests.mapped.drafting import OPEN, Draft
from goldcell.cocotb_tests.mapped.harness import harness_for
from goldcell.errors import InputError
from goldcell.results import Result
from goldcell.vectors.io.safe_write import check_file, write_file

_MAX_DRAFT_BYTES = 4 << 20


@dataclass(frozen=True, kw_only=True)
class DraftResult(Result):
    core: str
    top: str
    open: list[str]
    """The keys that could not be guessed."""
    files: list[Path]


def _sealed(body: bytes) -> bytes:
    seal = hashlib.sha256(body).hexdigest()[:12]
    return (
        f'# Draft {seal} by goldcell. Check each guess, and replace each "{OPEN}".\n'.encode()
        + body
    )


def _is_unedited_draft(path: Path) -> bool:
    with path.open("rb") as file:
        text = file.read(_MAX_DRAFT_BYTES)
    return text == _sealed(text.partition(b"\n")[2])


def _as_typed(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isascii() and value.isdigit() else value


def draft_ports(
    core: str,
    /,
    *,
    out: Pathlike,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    top: str | None = None,
    parameters: Values = (),
    defines: Values = (),
    include: Pathlike | Sequence[Pathlike] = (),
    libraries: Libraries = (),
    tool_flags: str | Sequence[str] = (),
    config: ConfigSource = None,
    **keys: Any,
) -> DraftResult:
    """Guess from the ports of ``top`` how it stands for ``core``, and write that map to ``out``."""
    job, path = make_job(core, keys, config), checked_path("--out", out)
    if dut is None:
        raise InputError("a port map is drafted from your HDL; give --dut FILE... --top NAME")
    sources, top = checked_dut(dut, top)
    hdl = checked_hdl(parameters, defines, include, libraries, tool_flags)
    check_file(path, _is_unedited_draft)
    ports = harness_for(read_design(sources, top, hdl), "verilator").ports
    draft = Draft(ports, job.config.input_layout, job.config.output_layout)
    numbers = {name: _as_typed(value) for name, value in hdl.parameters.items()}
    lines = draft.lines({"parameters": numbers, "defines": hdl.defines})
    text = _sealed("".join(f"{line}\n" for line in lines).encode())
    write_file(path, lambda file: file.write(text), _is_unedited_draft)
    return DraftResult(core=job.core.name, top=top, open=draft.open_keys, files=[path])
