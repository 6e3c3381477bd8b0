"""The link of whichever standard and scheme the keys name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.link.dvbt.chain import TLink
from goldcell.link.dvbt.config import TLinkConfig
from goldcell.link.keys import Standard
from goldcell.link.mimo.chain import MimoLink
from goldcell.link.mimo.config import MimoLinkConfig
from goldcell.link.t2.chain import Link
from goldcell.link.t2.config import LinkConfig
from goldcell.refmodel.base.config import KeyInfo, Kind, one_of, parse_value, part_of
from goldcell.refmodel.mapping.mimo.schemes import SCHEMES
from goldcell.refmodel.standards.dvbt import DVB_T
from goldcell.refmodel.standards.fec_codes import NGH, T2

AnyLinkConfig = LinkConfig | TLinkConfig | MimoLinkConfig

Counts = NDArray[np.int32]
"""``[frame, column]``: wrong bits after the demapper, the inner and the outer decoder; then LDPC
iterations, or in DVB-T packet errors."""
COLUMNS, INNER = 4, 1

_LINKS: dict[type[AnyLinkConfig], Any] = {
    LinkConfig: Link,
    TLinkConfig: TLink,
    MimoLinkConfig: MimoLink,
}
_MIMO_SCHEME = one_of(*SCHEMES)


def link_keys() -> list[str]:
    return [name for config in _LINKS for name in config.key_info()]


def names_mimo(keys: Mapping[str, Any]) -> bool:
    return _MIMO_SCHEME.accepts(keys.get("scheme"))


def link_config(keys: Mapping[str, Any]) -> AnyLinkConfig:
    """``keys`` are flat."""
    standard = part_of(Standard, keys).standard
    if names_mimo(keys):
        if "standard" in keys and standard != NGH:
            raise InputError(f"scheme={keys['scheme']} needs standard={NGH}, not {standard}")
        return MimoLinkConfig.from_keys(keys)
    if standard == DVB_T and "scheme" in keys:
        raise InputError(f"scheme needs standard={T2} or {NGH}, not {DVB_T}")
    config = TLinkConfig if standard == DVB_T else LinkConfig
    _refuse_mimo_keys(keys, config.key_info())
    return config.from_keys(keys)


def _refuse_mimo_keys(keys: Mapping[str, Any], known: Mapping[str, KeyInfo]) -> None:
    """Say what is missing, where a link of one transmitter would only call a key unknown."""
    schemes, mimo = _MIMO_SCHEME.allowed, MimoLinkConfig.key_info()
    if "scheme" in keys:
        own = known["scheme"].kind
        parse_value(
            "scheme", Kind(f"{own.allowed}; or for MIMO {schemes}", own.parse), keys["scheme"]
        )
    others = {*LinkConfig.key_info(), *TLinkConfig.key_info()}
    words = [name for name in keys if name in mimo and name not in others]
    channel = keys.get("channel")
    if mimo["channel"].kind.accepts(channel) and not known["channel"].kind.accepts(channel):
        words.append(f"channel={channel}")
    if words:
        raise InputError(f"{words[0]} needs a MIMO scheme; set scheme to {schemes}")


def link_of(config: AnyLinkConfig, seed: int) -> Link | TLink | MimoLink:
    link: Link | TLink | MimoLink = _LINKS[type(config)](config, seed)
    return link


def simulate(config: AnyLinkConfig, seed: int, cn_db: float, frames: range) -> Counts:
    link = link_of(config, seed)
    return np.array([link.count(frame, cn_db) for frame in frames], np.int32)
