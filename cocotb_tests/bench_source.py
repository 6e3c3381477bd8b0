"""Fit the Verilog bench to a core's ports."""

import re
from collections.abc import Mapping, Sequence
from importlib.resources import files

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Layout
from goldcell.vectors.sets.packing import hex_bytes
from goldcell.vectors.sets.vector_set import EXPECTED, INPUT, VectorSet

BENCH_TOP = "goldcell_bench"


def resource(name: str) -> bytes:
    return files("goldcell.cocotb_tests").joinpath(name).read_bytes()


def vector_file(name: str, opening: int) -> str:
    return name.replace(".", f".{opening}.") if opening else name


def bench_vectors(sets: Sequence[VectorSet]) -> dict[str, bytes]:
    """The files that the bench reads, for the whole set and then each opening."""
    made = {}
    for number, one in enumerate(sets):
        made[vector_file(INPUT, number)] = hex_bytes(one.input_layout, one.input, "input")
        made[vector_file(EXPECTED, number)] = hex_bytes(one.output_layout, one.expected, "output")
    return made


def port_widths(given: Layout, expected: Layout) -> dict[str, int]:
    widths = {"clk": 1, "rst": 1}
    for side, layout in (("s", given), ("m", expected)):
        port = {"tdata": layout.tdata_width, "tvalid": 1, "tready": 1, "tlast": 1}
        port |= {"tuser": layout.tuser_width} if layout.user else {}
        widths |= {f"{side}_axis_{name}": width for name, width in port.items()}
    return widths


def ports_text(widths: dict[str, int]) -> str:
    """What the bench writes to ``ports.txt`` for a core with these ports."""
    return "".join(f"{name} {width}\n" for name, width in widths.items())


def check_port_widths(top: str, widths: dict[str, int], written: str) -> None:
    for name, found in map(str.split, written.splitlines()):
        if int(found) != widths[name]:
            raise InputError(
                f"port {name} of {top} has {found} bits, but the vectors need {widths[name]}"
            )


def check_top(top: str) -> None:
    if top == BENCH_TOP:
        raise InputError(f"{top} is the name of the bench; give the top module another")


def bench_source(
    top: str,
    given: Layout,
    expected: Layout,
    parameters: str = "",
    more: Mapping[str, str] | None = None,
) -> bytes:
    macros: dict[str, object] = {"TOP": top + parameters, **(more or {})}
    for side, layout in (("S", given), ("M", expected)):
        macros |= {f"{side}_DATA": layout.tdata_width, f"{side}_USER": layout.tuser_width}
        macros |= {f"HAS_{side}_USER": 1} if layout.user else {}
    macros["WRITE_PORT_WIDTHS"] = " ".join(
        f'$fwrite(file, "{name} %0d\\n", $bits(core.{name}));'
        for name in port_widths(given, expected)
    )
    text = resource("stream_bench.v")
    macros["READ_SETTINGS"] = " ".join(
        f'if (!$value$plusargs("{name}=%h", {name})) {name} = 0;'
        for name in sorted(set(re.findall(r"\bset_\w+", text.decode())))
    )
    header = "".join(f"`define GOLDCELL_{name} {value}\n" for name, value in macros.items())
    return header.encode() + text
