"""The MIMO demapper's keys and ports."""

from dataclasses import dataclass
from typing import Any

from goldcell.refmodel.base.config import (
    CoreConfig,
    flag,
    integer,
    key,
    one_of,
    or_auto,
    real,
)
from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.mapping.mimo.metrics import MetricChoice
from goldcell.refmodel.mapping.mimo.plan import MAX_DISTANCE_BITS, MimoPlan, plan_of
from goldcell.refmodel.mapping.mimo.precoding import Precoding
from goldcell.refmodel.mapping.qam.config import MAX_FRAME_CELLS
from goldcell.refmodel.mapping.scaling import LOG2_SNR, LlrKeys
from goldcell.refmodel.standards.constellations import FRAME_BITS


@dataclass(frozen=True, kw_only=True)
class _SearchKeys(MetricChoice, Precoding, CoreConfig):
    search: str | None = key(
        None,
        or_auto(one_of("sliced", "full")),
        "which candidates are tried; auto is the smaller: full at 4 bits, and sliced above",
    )
    cycles_per_cell: int = key(
        1,
        one_of(1, 2, 4, 8, 16, 32),
        "clocks per channel use; changes area and timing, never a bit",
    )
    block_cells: int | None = key(
        None, or_auto(integer(1, MAX_FRAME_CELLS)), "channel uses per frame, if not one FEC block"
    )

    input_bits: int = key(12, integer(6, 16), "width of a part of y; one of h has a bit less")
    input_frac_bits: int | None = key(
        None, or_auto(integer(0, 13)), "fraction bits of y and h; auto spans -8 to 8, and -4 to 4"
    )
    gain_control: bool = key(True, flag(), "scale arrays that do not suit the port; not in RTL")
    max_snr_db: float = key(
        30.0, real(0, 48), "distances coarsen for a use stronger than this; sets internal widths"
    )
    cordic_stages: int = key(9, integer(4, 16), "precision of the sliced search's rotations")
    guard_bits: int | None = key(
        None,
        or_auto(integer(1, 6)),
        "bits kept below a distance step; auto is 2, or 1 for a large full search",
    )
    distance_bits: int | None = key(
        None,
        or_auto(integer(3, MAX_DISTANCE_BITS)),
        "width at which a distance saturates; auto suits the LLR",
    )
    distance_frac_bits: int = key(
        4, integer(0, 6), "fraction bits of a distance, in units of sqrt(noise_var)"
    )


@dataclass(frozen=True, kw_only=True)
class MimoDemapperConfig(LlrKeys, _SearchKeys):
    """A soft demapper for 2x2 spatial multiplexing. See ``docs/cores/mimo-arithmetic.md``."""

    def validate(self) -> None:
        Precoding.validate(self)
        MetricChoice.validate(self)
        plan_of(self)

    def idle_keys(self) -> dict[str, str]:
        unused = {"cordic_stages": "search=sliced"} if self.chosen_search == "full" else {}
        return MetricChoice.idle_keys(self) | unused

    @property
    def chosen_search(self) -> str:
        """The searches' bits differ, so ``auto`` must not look at ``cycles_per_cell``."""
        return self.search or ("full" if self.bpcu == 4 else "sliced")

    @property
    def plan(self) -> MimoPlan:
        return plan_of(self)

    @property
    def frame_cells(self) -> int:
        return self.block_cells or FRAME_BITS["short"] // self.bpcu

    @property
    def input_layout(self) -> Layout:
        y, h = self.plan.y_format, self.plan.h_format
        return Layout(
            data=(
                Field("y_i", y, 2, "real part of the received cell; the lane is the antenna"),
                Field("y_q", y, 2, "imaginary part"),
                Field("h_i", h, 4, "real part of the channel; the lane is 2 rx + tx"),
                Field("h_q", h, 4, "imaginary part"),
            ),
            user=(Field("log2_snr", LOG2_SNR, about="log2(1 / noise_var)"),),
        )

    @property
    def output_layout(self) -> Layout:
        about = "the first cell's bits from lane 0, y0 first, and then the second's"
        return Layout(data=(Field("llr", self.plan.llr_format, self.bpcu, about),))

    def derived(self) -> dict[str, Any]:
        return {"search": self.chosen_search, **self.plan.describe()}
