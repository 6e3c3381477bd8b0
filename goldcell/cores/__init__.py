"""The catalogue: one entry for each core."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from goldcell.cores.core import Core
from goldcell.errors import InputError
from goldcell.refmodel.base.config import unknown_name

# Each module here is an entry. They load on demand, so a command pays only for the one it uses.
_MODULES = {
    module.name.replace("_", "-"): f"{__name__}.{module.name}"
    for module in iter_modules(__path__)
    if module.name not in ("backend", "chain", "core", "own_file", "plain_core", "stage")
}
# A user's core goes by its plain name once its file has been named. Only that name is ever stored.
_OWN: dict[str, Core[Any]] = {}


def core_names() -> list[str]:
    return list(_MODULES)


def _load_own(file: Path) -> Core[Any]:
    from goldcell.cores.own_file import load_core

    core = load_core(file)
    if core.name in _MODULES:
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
    if spelled not in _MODULES:
        raise unknown_name("core", name, _MODULES)
    core: Core[Any] = import_module(_MODULES[spelled]).CORE
    return core
