"""Floating-point max-log on a demapper's port words: the reference for another arithmetic."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from goldcell.refmodel.base.arrays import Complexes, Reals
from goldcell.refmodel.base.streams import Ints
from goldcell.vectors.sets.vector_set import VectorSet

DEMAPPERS = ("demapper", "etfm-demapper", "t-demapper", "mimo-demapper")
_PRECISION = 2.0**-8
"""Of a cell, as a share of its gain: -48 dB, which is the least noise that the port can state."""


@dataclass(frozen=True)
class _Demapper:
    llrs: Callable[[Mapping[str, int], Complexes, Complexes, float], Reals | None]
    """A frame's ``tuser``, ``y``, ``h`` and noise to ``[cell, bit]``. None in an unknown mode."""
    step: float
    weighted: bool = True


def _demapper(core: str, keys: Mapping[str, Any]) -> _Demapper:
    def config_of(kind: Any) -> Any:
        return kind.from_keys({name: keys[name] for name in keys.keys() & kind.key_info().keys()})

    if core == "t-demapper":
        from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
        from goldcell.refmodel.mapping.dvbt.floating import searched_llrs

        def in_mode(user: Mapping[str, int], *cells: Any) -> Reals | None:
            qam = config.constellation_of(user)
            return searched_llrs(qam, *cells) if qam else None

        config = config_of(TDemapperConfig)
        return _Demapper(in_mode, config.llr_step, config.csi)
    if core == "mimo-demapper":
        from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
        from goldcell.refmodel.mapping.mimo.floating import maxlog_llrs

        config = config_of(MimoDemapperConfig)
        return _Demapper(lambda _, *cells: maxlog_llrs(config, *cells), config.llr_step)
    from goldcell.refmodel.mapping.etfm.config import EtfmDemapperConfig
    from goldcell.refmodel.mapping.qam.config import DemapperConfig
    from goldcell.refmodel.mapping.qam.model import floating_frame

    config = config_of(DemapperConfig if core == "demapper" else EtfmDemapperConfig)
    return _Demapper(lambda *frame: floating_frame(config, *frame), config.llr_step)


class MaxLog:
    """Of a set whose core is one of ``DEMAPPERS``."""

    def __init__(self, vector_set: VectorSet) -> None:
        self._set, self._demapper = vector_set, _demapper(vector_set.core, vector_set.config)
        layout = vector_set.input_layout
        self._steps = {item.name: item.format.step for item in (*layout.data, *layout.user)}
        self._field = vector_set.output_layout.data[0]
        self.step = self._demapper.step * int(vector_set.config.get("llr_sign", 1))
        """The natural-log LLR, positive for bit 0, that a raw 1 stands for."""

    def _frames(self) -> Iterator[tuple[slice, dict[str, int], Complexes, Complexes, float]]:
        given = self._set.input
        for index, (start, length) in enumerate(zip(given.starts, given.lengths, strict=True)):
            words = slice(start, start + length)
            user = {name: int(np.ravel(column)[index]) for name, column in given.user.items()}
            x = {name: column[words] * self._steps[name] for name, column in given.data.items()}
            if "gain" in x:
                y, h = np.ravel(x["i"] + 1j * x["q"]), np.ravel(x["gain"] + 0j)
            else:
                y, h = x["y_i"] + 1j * x["y_q"], (x["h_i"] + 1j * x["h_q"]).reshape(-1, 2, 2)
            yield words, user, y, h, 2.0 ** (-user["log2_snr"] * self._steps["log2_snr"])

    def llrs(self) -> Reals:
        """``[word, lane]`` natural-log LLRs, and 0 in the lanes that a frame lacks."""
        llrs = np.zeros((self._set.input.words, self._field.count))
        for words, *frame in self._frames():
            if (found := self._demapper.llrs(*frame)) is not None:  # type: ignore[arg-type]
                llrs[words, : found.shape[1]] = found
        return llrs

    def _slack(
        self, llrs: Reals, user: dict[str, int], y: Complexes, h: Complexes, noise: float
    ) -> Reals:
        """How far the LLRs move if each part of a cell is off by a step and ``_PRECISION``."""
        gain = np.abs(h) if h.ndim == 1 else np.linalg.norm(h, axis=2)
        error = self._steps["i" if h.ndim == 1 else "y_i"] + _PRECISION * gain
        # An LLR depends on two cells at most: neighbours, or those of the two antennas.
        odd = np.arange(y.size).reshape(y.shape) % 2
        slack = np.zeros(llrs.shape)
        for move in (part * error * (odd == which) for part in (1, 1j) for which in (0, 1)):
            ends: Any = [self._demapper.llrs(user, y + sign * move, h, noise) for sign in (1, -1)]
            slack += np.abs(ends - llrs).max(axis=0)
        return slack

    def raw(self) -> tuple[Ints, Ints, Ints]:
        """``[word, lane]`` at the port: the LLRs, and the least and most of a rounded cell."""
        number = self._field.format
        raw = np.zeros((3, self._set.input.words, self._field.count), np.int16)
        for words, user, y, h, noise in self._frames():
            if (llrs := self._demapper.llrs(user, y, h, noise)) is None:
                continue
            slack, scale = self._slack(llrs, user, y, h, noise), np.full((len(y), 1), 1 / self.step)
            if not self._demapper.weighted:
                scale /= np.maximum(h.real, self._steps["gain"])[:, None] ** 2
            llrs, slack = llrs * scale, slack * np.abs(scale)
            low, high = llrs - slack, llrs + slack
            if number.width == 1:
                found = [-1 * (llrs < 0), -1 * (low <= 0), -1 * (high < 0)]
            else:
                # A core may or may not use the most negative value.
                top = number.max_raw
                found = [np.rint(llrs).clip(-top), np.floor(low), np.ceil(high).clip(-top)]
            raw[:, words, : llrs.shape[1]] = np.clip(found, number.min_raw, number.max_raw)
        return raw[0], raw[1], raw[2]
