"""The cell library behind a NAND2 equivalent: area is static CMOS transistors / 4."""

import re

FLIP_FLOP_GATES = 24 / 4
# A set or a reset turns one inverter of each latch into a two-input gate.
ASYNC_CONTROL_GATES = 4 / 4

_TRANSISTORS_AND_FUNCTION = {
    "INV": (2, "!A"),
    "BUF": (4, "A"),
    "NAND2": (4, "!(A&B)"),
    "NOR2": (4, "!(A|B)"),
    "AND2": (6, "A&B"),
    "OR2": (6, "A|B"),
    "NAND3": (6, "!(A&B&C)"),
    "NOR3": (6, "!(A|B|C)"),
    "AOI21": (6, "!((A&B)|C)"),
    "OAI21": (6, "!((A|B)&C)"),
    "AOI22": (8, "!((A&B)|(C&D))"),
    "OAI22": (8, "!((A|B)&(C|D))"),
    "XOR2": (10, "(A&!B)|(!A&B)"),
    "XNOR2": (10, "(A&B)|(!A&!B)"),
    "MUX2": (12, "(A&!S)|(B&S)"),
}
# The prefix keeps a user's black box called NAND2 from passing for ours.
CELL_GATES = {f"ge_{name}": count / 4 for name, (count, _) in _TRANSISTORS_AND_FUNCTION.items()}


def liberty_text() -> str:
    lines = ["library(ge) {"]
    for name, (transistors, function) in _TRANSISTORS_AND_FUNCTION.items():
        lines.append(f"  cell(ge_{name}) {{ area: {transistors / 4};")
        for pin in sorted(set(re.findall("[A-Z]", function))):
            lines.append(f"    pin({pin}) {{ direction: input; }}")
        lines.append(f'    pin(Y) {{ direction: output; function: "{function}"; }} }}')
    return "\n".join([*lines, "}", ""])
