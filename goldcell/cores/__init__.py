"""The catalogue: one entry for each core."""

from importlib import import_module
from typing import Any

from goldcell.cores.core import Core
from goldcell.refmodel.config import unknown_name

# Entries load on demand, so that a command pays only for the core that it uses.
_MODULES = {
    "bch-decoder": "goldcell.cores.bch_decoder",
    "demapper": "goldcell.cores.demapper",
    "ldpc-decoder": "goldcell.cores.ldpc_decoder",
    "rs-decoder": "goldcell.cores.rs_decoder",
    "t-bit-deinterleaver": "goldcell.cores.t_bit_deinterleaver",
    "t-demapper": "goldcell.cores.t_demapper",
    "t-descrambler": "goldcell.cores.t_descrambler",
    "t-outer-deinterleaver": "goldcell.cores.t_outer_deinterleaver",
    "t-encoder": "goldcell.cores.t_encoder",
    "t-symbol-deinterleaver": "goldcell.cores.t_symbol_deinterleaver",
    "t2-encoder": "goldcell.cores.t2_encoder",
    "viterbi-decoder": "goldcell.cores.viterbi_decoder",
}


def core_names() -> list[str]:
    return list(_MODULES)


def find_core(name: str) -> Core[Any]:
    spelled = name.strip().lower().replace("_", "-")
    if spelled not in _MODULES:
        raise unknown_name("core", name, _MODULES)
    core: Core[Any] = import_module(_MODULES[spelled]).CORE
    return core
