"""The keys and ports of the eTFM cores."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

from goldcell.refmodel.base.config import (
    ANY,
    Config,
    CoreConfig,
    integer,
    key,
    one_of,
    or_auto,
    real,
)
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.qam.config import MAX_FRAME_CELLS, DemapperConfig
from goldcell.refmodel.standards.constellations import (
    FRAME_BITS,
    MODULATIONS,
    Constellation,
    EtfmConstellation,
)

ANGLE = or_auto(real(-360, 360))
ABOUT_ANGLE = "eTFM's angle in degrees; auto has a tangent of 1/2, 1/4, 1/8 or 1/16 from QPSK up"


@dataclass(frozen=True, kw_only=True)
class EtfmMode(Config):
    modulation: str = key("256qam", one_of(*MODULATIONS), "constellation")
    angle: float | None = key(None, ANGLE, ABOUT_ANGLE)


@dataclass(frozen=True, kw_only=True)
class EtfmEncoderConfig(EtfmMode, CoreConfig):
    frame: str = key("normal", one_of(*FRAME_BITS), "FEC block size, by which a flat array is cut")
    block_cells: int | None = key(
        None, or_auto(integer(1, MAX_FRAME_CELLS)), "cells per frame, if not one FEC block"
    )
    cell_bits: int = key(12, integer(4, 32), "width of I and of Q at the output port")

    @property
    def constellation(self) -> Constellation:
        return EtfmConstellation(self.modulation, degrees=self.angle)

    @property
    def cell_format(self) -> Format:
        """From -2 to 2, because a corner cell reaches 1.63 at 45 degrees."""
        return Format(self.cell_bits, frac_bits=self.cell_bits - 2)

    @property
    def input_layout(self) -> Layout:
        word = Format(self.constellation.bits, signed=False)
        return Layout((Field("word", word, about="a cell word, y0 on top"),))

    @property
    def output_layout(self) -> Layout:
        parts = {"i": "a mixed cell's real part", "q": "its imaginary part"}
        return Layout(tuple(Field(n, self.cell_format, about=text) for n, text in parts.items()))

    def derived(self) -> dict[str, Any]:
        return {"degrees": round(math.degrees(self.constellation.angle), 9)}


@dataclass(frozen=True, kw_only=True)
class EtfmDemapperConfig(DemapperConfig, EtfmMode):
    """The rotated demapper, with pairs of cells in place of the Q delay."""

    modulation: str = key(
        "256qam", one_of(*MODULATIONS, ANY), "constellation; any takes it from tuser"
    )
    # No keys here: the angle takes the place of the first, and the points are T2's.
    rotation: ClassVar[bool] = True  # type: ignore[misc]
    standard: ClassVar[None] = None  # type: ignore[misc]
    rate: ClassVar[None] = None  # type: ignore[misc]
    constellation: ClassVar[None] = None  # type: ignore[misc]
    point_frac_bits: ClassVar[None] = None  # type: ignore[misc]
    zone_bits: ClassVar[None] = None  # type: ignore[misc]

    def idle_keys(self) -> dict[str, str]:
        return {}

    @property
    def constellations(self) -> tuple[Constellation, ...]:
        names = (qam.modulation for qam in super().constellations)
        return tuple(EtfmConstellation(name, degrees=self.angle) for name in names)

    @property
    def input_layout(self) -> Layout:
        layout = super().input_layout
        i, q, gain = layout.data
        return replace(layout, data=(i, replace(q, about="imaginary part"), gain))

    def derived(self) -> dict[str, Any]:
        assert self.plan.pairing is not None
        degrees = [round(math.degrees(qam.angle), 9) for qam in self.constellations]
        return {"degrees": degrees} | asdict(self.plan.pairing) | super().derived()
