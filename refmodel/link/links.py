"""The link of whichever standard the keys name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.link.chain import Link
from goldcell.refmodel.link.config import LinkConfig
from goldcell.refmodel.link.keys import Standard, part_of
from goldcell.refmodel.link.t_chain import TLink
from goldcell.refmodel.link.t_config import TLinkConfig
from goldcell.refmodel.standards.dvbt import DVB_T

AnyLinkConfig = LinkConfig | TLinkConfig

Counts = NDArray[np.int32]
"""``[frame, column]``: wrong bits after the demapper, the inner and the outer decoder; then LDPC
iterations, or in DVB-T packet errors."""
COLUMNS, INNER = 4, 1


def link_keys() -> list[str]:
    return [*LinkConfig.key_info(), *TLinkConfig.key_info()]


def link_config(keys: Mapping[str, Any]) -> AnyLinkConfig:
    """``keys`` are flat."""
    is_dvb_t = part_of(Standard, keys).standard == DVB_T
    return TLinkConfig.from_keys(keys) if is_dvb_t else LinkConfig.from_keys(keys)


def simulate(config: AnyLinkConfig, seed: int, cn_db: float, frames: range) -> Counts:
    link = TLink(config, seed) if isinstance(config, TLinkConfig) else Link(config, seed)
    return np.array([link.count(frame, cn_db) for frame in frames], np.int32)
