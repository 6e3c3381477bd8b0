"""The keys that choose a constellation."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from goldcell.errors import InputError
from goldcell.refmodel.base.config import ANY, Config, Kind, flag, key, one_of, or_auto
from goldcell.refmodel.mapping.points.file import POINTS
from goldcell.refmodel.standards.constellations import FRAME_BITS, MODULATIONS, constellations_of
from goldcell.refmodel.standards.fec_codes import NGH, T2, standard_of
from goldcell.refmodel.standards.named_points import (
    ALL_MODULATIONS,
    MODULATIONS_OF,
    named_points,
    rate_of_points,
)
from goldcell.refmodel.standards.point_sets import AnyConstellation, PointSet

_DEFAULT_MODULATION = "256qam"
OWN = "own"
"""What ``modulation`` becomes beside a ``constellation``."""


def _parse_rate(value: Any) -> str:
    found = re.fullmatch(r"\s*(\d{1,5})\s*/\s*(\d{1,5})\s*", str(value))
    if not found or not 0 < int(found[1]) < int(found[2]):
        raise ValueError
    return f"{int(found[1])}/{int(found[2])}"


RATE = Kind("a fraction below 1, such as 2/3", _parse_rate)
# A file may hold frames of several rates, where the points do not depend on them.
_RATE_OR_ANY = Kind(RATE.allowed, lambda value: ANY if value == ANY else _parse_rate(value))


@dataclass(frozen=True, kw_only=True)
class ConstellationKeys(Config):
    modulation: str = key(_DEFAULT_MODULATION, one_of(*ALL_MODULATIONS, OWN), "constellation")
    rotation: bool | Literal["any"] = key(
        None, or_auto(flag()), "rotated and Q-delayed; auto is true for DVB-T2's and NGH's QAM"
    )
    frame: str = key("normal", one_of(*FRAME_BITS), "FEC block size")
    standard: str | None = key(
        None, or_auto(standard_of(*MODULATIONS_OF)), "whose points and labels; auto is DVB's"
    )
    rate: str | None = key(
        None,
        or_auto(_RATE_OR_ANY),
        "the code rate, on which APSK's and ATSC's points depend; auto is 2/3, or else their first",
    )
    constellation: PointSet | None = key(
        None, or_auto(POINTS), "your own points, in place of modulation"
    )

    def validate(self) -> None:
        if self.rotation is None:
            object.__setattr__(self, "rotation", self.is_t2_qam)
        if ANY in (self.modulation, self.rotation) and not self.is_t2_qam:
            raise InputError("modulation=any and rotation=any are for DVB-T2's QAM alone")
        if self.modulation == OWN and not self.constellation:
            raise InputError(f"modulation={OWN} needs constellation")
        size = self.points.size
        if self.constellation:
            named_too = self.modulation not in (_DEFAULT_MODULATION, OWN)
            if named_too and named_points(self.modulation).size != size:
                raise InputError(
                    f"constellation has {size} points, unlike modulation={self.modulation}; "
                    "leave modulation out"
                )
            object.__setattr__(self, "modulation", OWN)

    def auto_keys(self) -> dict[str, Any]:
        return {"rotation": self.is_t2_qam} if "rotation" in vars(self) else {}  # not in eTFM

    @property
    def is_t2_qam(self) -> bool:
        is_named = self.constellation is None and self.modulation in (*MODULATIONS, ANY)
        return is_named and self.standard in (None, T2, NGH)

    @property
    def constellations(self) -> tuple[AnyConstellation, ...]:
        """Every mode that the keys allow. Only a key of ``any`` gives more than one."""
        if self.is_t2_qam:
            return constellations_of(self.modulation, self.rotation)
        names = self.modulation, self.standard, self.rate, self.frame
        return ((self.constellation or named_points(*names)).rotated(bool(self.rotation)),)

    @property
    def points(self) -> AnyConstellation:
        """The constellation, or the largest of several."""
        return self.constellations[-1]

    @property
    def code_rate(self) -> str | None:
        """The one that was given, or else the one whose points these are."""
        rate = self.rate
        if not (self.is_t2_qam or self.constellation):
            rate = rate_of_points(self.modulation, self.standard, rate)
        return None if rate == ANY else rate
