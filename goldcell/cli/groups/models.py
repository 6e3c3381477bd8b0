"""The commands that describe, run or train a core."""

import os
import textwrap

from goldcell.api.sheet_text import field_rows
from goldcell.cli.command import Command, option, switch
from goldcell.cli.groups.hardware import (
    DUT_OPTIONS,
    energy_rows,
    gate_rows,
    speed_rows,
    verdict_rows,
)
from goldcell.cli.text import (
    LABEL,
    WIDTH,
    input_scale,
    key_words,
    labelled,
    saturations,
    shown,
    table,
    wrote,
)
from goldcell.results import Json


def _loss_rows(loss: Json | None, label: str = "loss") -> list[str]:
    if loss is None:
        return labelled(label, "this core has no measure of loss")
    if loss["loss_db"] is None:
        return labelled(label, "UNBOUNDED: no C/N makes up for this arithmetic", loss["method"])
    uncertainty = loss["uncertainty_db"]
    spread = "(uncertainty unknown)" if uncertainty is None else f"+/- {uncertainty:.4f} dB"
    rows = labelled(label, f"{loss['loss_db']:.4f} dB {spread}", loss["method"])
    chain = loss.get("with_decoder")
    return rows + (_loss_rows(chain, "with LDPC") if chain else [])


def _energy_rows(area: Json | None) -> list[str]:
    if area and "power" in area:
        return energy_rows(area)
    return labelled("energy", "not measured; --power asks for it, if the verdict is PASS")


def _our_rows(ours: Json, area: Json | None) -> list[str]:
    """With the same keys, under a user's core."""
    rows = labelled("ours", "only a model, with no RTL")
    if ours["area"]:
        rows = [*verdict_rows(ours["cosim"], "ours"), *gate_rows(ours["area"])]
        if area and ours["area"]["gates"]:
            rows += labelled(
                "", f"yours has {area['gates'] / ours['area']['gates']:.2f} times our gates"
            )
        rows += energy_rows(ours["area"]) if "power" in ours["area"] else []
        rows += speed_rows(ours["cosim"])
    rows += _loss_rows(ours["loss"]) if ours["loss"] else []
    # The labels move in, to show whose rows they are.
    return [rows[0], *(f"  {row[: LABEL - 2]}{row[LABEL:]}" for row in rows[1:])]


def _own_cell_rows(found: Json | None) -> list[str]:
    if found is None:
        return []
    return labelled(
        "your cells",
        f"{'near' if found['agrees'] else 'FAR FROM'} floating-point max-log: information "
        f"{found['information']:.4f} a bit, against {found['floating_information']:.4f}",
        f"of {found['certain_bits']:,} certain bits, {found['wrong_signs']:,} have the wrong sign "
        f"and {found['erased']:,} are erased; LLR error {found['rms_error']:.3g} rms",
    )


@Command(
    "vectors, Verilog, co-simulation, gates and dB lost, in one report",
    "--in --config --sim --seed --stall --words",
    out=("DIR", "folder for the vectors, the Verilog and the report"),
    own={
        **DUT_OPTIONS,
        "--top": option("NAME", "with --dut: name of the top module"),
        "--power": switch("energy on --in, of --dut, or of a large core"),
    },
)
def run(result: Json) -> list[str]:
    folder = os.path.dirname(result["files"][0]) or "."
    names = ", ".join(map(os.path.basename, result["files"]))
    ours = result["ours"]
    whose = f"your {result['cosim']['top']}, as " if ours else ""
    unmeasured = ours and ours["loss"] and not result["loss"]
    return [
        *labelled("core", f"{whose}{result['core']} {key_words(result['chosen'])}"),
        *verdict_rows(result["cosim"]),
        *(verdict_rows(result["corners"], "corners") if result["corners"] else []),
        *(gate_rows(result["area"]) if result["area"] else labelled("gates", "not measured")),
        *_energy_rows(result["area"]),
        *speed_rows(result["cosim"]),
        *(labelled("loss", "not measured") if unmeasured else _loss_rows(result["loss"])),
        *(_our_rows(ours, result["area"]) if ours else []),
        *input_scale(result),
        *_own_cell_rows(result["against_floating"]),
        f"{'wrote':{LABEL}}{folder}: {names}",
    ]


def core_list(result: Json) -> list[str]:
    return table([(core["name"], core["summary"]) for core in result["cores"]], indent="")


def _key_lines(keys: Json, values: Json) -> list[str]:
    lines = []
    for name, info in keys.items():
        value, default = shown(values.get(name, info["default"])), shown(info["default"])
        lines.append(f"  {name}={value}" + (f"  (default {default})" if value != default else ""))
        about = f"{info['about']} [{info['allowed']}]"
        lines += textwrap.wrap(about, WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return lines


def _derived_lines(derived: Json) -> list[str]:
    column = max(map(len, derived), default=0) + 4
    return [
        f"  {name if n == 0 else '':{column - 2}}{line}"
        for name, value in derived.items()
        for n, line in enumerate(textwrap.wrap(shown(value), WIDTH - column))
    ]


def _port_lines(title: str, port: Json) -> list[str]:
    user = f"{port['tuser_width']}-bit tuser" if port["tuser_width"] else "no tuser"
    return ["", f"{title}: {port['tdata_width']}-bit tdata, {user}", *table(field_rows(port))]


@Command(
    "list the cores, or print one's data sheet",
    "--config",
    takes="[CORE]",
    function="describe_core",
)
def cores(result: Json) -> list[str]:
    inputs, outputs = result["inputs"], result["outputs"]
    optional = [(f"{name} (optional)", about) for name, about in inputs["optional_arrays"].items()]
    sections = {
        "Keys": _key_lines(result["keys"], result["config"]),
        "Keys of `run` alone, for the loss": _key_lines(result["loss_keys"], {}),
        "Derived": _derived_lines(result["derived"]),
        "Arrays into the model": table([*inputs["arrays"].items(), *optional]),
        "Arrays out of the model": table(list(outputs["arrays"].items())),
    }
    lines = [f"{result['core']}: {result['summary']}"]
    for title, body in sections.items():
        lines += ["", title, *body] if body else []
    lines += _port_lines("Input s_axis", inputs) + _port_lines("Output m_axis", outputs)
    counters = [(port["name"], f"{port['width']} bits", port["about"]) for port in result["status"]]
    return lines + (["", "Status counters", *table(counters)] if counters else [])


@Command(
    "run the bit-true model on your data",
    "--in --config",
    out=("FILE.npz", "file for the output arrays"),
    needs_input=True,
    own={"--trace": switch("also write the inner nodes of a demapper or a decoder")},
)
def model(result: Json) -> list[str]:
    arrays = [
        f"{name}: {about['dtype']} {about['shape']}" for name, about in result["arrays"].items()
    ]
    seconds = labelled("model", f"{result['seconds']:.3g} s, warm")
    at_port = [*input_scale(result), *saturations(result)]
    return [*labelled("arrays", *arrays), *seconds, *at_port, *wrote(result)]


@Command(
    "train the demapper's candidate subsets on a channel",
    "--config --seed",
    takes="",
    out=("FILE", "JSON file for the demapper's trained_on key"),
    epilog="keys: modulation, standard, rate, frame, constellation, rotation, channel, erasures, "
    "cn_db, llr_limit, cells",
    function="write_subsets",
)
def subsets(result: Json) -> list[str]:
    return [
        *labelled("trained", f"{key_words(result['config'])}, seed {result['seed']}"),
        *wrote(result),
    ]
