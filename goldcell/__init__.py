"""Bit-true models, golden vectors, RTL and their cost for digital-TV receiver blocks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from goldcell.errors import InputError, ToolError

if TYPE_CHECKING:
    from goldcell.api.area import area
    from goldcell.api.ber import ber
    from goldcell.api.capacity import capacity
    from goldcell.api.channel import channel
    from goldcell.api.check import check
    from goldcell.api.cosim import cosim
    from goldcell.api.coverage import coverage
    from goldcell.api.deinterleave import deinterleave
    from goldcell.api.describe_core import describe_core, list_cores
    from goldcell.api.doctor import doctor
    from goldcell.api.draft_ports import draft_ports
    from goldcell.api.fit_weights import fit_weights
    from goldcell.api.model import model
    from goldcell.api.run import run
    from goldcell.api.rx import rx
    from goldcell.api.sfn import sfn
    from goldcell.api.stream import stream
    from goldcell.api.tx import tx
    from goldcell.api.write_subsets import write_subsets
    from goldcell.api.write_vectors import write_vectors
    from goldcell.api.write_verilog import write_verilog
    from goldcell.papers.reproduce import reproduce
    from goldcell.study.explore import explore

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
    "area": "api.area",
    "ber": "api.ber",
    "capacity": "api.capacity",
    "channel": "api.channel",
    "check": "api.check",
    "cosim": "api.cosim",
    "coverage": "api.coverage",
    "deinterleave": "api.deinterleave",
    "describe_core": "api.describe_core",
    "doctor": "api.doctor",
    "draft_ports": "api.draft_ports",
    "explore": "study.explore",
    "fit_weights": "api.fit_weights",
    "list_cores": "api.describe_core",
    "model": "api.model",
    "reproduce": "papers.reproduce",
    "run": "api.run",
    "rx": "api.rx",
    "sfn": "api.sfn",
    "stream": "api.stream",
    "tx": "api.tx",
    "write_subsets": "api.write_subsets",
    "write_vectors": "api.write_vectors",
    "write_verilog": "api.write_verilog",
}

if not TYPE_CHECKING:  # a type checker would take every misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'goldcell' has no attribute {name!r}")
        return getattr(import_module(f"goldcell.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
