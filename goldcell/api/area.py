"""The area of a core, or of a user's HDL."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, cast

from goldcell.api.cosim import job_and_input
from goldcell.api.job import make_job
from goldcell.api.option_checks import (
    checked_clock,
    checked_dut,
    checked_patterns,
    checked_seed,
    optional_path,
    tell,
)
from goldcell.api.options import SEED, ArraySource, ConfigSource, Pathlike, Progress
from goldcell.api.own_hdl import Libraries, Values, checked_hdl, refuse_without_dut
from goldcell.api.own_rtl import DutOptions
from goldcell.api.write_verilog import Rtl
from goldcell.errors import InputError
from goldcell.synth.flows import check_flow, synthesise
from goldcell.synth.hdl_options import HdlOptions
from goldcell.synth.power.report import AreaResult
from goldcell.synth.reports import Report


def area(
    core: str | None = None,
    arrays: ArraySource | None = None,
    /,
    *,
    target: str | None = None,
    liberty: Pathlike | None = None,
    dont_use: str | Sequence[str] = (),
    route: bool = False,
    device: str | None = None,
    clock: float | None = None,
    power: bool = False,
    seed: int | None = None,
    words: int | None = None,
    vectors: Pathlike | None = None,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    top: str | None = None,
    parameters: Values = (),
    defines: Values = (),
    include: Pathlike | Sequence[Pathlike] = (),
    libraries: Libraries = (),
    tool_flags: str | Sequence[str] = (),
    ports: Pathlike | None = None,
    ignore: str | Sequence[str] = (),
    ignore_parity: bool = False,
    ignore_failed: bool = False,
    tolerance: int | None = None,
    decisions: bool = False,
    max_loss: float | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> AreaResult:
    """Synthesise a core, or the files in ``dut``. The target is gates, or ecp5 with ``route``.

    With ``power`` the gates are simulated on the core's input, so ``dut`` then needs a core too.
    """
    chosen = ("ecp5" if route else "gates") if target is None else str(target).strip().lower()
    library = optional_path("--liberty", liberty)
    clock_mhz = None if clock is None else checked_clock(clock)
    part = None if device is None else str(device).strip().lower().removeprefix("ecp5-")
    barred = checked_patterns(dont_use)
    hdl = checked_hdl(parameters, defines, include, libraries, tool_flags)
    for_dut = DutOptions.checked(
        hdl, ports, ignore, ignore_parity, ignore_failed, tolerance, decisions, max_loss
    )

    def measure(sources: list[Path], name: str, options: HdlOptions = hdl) -> Report:
        tell(progress, f"synthesising for {chosen}{', then placing and routing' * route}")
        return synthesise(
            sources,
            name,
            target=chosen,
            liberty=library,
            route=route,
            clock_mhz=clock_mhz,
            hdl=options,
            device=part,
            dont_use=barred,
            generated=dut is None,
            keep_netlist=power,
        )

    def measure_ours(rtl: Rtl) -> Report:
        with rtl.scratch_file(progress) as source:
            return measure([source], rtl.top)

    def with_power() -> Report:
        from goldcell.api import power as energy  # loads the simulator and every core's stimulus

        cells = energy.checked_library(chosen, library, barred)
        if core is None and vectors is None:
            raise InputError(
                f"{top or 'the design'} has no stimulus for --power; name the core that it "
                "stands for, with its keys, or give --vectors DIR"
            )
        job, stored, size = job_and_input(
            core, keys, config, arrays, vectors, words, for_our_rtl=dut is None
        )
        own = None
        if dut is None:
            synthesis = partial(measure_ours, Rtl.of(job, top))
        else:
            sources, name = checked_dut(dut, top)
            own = for_dut.read(sources, name, (stored or job.config).output_layout)
            synthesis = partial(measure, sources, name, own.design.options)
        stimulus = (
            energy.Stimulus(stored, "the stored vectors")
            if stored
            else energy.stimulus_for(
                job, checked_seed(SEED if seed is None else seed), size, progress, own
            )
        )
        return energy.measure_power(synthesis(), job, stimulus, progress, own, cells, clock_mhz)

    if dut is None:
        refuse_without_dut(for_dut.words)
    check_flow(chosen, library, route, clock_mhz, part, barred)
    if power:
        return cast(AreaResult, with_power())
    stimulus = {"--in": arrays, "--seed": seed, "--words": words, "--vectors": vectors}
    if given := [
        flag for flag, value in (stimulus | for_dut.rule_words).items() if value is not None
    ]:
        raise InputError(f"{given[0]} bears only on the energy; give --power too")
    if dut is not None:
        if core is not None or keys or config is not None:
            raise InputError("--dut takes the place of a core and its keys; give only one")
        return cast(AreaResult, measure(*checked_dut(dut, top)))
    if core is None:
        raise InputError("name a core, or give --dut FILE... --top NAME")
    return cast(AreaResult, measure_ours(Rtl.of(make_job(core, keys, config), top)))
