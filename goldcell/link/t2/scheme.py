"""How the T2 chain makes cells of cell words."""

from dataclasses import dataclass

from goldcell.refmodel.base.config import Config, key, one_of
from goldcell.refmodel.mapping.etfm.config import ABOUT_ANGLE, ANGLE

QAM, ETFM = "qam", "etfm"


@dataclass(frozen=True, kw_only=True)
class Scheme(Config):
    scheme: str = key(
        QAM, one_of(QAM, ETFM), "qam is T2's mapping, rotated or not; etfm mixes cells in pairs"
    )
    angle: float | None = key(None, ANGLE, ABOUT_ANGLE)
