"""The classes of ``goldcell.configs``, made from the catalogue's keys."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from goldcell.cores import find_core
from goldcell.cores.core import Core
from goldcell.refmodel.base.config import AUTO, flatten_keys


@dataclass(frozen=True, kw_only=True)
class CoreKeys:
    """One core's keys, checked as they are set. Those of a chain's stage are a dict."""

    core_name: ClassVar[str]

    def __post_init__(self) -> None:
        find_core(self.core_name).config.from_keys(self.to_keys())

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        """From keys as a result's ``config`` holds them."""
        values: dict[str, Any] = {}
        for name, value in keys.items():
            stage, _, own = name.rpartition(".")
            (values.setdefault(stage, {}) if stage else values)[own] = value
        return cls(**values)

    def to_keys(self) -> dict[str, Any]:
        """As the functions take them, for ``config``."""
        return flatten_keys(vars(self), find_core(self.core_name).config.key_info())

    def chosen_keys(self) -> dict[str, Any]:
        """The mode, and each other key that is not at its default."""
        core = find_core(self.core_name)
        known = core.config.key_info()
        return {
            name: value
            for name, value in self.to_keys().items()
            if value != known[name].default or (name in core.mode_keys and value != AUTO)
        }


_CLASSES: dict[tuple[str, type], type[CoreKeys]] = {}


def class_name(core: str) -> str:
    return "".join(map(str.capitalize, core.split("-"))) + "Config"


def config_class(argument: str) -> type[CoreKeys]:
    """``argument`` is a core's name, or the file of a user's, whose keys may change."""
    core = find_core(argument)
    if (argument, core.config) not in _CLASSES:
        _CLASSES[argument, core.config] = _new_class(core)
    return _CLASSES[argument, core.config]


def _new_class(core: Core[Any]) -> type[CoreKeys]:
    fields: dict[str, Any] = {}
    lines = [f"{core.summary}.", ""]
    for name, info in core.config.key_info().items():
        stage, dot, _ = name.partition(".")
        fields[stage] = field(default_factory=dict) if dot else field(default=info.default)
        lines.append(f"{name}: {info.about} [{info.kind.allowed}]")
    made = dataclasses.make_dataclass(
        class_name(core.name),
        [(name, Any, default) for name, default in fields.items()],
        bases=(CoreKeys,),
        namespace={"core_name": core.argument, "__doc__": "\n".join(lines)},
        frozen=True,
        kw_only=True,
    )
    made.__module__ = "goldcell.configs"
    return made
