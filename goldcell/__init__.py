"""Bit-true models, golden vectors, RTL and their cost for digital-TV receiver blocks."""

from types import FunctionType

import lazy_loader

from goldcell.errors import in_python_terms

__version__ = "0.1.0"

# The names of __init__.pyi load on first use: numpy, numba and Amaranth take seconds to import.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name):
    found = _load(name)
    if isinstance(found, FunctionType):
        found = in_python_terms(found)
        found.__module__ = __name__  # where pickle finds it
    globals()[name] = found
    return found
