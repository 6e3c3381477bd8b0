"""The demapper's keys and ports."""

from dataclasses import dataclass
from typing import Any, Literal

from goldcell.refmodel.base.config import (
    ANY,
    CoreConfig,
    flag,
    integer,
    key,
    one_of,
    or_auto,
    real,
)
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fixed.format import Format
from goldcell.refmodel.mapping.qam.metrics import METRICS
from goldcell.refmodel.mapping.qam.plan import QamPlan, plan_of
from goldcell.refmodel.mapping.qam.subsets import SUBSET_SOURCE, SubsetTable
from goldcell.refmodel.mapping.scaling import LOG2_SNR, LlrKeys
from goldcell.refmodel.mapping.user_metric.metric import UserMetric, metric_kind
from goldcell.refmodel.standards.constellations import MODULATIONS, Constellation, constellations_of

MAX_FRAME_CELLS = 1 << 20


@dataclass(frozen=True, kw_only=True)
class _SearchKeys(CoreConfig):
    modulation: str = key(
        "256qam", one_of(*MODULATIONS, ANY), "constellation; any takes it from tuser"
    )
    rotation: bool | Literal["any"] = key(
        True, one_of(True, False, ANY), "rotated and Q-delayed; any takes it from tuser"
    )
    frame: str = key(
        "normal", one_of("normal", "short"), "FEC block size, by which arrays are cut into frames"
    )
    block_cells: int | None = key(
        None, or_auto(integer(1, MAX_FRAME_CELLS)), "cells per frame, if not one FEC block"
    )

    search: str | None = key(
        None,
        or_auto(one_of("sliced", "full", "quadrant", "subquadrant")),
        "which points are tried; auto is the smaller of sliced and full",
    )
    candidates: int | None = key(
        None, or_auto(integer(1, 256)), "points in each subset; auto suits trained_on"
    )
    trained_on: str | SubsetTable | None = key(
        None,
        or_auto(SUBSET_SOURCE),
        "the subsets' channel or file; auto is rme, or rayleigh for under half of the points",
    )
    metric: str | UserMetric = key(
        "euclidean", metric_kind(*METRICS), "the distance that picks the nearest points"
    )
    ones_complement: bool = key(
        True, flag(), "magnitudes by inverting bits; false rounds them, at an incrementer each"
    )
    cycles_per_cell: int = key(
        1, one_of(1, 2, 4, 8, 16, 32), "clocks per cell; changes area and timing, never a bit"
    )

    input_bits: int = key(12, integer(4, 16), "width of I and Q; the gain has one bit less")
    input_frac_bits: int | None = key(
        None, or_auto(integer(0, 15)), "fraction bits of I, Q and gain; auto spans -4 to 4"
    )
    gain_control: bool = key(True, flag(), "scale arrays that do not suit the port; not in RTL")
    max_snr_db: float = key(
        39.0, real(0, 48), "sets internal widths; less noise than this shifts the LLRs up instead"
    )
    cordic_stages: int = key(10, integer(4, 16), "precision of the sliced search's rotation")
    zone_stages: int = key(2, integer(1, 8), "precision of the sliced search's first guess at a")
    guard_bits: int = key(2, integer(1, 6), "bits kept below a distance step until the last add")
    distance_bits: int = key(6, integer(3, 9), "width at which a distance on one axis saturates")
    distance_frac_bits: int = key(
        3, integer(0, 6), "fraction bits of a distance, in units of sqrt(noise_var)"
    )


@dataclass(frozen=True, kw_only=True)
class DemapperConfig(LlrKeys, _SearchKeys):
    """A soft demapper for DVB-T2's QAM. See ``docs/cores/demapper-arithmetic.md``."""

    def validate(self) -> None:
        plan_of(self)

    @property
    def plan(self) -> QamPlan:
        return plan_of(self)

    @property
    def constellations(self) -> tuple[Constellation, ...]:
        """Every mode of this core. A mode's index is the value of its bits in ``tuser``."""
        return constellations_of(self.modulation, self.rotation)

    @property
    def mode_fields(self) -> tuple[Field, ...]:
        fields = (
            Field("modulation", Format(2, False), about="0 QPSK, 1 16-QAM, 2 64-QAM, 3 256-QAM"),
            Field("rotation", Format(1, False), about="1 if rotated and Q-delayed"),
        )
        return tuple(field for field in fields if getattr(self, field.name) == ANY)

    @property
    def input_layout(self) -> Layout:
        cell = self.plan.cell_format
        return Layout(
            data=(
                Field("i", cell, about="real part of the cell, the channel's phase removed"),
                Field("q", cell, about="imaginary part, still delayed by one cell if rotated"),
                Field("gain", self.plan.gain_format, about="magnitude of the cell's channel"),
            ),
            user=(Field("log2_snr", LOG2_SNR, about="log2(1 / noise_var)"), *self.mode_fields),
        )

    @property
    def output_layout(self) -> Layout:
        about = "y0 in lane 0; lanes that the frame's modulation lacks are 0"
        llr = Field("llr", self.plan.llr_format, 2 * self.plan.axis_bits, about)
        return Layout(data=(llr,), user=self.mode_fields)

    def derived(self) -> dict[str, Any]:
        return self.plan.describe()
