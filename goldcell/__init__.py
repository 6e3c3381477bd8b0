"""Bit-true models, golden vectors, RTL and their cost for digital-TV receiver blocks."""

import lazy_loader

__version__ = "0.1.0"

# The names of __init__.pyi load on first use: numpy, numba and Amaranth take seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
