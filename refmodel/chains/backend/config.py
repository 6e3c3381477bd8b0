"""What the two back ends' configs share: one mode for all stages."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from goldcell.refmodel.base.chain import ChainConfig
from goldcell.refmodel.base.config import Config, KeyInfo, known_keys


@dataclass(frozen=True, kw_only=True)
class BackendConfig(ChainConfig):
    """A chain whose own keys, and whose first stage's, settle most of the other stages'."""

    open_keys: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """Of each stage, the keys that are left to the user."""

    def implied_keys(self) -> dict[str, dict[str, Any]]:
        """Of each stage, the values that follow from elsewhere."""
        raise NotImplementedError

    def validate(self) -> None:
        for stage, values in self.implied_keys().items():
            object.__setattr__(self, stage, dataclasses.replace(getattr(self, stage), **values))
        super().validate()

    @classmethod
    def _is_key(cls, name: str) -> bool:
        stage, _, own = name.partition(".")
        return not own or own in cls.open_keys.get(stage, ())

    @classmethod
    def key_info(cls) -> dict[str, KeyInfo]:
        defaults = {
            f"{item.name}.{name}": value
            for item in dataclasses.fields(cls)
            if isinstance(item.default, Config)
            for name, value in item.default.to_keys().items()
        }
        return {
            name: dataclasses.replace(info, default=defaults.get(name, info.default))
            for name, info in super().key_info().items()
            if cls._is_key(name)
        }

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        flat = known_keys(keys, cls.key_info())
        # The mode first, as it decides what a stage's own keys may be.
        config = cls(**{name: value for name, value in flat.items() if "." not in name})
        for stage in config.stages:
            prefix, own = f"{stage}.", getattr(config, stage)
            given = {k.removeprefix(prefix): v for k, v in flat.items() if k.startswith(prefix)}
            if given:
                config = dataclasses.replace(config, **{stage: dataclasses.replace(own, **given)})
        return config

    def to_keys(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_keys().items() if self._is_key(name)}


def keys_but(config: type[Config], *implied: str) -> tuple[str, ...]:
    return tuple(name for name in config.key_info() if name not in implied)
