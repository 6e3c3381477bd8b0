"""The catalogue: one entry for each core."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from goldcell.cores.core import Core
from goldcell.errors import InputError
from goldcell.refmodel.base.config import unknown_name

# Each other module here is an entry. They load on demand, so a command pays only for its own.
_MODULES = {
    module.name.replace("_", "-"): f"{__name__}.{module.name}"
    for module in iter_modules(__path__)
    if module.name not in ("chain", "core", "floating", "own_file", "plain_core", "transmit_stages")
}
# A user's core goes by its plain name once its file has been named. Only that name is ever stored.
_OWN: dict[str, Core[Any]] = {}


def _transmit_stages() -> dict[str, Core[Any]]:
    from goldcell.cores.transmit_stages import CORES

    return CORES


def core_names() -> list[str]:
    return sorted([*_MODULES, *_transmit_stages()], key=lambda name: name.replace("-", "_"))


def _load_own(file: Path) -> Core[Any]:
    from goldcell.cores.own_file import load_core

    core = load_core(file)
    if core.name in core_names():
        raise InputError(f"{str(file)!r}: {core.name} is one of goldcell's cores; rename yours")
    _OWN[core.name] = core
    return core


def find_core(name: str) -> Core[Any]:
    """A name that ends in ``.py`` is a user's file, which is run."""
    if name.lower().endswith(".py"):
        return _load_own(Path(name))
    spelled = name.strip().lower().replace("_", "-")
    if spelled in _OWN:
        return _OWN[spelled]
    if spelled in _MODULES:
        core: Core[Any] = import_module(_MODULES[spelled]).CORE
        return core
    if spelled not in _transmit_stages():
        raise unknown_name("core", name, core_names())
    return _transmit_stages()[spelled]
