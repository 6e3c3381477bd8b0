"""Write the manual's pages of keys, ports and commands: ./run python scripts/generate_docs.py

The text comes from the code: a key's description, an option's help, a result field's docstring.
"""

import argparse
import ast
import dataclasses
import inspect
import json
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import goldcell
from goldcell.api import capacity, channel, constellation_capacity, tx
from goldcell.api.sheet_text import field_rows
from goldcell.cli.groups import COMMANDS
from goldcell.cli.parser import command_parser
from goldcell.cocotb_tests.mapped import port_map
from goldcell.cocotb_tests.node_bindings import NodeKeys
from goldcell.cores import core_names, find_core
from goldcell.cores.core import Core
from goldcell.fixed import quantize
from goldcell.link.coded import CodedLinkConfig
from goldcell.link.convolutional import ConvolutionalLinkConfig
from goldcell.link.dvbt import TLinkConfig
from goldcell.link.mimo import MimoLinkConfig
from goldcell.link.t2 import T2LinkConfig
from goldcell.planning.settings import Settings
from goldcell.refmodel.base.config import KeyInfo
from goldcell.refmodel.channel.impairments import Impairments
from goldcell.refmodel.fixed.format import OVERFLOWS, ROUNDINGS, Overflow, Rounding
from goldcell.refmodel.frontend.config import ReceiverConfig
from goldcell.refmodel.mapping.mimo.precoding import ANGLES
from goldcell.refmodel.mapping.qam.plan import CANDIDATES_IN_FADING, CANDIDATES_WITH_ERASURES
from goldcell.refmodel.mapping.qam.training import TrainingConfig
from goldcell.refmodel.ofdm.signals import TSignal
from goldcell.refmodel.standards.fec_codes import rates_of
from goldcell.refmodel.standards.tables import load_table
from goldcell.refmodel.transport.multiplex import PlpRole, T2Signal
from goldcell.results import Json
from goldcell.study.profiles import PROFILES
from goldcell.synth.gate_library import CELL_GATES

FOLDER = Path(__file__).parents[1] / "docs" / "generated"
_NOTICE = "<!-- Written by scripts/generate_docs.py. Change the code, and run that again. -->"
_STANDARDS = ("dvb-t", "dvb-t2", "dvb-ngh", "dvb-s2", "dvb-s2x", "atsc3", "wifi", "ccsds", "nr")
_STANDARDS_BY_NAME = {
    **dict.fromkeys(("t", "conditioner"), ("dvb-t",)),
    "fft": ("dvb-t", "dvb-t2"),
    **dict.fromkeys(("t2", "bb", "demapper"), ("dvb-t2",)),
    "mimo": ("dvb-ngh",),
    "atsc3": ("atsc3",),
    "nr": ("nr",),
    "etfm": (),
}


def _cell(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value)
    parts = " ".join(text.replace("``", "`").split()).split("`")
    parts[::2] = [x.replace("*", r"\*").replace("<", "&lt;") for x in parts[::2]]
    return "`".join(parts).replace("|", r"\|")


