"""A class for each core's keys, such as ``DemapperConfig``. Their types are in configs.pyi."""

from goldcell.api.config_classes import class_name, config_class
from goldcell.cores import core_names

_CORES = {class_name(name): name for name in core_names()}
__all__ = list(_CORES)


def __getattr__(name):
    if name not in _CORES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return config_class(_CORES[name])


def __dir__():
    return __all__
