"""The commands that simulate or synthesise a design."""

from collections import Counter

from goldcell.cli.command import SHARED_OPTIONS, Command, option, switch
from goldcell.cli.groups.files import COMPARISON_OPTIONS, JUNIT_OPTION
from goldcell.cli.text import (
    LABEL,
    findings,
    gate_count,
    input_scale,
    labelled,
    outcome,
    ram_shape,
    table,
    wrote,
)
from goldcell.results import Json

_MOST_MODULES = 12


def _repeated(metavar: str, about: str, dest: str, **more: str) -> Json:
    return option(metavar, f"{about}; may be repeated", action="append", dest=dest, **more)


HDL_OPTIONS = {
    "--dut": option(
        "FILE", "your own Verilog, SystemVerilog or VHDL; needs --top", nargs="+", action="extend"
    ),
    "--top": SHARED_OPTIONS["--top"],
    "--parameter": _repeated("NAME=VALUE", "a parameter or generic of the top", "parameters"),
    "--define": _repeated("NAME[=VALUE]", "a Verilog macro", "defines"),
    "--include": _repeated("DIR", "a folder with Verilog include files", "include"),
    "--library": _repeated("WORD", "a VHDL library's name, then its files", "libraries", nargs="+"),
    "--tool-flag": _repeated("FLAG", "for the compiler, as in --tool-flag=-Wall", "tool_flags"),
}
TARGET_OPTIONS = {
    "--target": option("NAME", "gates (default), ecp5, ice40 or xilinx"),
    "--liberty": option("FILE", "map to the cells of this Liberty file"),
    "--dont-use": option("CELLS", "library cells to avoid", nargs="+", action="extend"),
}
DUT_OPTIONS = {
    "--ports": option("FILE", "a port map, if your core has other ports than ours"),
    **HDL_OPTIONS,
    **COMPARISON_OPTIONS,
}


def verdict_rows(verdict: Json, label: str = "verdict") -> list[str]:
    bench = (
        f"{verdict['simulator']} {verdict['simulator_version']}, "
        f"stall {verdict['stall']:g}, seed {verdict['seed']}"
    )
    lines = labelled(label, f"{outcome(verdict)} ({bench})") + findings(verdict)
    if verdict["replay"]:
        lines.append(f"{'replay':{LABEL}}{verdict['replay']}")
    return lines


def speed_rows(verdict: Json) -> list[str]:
    if verdict["cycles_per_word"] is None:
        return labelled("speed", "not measured")
    pace = f"{verdict['cycles_per_word']:.3f} cycles per output word, measured without stalls"
    return labelled("speed", f"{pace}; latency {verdict['latency_cycles']} cycles")


@Command(
    "check our RTL, or yours, against the model",
    "--in --config --sim --seed --stall --words",
    takes="[CORE]",
    own={
        "--waves": option("FILE", "write a waveform, as .vcd or .fst"),
        "--vectors": option("DIR", "replay a stored vector set"),
        **DUT_OPTIONS,
        **JUNIT_OPTION,
    },
)
def cosim(verdict: Json) -> list[str]:
    speed = speed_rows(verdict) if verdict["passed"] else []
    return [*verdict_rows(verdict), *input_scale(verdict), *speed]


@Command(
    "draft a port map for your own core",
    "--config",
    out=("FILE", "the port map to write, in TOML"),
    function="draft_ports",
    own={**HDL_OPTIONS, "--top": option("NAME", "name of the top module")},
)
def ports(result: Json) -> list[str]:
    todo = f"fill in {', '.join(result['open'])}, and " if result["open"] else ""
    return [*wrote(result), *labelled("next", f"{todo}check each guess; then `cosim --ports`")]


def gate_rows(report: Json) -> list[str]:
    parts = (
        f"{gate_count(report['logic_gates'])} logic + {report['flip_flops']:,} flip-flops "
        f"at {report['flip_flop_weight']:.3g} each"
    )
    return [
        *labelled("gates", f"{gate_count(report['gates'])} NAND2 = {parts}"),
        *labelled("RAM bits", f"{report['ram_bits']:,} (not in gates)"),
        *labelled("RAMs", ", ".join(map(ram_shape, report["rams"]))),
    ]


def _range(least: float, most: float, unit: str) -> str:
    ends = (f"{x:,.0f}" if x >= 1000 else f"{x:.4g}" for x in (most, least))
    return f"{next(ends)} {unit} with glitches, {next(ends)} without"


