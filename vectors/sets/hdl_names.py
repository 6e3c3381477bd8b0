"""Names that a module or an entity cannot have."""

import re

from goldcell.errors import InputError
from goldcell.runtime.reserved_words import VERILOG_WORDS, VHDL_WORDS


def check_module_name(top: str) -> None:
    if top in VERILOG_WORDS:
        raise InputError(f"--top {top} is a reserved word of SystemVerilog; choose another name")


def check_entity_name(top: str) -> None:
    if top.lower() in VHDL_WORDS:
        raise InputError(f"--top {top} is a reserved word of VHDL; choose another name")
    if re.search(r"^_|__|_$", top):
        raise InputError(f"--top {top} is no VHDL name: an underscore must join letters or digits")
