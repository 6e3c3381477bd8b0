"""The area of a core, or of a user's HDL."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from goldcell.api.job import settle
from goldcell.api.option_checks import (
    checked_clock,
    checked_dut,
    checked_path,
    checked_patterns,
    tell,
)
from goldcell.api.options import ConfigSource, Pathlike, Progress
from goldcell.api.own_hdl import Libraries, Values, checked_hdl, hdl_words, refuse_without_dut
from goldcell.api.write_verilog import Rtl
from goldcell.errors import InputError
from goldcell.synth.flows import check_flow, synthesise
from goldcell.synth.reports import Report


def area(
    core: str | None = None,
    /,
    *,
    target: str | None = None,
    liberty: Pathlike | None = None,
    dont_use: str | Sequence[str] = (),
    route: bool = False,
    device: str | None = None,
    clock: float | None = None,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    top: str | None = None,
    parameters: Values = (),
    defines: Values = (),
    include: Pathlike | Sequence[Pathlike] = (),
    libraries: Libraries = (),
    tool_flags: str | Sequence[str] = (),
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> Report:
    """Synthesise a core, or the files in ``dut``. The target is gates, or ecp5 with ``route``."""
    chosen = ("ecp5" if route else "gates") if target is None else str(target).strip().lower()
    library = None if liberty is None else checked_path("--liberty", liberty)
    clock_mhz = None if clock is None else checked_clock(clock)
    part = None if device is None else str(device).strip().lower().removeprefix("ecp5-")
    barred = checked_patterns(dont_use)
    hdl = checked_hdl(parameters, defines, include, libraries, tool_flags)

    def measure(sources: list[Path], name: str) -> Report:
        tell(progress, f"synthesising for {chosen}{', then placing and routing' * route}")
        return synthesise(
            sources,
            name,
            target=chosen,
            liberty=library,
            route=route,
            clock_mhz=clock_mhz,
            hdl=hdl,
            device=part,
            dont_use=barred,
            generated=dut is None,
        )

    if dut is not None:
        if core is not None or keys or config is not None:
            raise InputError("--dut takes the place of a core and its keys; give only one")
        sources, name = checked_dut(dut, top)
        check_flow(chosen, library, route, clock_mhz, part, barred)
        return measure(sources, name)
    if core is None:
        raise InputError("name a core, or give --dut FILE... --top NAME")
    refuse_without_dut(hdl_words(hdl))
    rtl = Rtl.of(settle(core, keys, config), top)
    check_flow(chosen, library, route, clock_mhz, part, barred)
    with rtl.scratch_file(progress) as source:
        return measure([source], rtl.top)
