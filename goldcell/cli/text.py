"""Each result as lines for a person. They come from its JSON, so the two cannot disagree."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

Json = dict[str, Any]

_WIDTH = 100
_LABEL = 12


def _rows(label: str, *texts: str) -> list[str]:
    """Wrapped texts in a column, with a label beside the first."""
    lines = [line for text in texts for line in textwrap.wrap(text, _WIDTH - _LABEL)]
    return [f"{label if n == 0 else '':{_LABEL}}{line}" for n, line in enumerate(lines)]


def _table(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"({value['format']})" if "format" in value else _words(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def _words(keys: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_value(value)}" for name, value in keys.items())


def _gates(count: float) -> str:
    return f"{count:,.1f}".removesuffix(".0")


def _wrote(result: Json) -> list[str]:
    return [f"{'wrote' if n == 0 else '':{_LABEL}}{path}" for n, path in enumerate(result["files"])]


def _saturations(result: Json) -> list[str]:
    counts = [f"{name} {count:,}" for name, count in result["saturations"].items() if count]
    return _rows("saturations", ", ".join(counts) or "none")


def core_list(result: Json) -> list[str]:
    return _table([(core["name"], core["summary"]) for core in result["cores"]], indent="")


def _key_lines(keys: Json, values: Json) -> list[str]:
    lines = []
    for name, info in keys.items():
        value, default = _value(values.get(name, info["default"])), _value(info["default"])
        lines.append(f"  {name}={value}" + (f"  (default {default})" if value != default else ""))
        about = f"{info['about']} [{info['allowed']}]"
        lines += textwrap.wrap(about, _WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return lines


def _derived_lines(derived: Json) -> list[str]:
    column = max(map(len, derived), default=0) + 4
    return [
        f"  {name if n == 0 else '':{column - 2}}{line}"
        for name, value in derived.items()
        for n, line in enumerate(textwrap.wrap(_value(value), _WIDTH - column))
    ]


def _field_row(signal: str, field: Json) -> tuple[str, ...]:
    low, high = field["offset"], field["offset"] + field["width"] - 1
    if field["lanes"] == 1:
        return f"{signal}[{high}:{low}]", field["name"], field["format"], field["about"]
    step = f"{field['stride']}n"
    name = f"{field['name']}[n], n < {field['lanes']}"
    return f"{signal}[{step}+{high}:{step}+{low}]", name, field["format"], field["about"]


def _port_lines(title: str, port: Json) -> list[str]:
    user = f"{port['tuser_width']}-bit tuser" if port["tuser_width"] else "no tuser"
    rows = [_field_row(signal, field) for signal in ("tdata", "tuser") for field in port[signal]]
    return ["", f"{title}: {port['tdata_width']}-bit tdata, {user}", *_table(rows)]


def data_sheet(result: Json) -> list[str]:
    inputs, outputs = result["inputs"], result["outputs"]
    optional = [(f"{name} (optional)", about) for name, about in inputs["optional_arrays"].items()]
    sections = {
        "Keys": _key_lines(result["keys"], result["config"]),
        "Keys of `run` alone, for the loss": _key_lines(result["loss_keys"], {}),
        "Derived": _derived_lines(result["derived"]),
        "Arrays into the model": _table([*inputs["arrays"].items(), *optional]),
        "Arrays out of the model": _table(list(outputs["arrays"].items())),
    }
    lines = [f"{result['core']}: {result['summary']}"]
    for title, body in sections.items():
        lines += ["", title, *body] if body else []
    return lines + _port_lines("Input s_axis", inputs) + _port_lines("Output m_axis", outputs)


def model(result: Json) -> list[str]:
    arrays = [
        f"{name}: {about['dtype']} {about['shape']}" for name, about in result["arrays"].items()
    ]
    seconds = _rows("model", f"{result['seconds']:.3g} s, warm")
    return [*_rows("arrays", *arrays), *seconds, *_saturations(result), *_wrote(result)]


def vectors(result: Json) -> list[str]:
    origin = "your input" if result["seed"] is None else f"seed {result['seed']}"
    size = f"{result['words']:,} words in {result['frames']:,} frame(s), from {origin}"
    return [*_rows("vectors", size), *_saturations(result), *_wrote(result)]


def verilog(result: Json) -> list[str]:
    return [*_rows("top", result["top"]), *_wrote(result)]


def subsets(result: Json) -> list[str]:
    return [
        *_rows("trained", f"{_words(result['config'])}, seed {result['seed']}"),
        *_wrote(result),
    ]


def _gate_rows(report: Json) -> list[str]:
    parts = (
        f"{_gates(report['logic_gates'])} logic + {report['flip_flops']:,} flip-flops "
        f"at {report['flip_flop_weight']:.3g} each"
    )
    return [
        *_rows("gates", f"{_gates(report['gates'])} NAND2 = {parts}"),
        *_rows("RAM bits", f"{report['ram_bits']:,} (not in gates)"),
    ]


def area(report: Json) -> list[str]:
    if report["target"] == "gates":
        lines = _gate_rows(report)
        if report["latches"]:
            lines += _rows("latches", f"{report['latches']:,} of the flip-flops")
        if library := report["library"]:
            unit = f"{library['nand2_cell']} is {library['nand2_area']:g}"
            lines += _rows("area", f"{library['area']:,} in the library's unit, where {unit}")
    else:
        names = ("lut4", "flip_flops", "dsp", "bram")
        lines = [f"{name:{_LABEL}}{report[name]:,}" for name in names]
        if report["fmax_mhz"] is not None:
            lines += _rows("fmax_mhz", str(report["fmax_mhz"]))
    tools = ", ".join(f"{name} {version}" for name, version in report["tools"].items())
    return [
        *_rows("design", f"{report['top']}, for {report['target']}"),
        *lines,
        *_rows("method", report["method"]),
        *_rows("tools", f"{tools}; --json gives the script"),
    ]


def _verdict_rows(verdict: Json, label: str = "verdict") -> list[str]:
    bench = (
        f"{verdict['simulator']} {verdict['simulator_version']}, "
        f"stall {verdict['stall']:g}, seed {verdict['seed']}"
    )
    counts = f"{verdict['words']:,} words, {verdict['mismatches']:,} mismatches"
    lines = _rows(label, f"{'PASS' if verdict['passed'] else 'FAIL'}: {counts} ({bench})")
    # Not wrapped, so that a line can be searched for or pasted whole.
    lines += [" " * _LABEL + failure for failure in verdict["failures"]]
    if verdict["replay"]:
        lines.append(f"{'replay':{_LABEL}}{verdict['replay']}")
    return lines


def _speed_rows(verdict: Json) -> list[str]:
    if verdict["cycles_per_word"] is None:
        return _rows("speed", "not measured")
    pace = f"{verdict['cycles_per_word']:.3f} cycles per output word, measured without stalls"
    return _rows("speed", f"{pace}; latency {verdict['latency_cycles']} cycles")


def cosim(verdict: Json) -> list[str]:
    return [*_verdict_rows(verdict), *(_speed_rows(verdict) if verdict["passed"] else [])]


def _loss_rows(loss: Json | None) -> list[str]:
    if loss is None:
        return _rows("loss", "this core has no measure of loss")
    if loss["loss_db"] is None:
        return _rows("loss", "UNBOUNDED: no C/N makes up for this arithmetic", loss["method"])
    uncertainty = loss["uncertainty_db"]
    spread = "(uncertainty unknown)" if uncertainty is None else f"+/- {uncertainty:.4f} dB"
    return _rows("loss", f"{loss['loss_db']:.4f} dB {spread}", loss["method"])


def run(result: Json) -> list[str]:
    folder = os.path.dirname(result["files"][0]) or "."
    names = ", ".join(map(os.path.basename, result["files"]))
    return [
        *_rows("core", f"{result['core']} {_words(result['chosen'])}"),
        *_verdict_rows(result["cosim"]),
        *(_verdict_rows(result["corners"], "corners") if result["corners"] else []),
        *_gate_rows(result["area"]),
        *_speed_rows(result["cosim"]),
        *_loss_rows(result["loss"]),
        f"{'wrote':{_LABEL}}{folder}: {names}",
    ]


def doctor(result: Json) -> list[str]:
    rows = [
        (name, tool["version"] or "MISSING", f"for {tool['needed_for']}")
        for name, tool in result["tools"].items()
    ]
    problems = [tool["problem"] for tool in result["tools"].values() if tool["problem"]]
    libraries = ", ".join(f"{name} {version}" for name, version in result["libraries"].items())
    return [
        f"goldcell {result['version']}, {libraries}",
        *_table(rows),
        *(problems or ["Every tool is here."]),
        *(["`cores`, `model`, `vectors` and `subsets` need none of these."] if problems else []),
    ]
