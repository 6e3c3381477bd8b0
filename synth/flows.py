"""The one entry to synthesis: HDL files in, a report out."""

import dataclasses
import json
import pickle
from collections.abc import Sequence
from pathlib import Path

from goldcell.errors import InputError
from goldcell.runtime.caches import cache_key, load_result, results, store_result
from goldcell.runtime.scratch import scratch_folder
from goldcell.runtime.sources import source_digest
from goldcell.runtime.tools import GHDL, NEXTPNR, YOSYS
from goldcell.synth.design import Design, read_file
from goldcell.synth.fpga import DEVICES, FAMILIES, count_resources, place_and_route
from goldcell.synth.frontends import choose_frontend
from goldcell.synth.gates import count_gates, count_in_library
from goldcell.synth.hdl_options import HdlOptions
from goldcell.synth.idle_ports import IdlePorts
from goldcell.synth.inspection import Inspection
from goldcell.synth.instances import WRITE_GATES
from goldcell.synth.liberty import Liberty
from goldcell.synth.power.netlist import Netlist
from goldcell.synth.reports import FpgaReport, GateReport, Report
from goldcell.synth.timing import require_tables

TARGETS = ("gates", *FAMILIES)
_COUNTED = "counted.json"


def check_flow(
    target: str = "gates",
    liberty: Path | None = None,
    route: bool = False,
    clock_mhz: float | None = None,
    device: str | None = None,
    dont_use: Sequence[str] = (),
) -> None:
    """Refuse options that do not go together, and missing tools, before any long work."""
    if target not in TARGETS:
        raise InputError(f"unknown target {target!r}; choose from {', '.join(TARGETS)}")
    if liberty is not None and target != "gates":
        raise InputError(f"a Liberty file goes with the target gates, not {target}")
    if route and target != "ecp5":
        raise InputError(f"routing needs the target ecp5, not {target}")
    if device is not None and device not in DEVICES:
        raise InputError(f"unknown device {device[:60]!r}; choose from {', '.join(DEVICES)}")
    if device is not None and not route:
        raise InputError("--device says where to place and route; give --route too")
    if liberty is not None and b"cell" not in read_file(Path(liberty)):
        raise InputError(f"{str(liberty)!r} has no cells; give an uncompressed Liberty file")
    if clock_mhz is not None:
        if liberty is None:
            raise InputError("--clock needs the delays of a Liberty file; give --liberty too")
        require_tables(Liberty.read(read_file(Path(liberty)), dont_use))
    elif dont_use:
        if liberty is None:
            raise InputError("--dont-use names cells of a Liberty file; give --liberty too")
        Liberty.read(read_file(Path(liberty)), dont_use)
    YOSYS.require()
    if route:
        NEXTPNR.require()


def synthesise(
    sources: Sequence[Path],
    top: str,
    *,
    target: str = "gates",
    liberty: Path | None = None,
    route: bool = False,
    clock_mhz: float | None = None,
    hdl: HdlOptions | None = None,
    device: str | None = None,
    dont_use: Sequence[str] = (),
    generated: bool = False,
    keep_netlist: bool = False,
) -> Report:
    """A GateReport for the target ``gates``, else an FpgaReport.

    Verilog that is ``generated`` from Amaranth cannot have a hand's faults, and is not inspected.
    """
    design = Design.gather([Path(source) for source in sources], top, hdl)
    check_flow(target, liberty, route, clock_mhz, device, dont_use)
    routed_on = (device or DEVICES[0]) if route else None
    library = None if liberty is None else read_file(Path(liberty))
    needed = [GHDL] * bool(design.libraries) + [YOSYS] + [NEXTPNR] * route
    tools = {tool.name: tool.version() for tool in needed}
    given = [
        design.sources,
        design.libraries,
        dict(design.options.parameters),
        design.options.flags,
        list(dont_use),
        generated,
    ]
    options = json.dumps([top, target, routed_on, clock_mhz, tools, given, list(design.files)])
    key = cache_key([source_digest("synth"), options, library or b"", *design.files.values()])

    report = _cached(key, target, keep_netlist)
    if report is None:
        try:
            cells = None if library is None else Liberty.read(library, dont_use)
            report = _run_flow(
                design, target, cells, routed_on, clock_mhz, tools, generated, keep_netlist
            )
        except InputError as error:
            raise InputError(design.with_own_names(str(error))) from None
        if design.is_self_contained:
            store_result(key, report.to_json())
            if report.netlist:
                results(".pickle").store(key, pickle.dumps(report.netlist))
    return dataclasses.replace(report, warnings=[*map(design.with_own_names, report.warnings)])


def _cached(key: str, target: str, with_netlist: bool) -> Report | None:
    stored = load_result(key)
    if stored and with_netlist:
        gates = results(".pickle").fetch(key)
        stored = gates and stored | {"netlist": pickle.loads(gates)}
    return (GateReport if target == "gates" else FpgaReport)(**stored) if stored else None


def _run_flow(
    design: Design,
    target: str,
    library: Liberty | None,
    routed_on: str | None,
    clock_mhz: float | None,
    tools: dict[str, str],
    generated: bool,
    keep_netlist: bool,
) -> Report:
    with scratch_folder(design.files) as folder:
        design.read_commands = choose_frontend(design, folder)
        inspection = None if generated else Inspection.of(design, folder)
        if inspection:
            design.last_commands = [f"write_json {_COUNTED}"]
            if inspection.latches and target in FAMILIES and not FAMILIES[target].has_latches:
                raise InputError(
                    f"{target} has no latches, and the design needs one for {inspection.latches}; "
                    "give it a value on every path, or a clock"
                )
        design.last_commands += [WRITE_GATES] * keep_netlist
        report: Report
        if library is not None:
            report = count_in_library(design, library, folder, tools, clock_mhz)
        elif target == "gates":
            report = count_gates(design, folder, tools)
        else:
            report = count_resources(design, target, folder, tools)
            report = place_and_route(report, folder, routed_on) if routed_on else report
        if keep_netlist:
            report = dataclasses.replace(report, netlist=Netlist.read(folder, design.top, library))
        if not inspection:
            return report
        idle = IdlePorts.of(folder / _COUNTED, design.top)
        return dataclasses.replace(
            report,
            warnings=inspection.warnings(idle),
            unused_inputs=idle.inputs,
            constant_outputs=idle.outputs,
        )