def energy_rows(report: Json) -> list[str]:
    power, least = report["power"], report["energy_per_word_without_glitches"]
    ram = power["ram_per_word"]
    accesses = (
        f"and RAM: {ram['reads']:.4g} reads of {ram['bits_read']:.4g} bits in all, "
        f"{ram['writes']:.4g} writes of {ram['bits_written']:.4g}"
    )
    return labelled(
        "energy",
        _range(least, report["energy_per_word"], f"{power['unit']} an output word"),
        *[accesses] * bool(report["rams"]),
        f"on {power['words']:,} words: {power['stimulus']}",
    )


def _power_rows(report: Json) -> list[str]:
    power, library = report["power"], report["power"]["library"]
    modules = [
        (name, f"{x['with_glitches']:,.0f}", f"{x['without_glitches']:,.0f}")
        for name, x in list(power["modules"].items())[:_MOST_MODULES]
    ]
    rows = [
        *energy_rows(report),
        *table([("module", "with glitches", "without"), *modules], indent=" " * LABEL),
        *labelled("clock", f"{power['clock_per_word']:,.0f} of that energy is in clock pins"),
        *labelled("idle", f"{power['idle_per_cycle']:,.0f} {power['unit']} a cycle, but for those"),
    ]
    if library:
        ends = library["picojoules_per_word_without_glitches"], library["picojoules_per_word"]
        rows += labelled("library", _range(*ends, "pJ an output word"))
    if library and (most := library["milliwatts"]):
        unit = f"mW at {library['clock_mhz']:g} MHz"
        parts = ", ".join(f"{x} {most[x]:.3g}" for x in ("switching", "internal", "leakage"))
        least = library["milliwatts_without_glitches"]["total"]
        rows += labelled("power", _range(least, most["total"], unit), f"with glitches: {parts}")
    return rows


def _module_rows(report: Json) -> list[str]:
    """The instances of one module share a row."""
    counts, gates = Counter[str](), Counter[str]()
    for found in (report["modules"] or {}).values():
        counts[found["module"]] += 1
        gates[found["module"]] += found["gates"]
    rows = [(name, str(counts[name]), gate_count(x)) for name, x in (+gates).most_common()]
    header = ("module", "instances", "gates, without inner modules")
    return table([header, *rows], indent=" " * LABEL) if rows[1:] else []


@Command(
    "count gates or FPGA resources, and measure energy",
    "--config --in --seed --words",
    takes="[CORE]",
    own={
        **TARGET_OPTIONS,
        "--clock": option("MHZ", "with --liberty: map for this clock, and give the timing"),
        "--route": switch("place and route on an ECP5, for Fmax"),
        "--device": option("NAME", "with --route: the ECP5, 85f (default), 45f or 25f"),
        "--power": switch("simulate the gates, for their energy"),
        "--vectors": option("DIR", "with --power: a stored vector set as the input"),
        **DUT_OPTIONS,
    },
)
def area(report: Json) -> list[str]:
    if report["target"] == "gates":
        lines = gate_rows(report)
        if report["latches"]:
            lines += labelled("latches", f"{report['latches']:,} of the flip-flops")
        if library := report["library"]:
            unit = f"{library['nand2_cell']} is {library['nand2_area']:g}"
            lines += labelled("area", f"{library['area']:,} in the library's unit, where {unit}")
            if timing := library["timing"]:
                verdict = f"{'meets' if timing['met'] else 'MISSES'} {timing['clock_mhz']:g} MHz"
                lines += labelled(
                    "timing", f"{verdict}: the longest path is {timing['path_ns']} ns"
                )
        lines += _module_rows(report)
        lines += _power_rows(report) if "power" in report else []
    else:
        names = ("lut4", "flip_flops", "dsp", "bram")
        lines = [f"{name:{LABEL}}{report[name]:,}" for name in names]
        if report["fmax_mhz"] is not None:
            lines += labelled("fmax_mhz", str(report["fmax_mhz"]))
    tools = ", ".join(f"{name} {version}" for name, version in report["tools"].items())
    return [
        *labelled("design", f"{report['top']}, for {report['target']}"),
        *lines,
        *labelled("unused", *filter(None, [", ".join(report["unused_inputs"])])),
        *labelled("constant", *filter(None, [", ".join(report["constant_outputs"])])),
        *labelled("method", *(x["method"] for x in (report, report.get("power")) if x)),
        *labelled("tools", f"{tools}; --json gives the script"),
    ]