def _code(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_code, value)) or "none"
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Nothing, not even the title, if there are no rows."""
    lines = [f"| {' | '.join(map(_cell, row))} |" for row in rows]
    top = [f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
    return [*([title, ""] if title else []), *top, *lines, ""] if lines else []


def _keys(title: str, keys: Mapping[str, KeyInfo]) -> list[str]:
    rows = [(_code(name), _code(x.default), x.kind.allowed, x.about) for name, x in keys.items()]
    return _table(title, ("Key", "Default", "Allowed", "Meaning"), rows)


def _port(title: str, prefix: str, port: Json) -> list[str]:
    rows = [
        (_code(f"{prefix}_axis_{bits}"), _code(name), _code(form), about)
        for bits, name, form, about in field_rows(port)
    ]
    return _table(title, ("Bits", "Field", "Format", "Meaning"), rows)


def _stimulus(core: Core[Any]) -> list[str]:
    """The cases, if its module lists them below its first line."""
    text = str(inspect.getdoc(inspect.getmodule(core.stimulus)))
    return ["## Default stimulus", "", _cell(text), ""] if "\n\n" in text else []


def _default_space(core: Core[Any]) -> list[str]:
    if (profile := PROFILES.get(core.name)) is None:
        return []
    rows = [
        (_code(key), _code(tuple(values)), "no" if key in profile.only_alone else "yes")
        for key, values in profile.space(core.config(), [T2LinkConfig.from_keys({})]).items()
    ]
    header = ("Key", "Values in the default mode", "Varied in a pair")
    return _table("## Default space of `explore`", header, rows)


def core_page(name: str) -> list[str]:
    core, sheet = find_core(name), goldcell.describe_core(name)
    arrays = [
        (_code(array), role, about)
        for role, named in (
            ("input", core.input_arrays),
            ("optional input", core.optional_arrays),
            ("output", core.output_arrays),
        )
        for array, about in named.items()
    ]
    status = [(_code(x["name"]), x["width"], x["about"]) for x in sheet.status]
    return [
        f"# `{name}`: keys and ports",
        "",
        f"{core.summary}.{' It has a model and RTL.' if core.component else ''}",
        "",
        *_keys("## Keys", core.config.key_info()),
        *_keys("## Keys of the loss", core.loss.conditions.key_info() if core.loss else {}),
        "## Ports",
        "",
        f"These are for the default keys. `goldcell cores {name} key=value ...` gives them for "
        "others. `fxp-s12/9` is a signed number of 12 bits, of which 9 are the fraction.",
        "",
        *_port("### Input", "s", sheet.inputs),
        *_port("### Output", "m", sheet.outputs),
        *_table("### Status counters", ("Port", "Width", "Counts"), status),
        *_table("## Arrays of the model", ("Array", "Role", "Meaning"), arrays),
        *_stimulus(core),
        *_default_space(core),
    ]


def catalogue_page() -> list[str]:
    rows = [
        (f"[`{core.name}`]({core.name}.md)", core.summary, "yes" if core.component else "no")
        for core in map(find_core, core_names())
    ]
    return ["# Keys and ports of every core", "", *_table("", ("Core", "Function", "RTL"), rows)]


def _options(name: str) -> Iterator[tuple[str, str]]:
    parser = command_parser(name)
    formatter = argparse.HelpFormatter(name)
    for action in parser._actions:
        if action.option_strings and action.dest != "help":
            yield _code(formatter._format_action_invocation(action)), str(action.help) % ()


def _link_keys(link: type) -> dict[str, KeyInfo]:
    """Without the keys of the cores, which have their own pages."""
    own = ("demapper.kind", "decoder.kind", "decoder.iterations")
    return {name: x for name, x in link.key_info().items() if "." not in name or name in own}


def _command_keys() -> dict[str, dict[str, Mapping[str, KeyInfo]]]:
    profile = {"profile": T2Signal.key_info()["profile"]}  # a link takes auto, as a signal does
    return {
        "ber": {
            "Keys of the DVB-T2 link": _link_keys(T2LinkConfig) | profile,
            "Keys of the DVB-T link": _link_keys(TLinkConfig),
            "Keys of the MIMO link": _link_keys(MimoLinkConfig),
            "Keys of the link of any LDPC code and constellation": _link_keys(CodedLinkConfig),
            "Keys of the link of any convolutional code": _link_keys(ConvolutionalLinkConfig),
        },
        "capacity": {
            "Keys of capacity": capacity.KEYS,
            "Keys of a constellation's capacity": constellation_capacity.KEYS,
        },
        "subsets": {"Keys of subsets": TrainingConfig.key_info()},
        "tx": {
            "Keys of a DVB-T2 signal": T2Signal.key_info() | tx.Groups.key_info(),
            "Keys of one PLP alone": {f"plpN.{n}": x for n, x in PlpRole.key_info().items()},
            "Keys of a DVB-T signal": TSignal.key_info(),
            "Keys of the streams": tx.Pacing.key_info(),
        },
        "channel": {
            "Impairments": Impairments.key_info(),
            "Keys that describe the recording": channel.Hints.key_info(),
        },
        "rx": {"Keys of rx": ReceiverConfig.key_info()},
        "sfn": {"Keys of a scenario": Settings.key_info()},
    }


def _results(name: str) -> list[type]:
    functions = ["list_cores", "describe_core"] if name == "cores" else [COMMANDS[name].function]
    hints = [inspect.get_annotations(getattr(goldcell, x))["return"] for x in functions]
    return [kind for hint in hints for kind in _records_in(hint)]


def _link(kind: type) -> str:
    return f"[`{kind.__name__}`](#{kind.__name__.lower()})"


def commands_page() -> list[str]:
    rows = [(f"[`{name}`](#{name})", command.about) for name, command in COMMANDS.items()]
    lines = [
        "# Commands, options and keys",
        "",
        "[Using the commands](../reference/commands.md) has the rules that they share.",
        "",
        *_table("", ("Command", "What it does"), rows),
    ]
    keys = _command_keys()
    for name, command in COMMANDS.items():
        parser = command_parser(name)
        about = f"{parser.description} In Python: `goldcell.{command.function}`."
        lines += [f"## {name}", "", about]
        lines += ["", "```text", str(parser.usage), "```", ""]
        lines += _table("", ("Option", "Meaning"), _options(name))
        for title, known in keys.get(name, {}).items():
            lines += _keys(f"### {title}", known)
        results = " or ".join(map(_link, _results(name))).replace("(#", "(json.md#")
        lines += [f"With `--json` it prints {results}.", ""]
    return lines


def _is_record(kind: object) -> bool:
    return typing.is_typeddict(kind) or dataclasses.is_dataclass(kind)


def _records_in(hint: Any) -> list[type]:
    inner = [kind for part in typing.get_args(hint) for kind in _records_in(part)]
    return [hint] if _is_record(hint) else inner


def _docstrings(kind: type) -> dict[str, str]:
    """Python keeps no docstring of a field, so they are read from the source."""
    found = {}
    for base in filter(_is_record, vars(kind).get("__orig_bases__", kind.__bases__)):
        found |= _docstrings(base)
    for field, after in pairwise(ast.parse(inspect.getsource(kind)).body[0].body):
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
            found[field.target.id] = after.value.value
    return found


def json_page() -> list[str]:
    lines = [
        "# JSON fields",
        "",
        "What each [command](commands.md) prints with `--json`, and the attributes of its result "
        "in Python. None is JSON's `null`. Wherever they occur, `config` has every key's value, "
        "`files` lists what was written, `goldcell` is the version, and `input_scale` and "
        "`saturations` are as in [`ModelResult`](#modelresult). An uncertainty is half of a 95 % "
        "interval, and `method` says in words how a figure was measured.",
        "",
    ]
    kinds = [kind for name in COMMANDS for kind in _results(name)]
    for kind in kinds:  # it grows by the records that are found inside
        about, rows = _docstrings(kind), []
        for name, hint in typing.get_type_hints(kind).items():
            if name != "netlist":  # it is for goldcell's own use
                inside = _records_in(hint)
                kinds += [x for x in inside if x not in kinds]
                rows += [(_code(name), ", ".join(map(_link, inside)), about.get(name, ""))]
        lines += _table(f"## {kind.__name__}", ("Field", "Holds", "Meaning"), rows)
    return lines


def port_map_page() -> list[str]:
    shared = port_map.Side.key_info()
    sides = [side.key_info() for side in (port_map.Input, port_map.Output)]
    only = [{name: x for name, x in side.items() if name not in shared} for side in sides]
    return [
        "# Keys of a port map",
        "",
        "[Port maps](../reference/port-maps.md) describes the file.",
        "",
        *_keys("## `[control]`", port_map.Control.key_info()),
        *_keys("## `[input]` and `[output]`", shared),
        *_keys("### Only `[input]`", only[0]),
        *_keys("### Only `[output]`", only[1]),
        *_keys("## `[status]`", port_map.Strobe.key_info()),
        *_keys("## Fields", port_map.FieldMap.key_info()),
        *_keys("## `[nodes]`", NodeKeys.key_info()),
    ]


def _standards(core: Core[Any]) -> Sequence[str]:
    """By its key ``standard``, or else by how its name begins."""
    if standard := core.config.key_info().get("standard"):
        return [name for name in _STANDARDS if standard.kind.accepts(name)]
    return _STANDARDS_BY_NAME[core.name.split("-")[0]]


def standards_page() -> list[str]:
    rows = [
        (
            f"[`{core.name}`](cores/{core.name}.md)",
            *(("model and RTL" if core.component else "model") * (x in own) for x in _STANDARDS),
        )
        for core in map(find_core, core_names())
        if (own := _standards(core))
    ]
    return [
        "# Standards and blocks",
        "",
        "Every model is bit-true. The DVB-T2 column includes T2-Lite. The MIMO cores are "
        "[NGH-like](../guides/mimo.md), and not conformant. `etfm-encoder` and `etfm-demapper` "
        "belong to no standard. OFDM, synchronisation and channel estimation for DVB-T and DVB-T2 "
        "are floating-point models, in [`tx`](../guides/transmitter.md) and "
        "[`rx`](../guides/receiver.md).",
        "",
        *_table("", ("Core", *map(str.upper, _STANDARDS)), rows),
    ]


def _narrowed(values: Sequence[float], rounding: Rounding, overflow: Overflow) -> list[int]:
    return [int(x) for x in quantize(values, "fxp-s4/0", rounding, overflow)[0]]


def constants_page() -> list[str]:
    halves, large = (1.5, 2.5, -1.5, -2.5), (10, -8, -10)
    roundings = [(_code(x), *_narrowed(halves, x, "saturate")) for x in ROUNDINGS]
    overflows = [(_code(x), *_narrowed(large, "floor", x)) for x in OVERFLOWS]
    cells = [(name.removeprefix("ge_"), f"{size:g}") for name, size in CELL_GATES.items()]
    profiles = load_table("channel_profiles")
    taps = [
        (
            _code(name),
            *(", ".join(map(str, profiles[name][column])) for column in ("delay_us", "power_db")),
            profiles[name].get("xpd_db", ""),
        )
        for name in ("tu6", "outdoor", "indoor")
    ]
    codes = [
        (_code(standard), _code(frame), ", ".join(rates))
        for standard in _STANDARDS[1:4]
        for frame, rates in rates_of(standard).items()
    ]
    subsets = [
        (_code(search), trained_on, *sizes.values())
        for trained_on, searches in (
            ("erasures", CANDIDATES_WITH_ERASURES),
            ("another channel", CANDIDATES_IN_FADING),
        )
        for search, sizes in searches.items()
    ]
    sizes_header = ("`search`", "Trained on", *map(_code, CANDIDATES_IN_FADING["quadrant"]))
    angles = [(bpcu, *(f"{x:.4g}" for x in own.values())) for bpcu, own in ANGLES.items()]
    angles_header = ("`bpcu`", *(f"Degrees at `imbalance_db={x}`" for x in ANGLES[8]))
    return [
        "# Constants",
        "",
        *_table("## Rounding", ("Mode", *map(str, halves)), roundings),
        *_table("## Overflow to signed 4 bits", ("Mode", *map(str, large)), overflows),
        *_table("## Gate sizes", ("Cell", "NAND2 equivalents"), cells),
        *_table("## Channel taps", ("Profile", "Delays, us", "Powers, dB", "`xpd_db`"), taps),
        *_table("## LDPC codes", ("`standard`", "`frame`", "`rate`"), codes),
        *_table("## Subset sizes\n\nThese are `candidates=auto`.", sizes_header, subsets),
        *_table("## eSM angles\n\nThese are `angle=auto`.", angles_header, angles),
    ]


def pages() -> dict[Path, str]:
    lines = {
        "commands.md": commands_page(),
        "constants.md": constants_page(),
        "json.md": json_page(),
        "port-map.md": port_map_page(),
        "standards.md": standards_page(),
        "cores/index.md": catalogue_page(),
        **{f"cores/{name}.md": core_page(name) for name in core_names()},
    }
    return {FOLDER / name: "\n".join([_NOTICE, "", *page]) for name, page in lines.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
