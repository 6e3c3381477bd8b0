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
from goldcell.refmodel.mapping.points.config import OWN, ConstellationKeys
from goldcell.refmodel.mapping.qam.metrics import METRICS
from goldcell.refmodel.mapping.qam.plan import QamPlan, headroom_bits, plan_of
from goldcell.refmodel.mapping.qam.subsets import SUBSET_SOURCE, SubsetTable
from goldcell.refmodel.mapping.scaling import LOG2_SNR, LlrKeys
from goldcell.refmodel.mapping.user_metric.metric import UserMetric, metric_kind
from goldcell.refmodel.standards.named_points import ALL_MODULATIONS
from goldcell.refmodel.standards.point_sets import MAX_POINTS

MAX_FRAME_CELLS = 1 << 20
POINT_KEYS = ("standard", "rate", "constellation", "point_frac_bits", "zone_bits")
"""Those that a chain with T2's QAM has no use for."""


@dataclass(frozen=True, kw_only=True)
class _SearchKeys(ConstellationKeys, CoreConfig):
    modulation: str = key(
        "256qam", one_of(*ALL_MODULATIONS, OWN, ANY), "constellation; any takes T2's QAM from tuser"
    )
    rotation: bool | Literal["any"] = key(
        None,
        or_auto(one_of(True, False, ANY)),
        "rotated and Q-delayed; any takes it from tuser; auto is true for T2's and NGH's QAM",
    )
    frame: str = key(
        "normal", one_of("normal", "short"), "FEC block size, by which arrays are cut into frames"
    )
    block_cells: int | None = key(
        None, or_auto(integer(1, MAX_FRAME_CELLS)), "cells per frame, if not one FEC block"
    )

    search: str | None = key(
        None,
        or_auto(one_of("sliced", "full", "quadrant", "subquadrant", "table")),
        "which points are tried; auto is the smaller of sliced and full",
    )
    candidates: int | None = key(
        None, or_auto(integer(1, MAX_POINTS)), "points in each subset; auto suits trained_on"
    )
    trained_on: str | SubsetTable | None = key(
        None,
        or_auto(SUBSET_SOURCE),
        "the subsets' channel or file; auto is rme, or rayleigh for under half of the points",
    )
    zone_bits: int | None = key(
        None,
        or_auto(integer(1, 6)),
        "bits of I and of Q that address the table; auto is half a label's, and at least 4",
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

    input_bits: int = key(
        None,
        or_auto(integer(4, 16)),
        "width of I and Q; the gain has one bit less; auto is 12, or more above 256 points",
    )
    input_frac_bits: int | None = key(
        None,
        or_auto(integer(0, 15)),
        "fraction bits of I, Q and gain; auto spans -4 to 4, or more where the points need it",
    )
    gain_control: bool = key(True, flag(), "scale arrays that do not suit the port; not in RTL")
    max_snr_db: float = key(
        None,
        or_auto(real(0, 48)),
        "sets internal widths; less noise than this shifts the LLRs up instead; "
        "auto is 39, or more above 256 points",
    )
    point_frac_bits: int | None = key(
        None,
        or_auto(integer(2, 12)),
        "fraction bits of a point's I and Q; auto follows the points, and is exact for plain QAM",
    )
    cordic_stages: int = key(10, integer(4, 16), "precision of the sliced search's rotation")
    zone_stages: int = key(2, integer(1, 8), "precision of the sliced search's first guess at a")
    guard_bits: int = key(2, integer(1, 6), "bits kept below a distance step until the last add")
    distance_bits: int = key(
        None,
        or_auto(integer(3, 9)),
        "width at which a distance on one axis saturates; "
        "auto is 6, or 7 for BPSK and QPSK outside T2",
    )
    distance_frac_bits: int = key(
        None,
        or_auto(integer(0, 6)),
        "fraction bits of a distance, in units of sqrt(noise_var); "
        "auto is 3, or 4 for BPSK and QPSK outside T2",
    )


@dataclass(frozen=True, kw_only=True)
class DemapperConfig(LlrKeys, _SearchKeys):
    """A soft demapper for any constellation. See ``docs/cores/demapper-arithmetic.md``."""

    def validate(self) -> None:
        super().validate()
        for name, value in self.auto_keys().items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)
        plan_of(self)

    def auto_keys(self) -> dict[str, Any]:
        # Each bit of a label takes 3 dB more, and half a bit of I and of Q.
        more = max(self.points.bits - 8, 0)
        return super().auto_keys() | {
            "input_bits": min(12 + (more + 1) // 2 + headroom_bits(self.points), 16),
            "max_snr_db": min(39.0 + 3 * more, 48.0),
            "distance_bits": 6 + self.works_below_the_noise,
            "distance_frac_bits": 3 + self.works_below_the_noise,
        }

    @property
    def works_below_the_noise(self) -> bool:
        """At the lowest rates the noise would overflow the port, and dwarf the points' spacing."""
        return not self.is_t2_qam and self.points.size <= 4

    def idle_keys(self) -> dict[str, str]:
        idle = {"point_frac_bits": "a constellation other than T2's QAM"} if self.is_t2_qam else {}
        return idle | ({} if self.search == "table" else {"zone_bits": "search=table"})

    @property
    def plan(self) -> QamPlan:
        return plan_of(self)

    @property
    def mode_fields(self) -> tuple[Field, ...]:
        """A mode's index in ``constellations`` is the value of these bits."""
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
        llr = Field("llr", self.plan.llr_format, self.plan.lanes, about)
        return Layout(data=(llr,), user=self.mode_fields)

    def derived(self) -> dict[str, Any]:
        return self.plan.describe()
