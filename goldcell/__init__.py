"""Bit-true models, golden vectors, RTL and their cost for digital-TV receiver blocks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from goldcell.refmodel.errors import InputError, ToolError

if TYPE_CHECKING:
    from goldcell.api.capacity import capacity
    from goldcell.api.checking import check
    from goldcell.api.cosimulation import cosim
    from goldcell.api.coverage import coverage
    from goldcell.api.data_sheets import describe_core, list_cores
    from goldcell.api.deinterleaving import deinterleave
    from goldcell.api.golden import write_vectors
    from goldcell.api.hdl import write_verilog
    from goldcell.api.impairing import channel
    from goldcell.api.link import ber
    from goldcell.api.main_job import run
    from goldcell.api.modelling import model
    from goldcell.api.planning import sfn
    from goldcell.api.port_drafting import draft_ports
    from goldcell.api.receiving import rx
    from goldcell.api.streaming import stream
    from goldcell.api.synthesis import area
    from goldcell.api.tool_check import doctor
    from goldcell.api.training import write_subsets
    from goldcell.api.transmitting import tx
    from goldcell.api.weights import fit_weights
    from goldcell.papers.reproducing import reproduce
    from goldcell.study.exploring import explore

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "ToolError",
    "area",
    "ber",
    "capacity",
    "channel",
    "check",
    "cosim",
    "coverage",
    "deinterleave",
    "describe_core",
    "doctor",
    "draft_ports",
    "explore",
    "fit_weights",
    "list_cores",
    "model",
    "reproduce",
    "run",
    "rx",
    "sfn",
    "stream",
    "tx",
    "write_subsets",
    "write_vectors",
    "write_verilog",
]

# Functions load on first use: numpy, numba and Amaranth take seconds to import.
_MODULES = {
    "area": "api.synthesis",
    "ber": "api.link",
    "capacity": "api.capacity",
    "channel": "api.impairing",
    "check": "api.checking",
    "cosim": "api.cosimulation",
    "coverage": "api.coverage",
    "deinterleave": "api.deinterleaving",
    "describe_core": "api.data_sheets",
    "doctor": "api.tool_check",
    "draft_ports": "api.port_drafting",
    "explore": "study.exploring",
    "fit_weights": "api.weights",
    "list_cores": "api.data_sheets",
    "model": "api.modelling",
    "reproduce": "papers.reproducing",
    "run": "api.main_job",
    "rx": "api.receiving",
    "sfn": "api.planning",
    "stream": "api.streaming",
    "tx": "api.transmitting",
    "write_subsets": "api.training",
    "write_vectors": "api.golden",
    "write_verilog": "api.hdl",
}

if not TYPE_CHECKING:  # a type checker would take every misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'goldcell' has no attribute {name!r}")
        return getattr(import_module(f"goldcell.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
