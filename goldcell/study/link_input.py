"""What reaches a core in a link, as the arrays that its model takes."""

from typing import Any

import numpy as np

from goldcell.cores.core import Core
from goldcell.link.protocol import LinkConfig
from goldcell.refmodel.base.streams import Arrays
from goldcell.refmodel.fec.frames import round_llrs
from goldcell.study.profiles import DEMAPPER, PROFILES

_NOISE_ONLY_DB = -20.0
_UNIT_CELLS = 180
_UNIT_TRACEBACKS = 48  # in LLRs: whole blocks of the traceback, at every rate


def _cells(config: LinkConfig, seed: int, cn_db: float, frames: int) -> Arrays:
    link = config.open(seed)
    received = [link.send(frame, cn_db)[1] for frame in range(frames)]
    y = np.concatenate([cells.y for cells in received])
    h = np.concatenate([c.h if np.ndim(c.h) else np.full(len(c.y), c.h) for c in received])
    return {"y": y, "h": h, "noise_var": np.array(received[0].noise_var)}


def _llrs(config: LinkConfig, decoder: Any, seed: int, cn_db: float, frames: int) -> Arrays:
    link = config.open(seed)
    llrs = np.array([link.demap(link.send(n, cn_db)[1]).natural() for n in range(frames)])
    return {"llr": round_llrs(config.at_decoder(llrs) * decoder.llr_sign, decoder.llr_format)}


def link_input(core: Core[Any], link: LinkConfig, seed: int, cn_db: float, frames: int) -> Arrays:
    """With the link's mode, for a core that takes it from ``tuser``."""
    profile = PROFILES[core.name]
    config = getattr(link, profile.part)
    mode = {name: np.array(value) for name, value in config.to_keys().items()}
    mode = {name: mode[name] for name in core.mode_keys}
    if profile.role == DEMAPPER:
        return {**mode, **_cells(link, seed, cn_db, frames)}
    return {**mode, **_llrs(link, config, seed, cn_db, frames)}


def noise_input(core: Core[Any], link: LinkConfig, units: int) -> tuple[Arrays, float]:
    """Input on which no decoder stops early, and the coded bits in each of its units."""
    arrays, bits = dict(link_input(core, link, 0, _NOISE_ONLY_DB, 1)), link.stage_bits["demapper"]
    if "y" in arrays:
        cells = units * _UNIT_CELLS
        cut = {"y": arrays["y"][:cells], "h": arrays["h"][:cells], "lengths": np.array([cells])}
        return arrays | cut, bits * _UNIT_CELLS / len(arrays["y"])
    if link.CONVOLUTIONAL:
        bits = _UNIT_TRACEBACKS * getattr(link, PROFILES[core.name].part).traceback
        return arrays | {"llr": np.resize(arrays["llr"], units * bits)}, bits
    return arrays | {"llr": np.tile(arrays["llr"], (units, 1))}, bits
