"""The keys of the frequency-selective channels and of the 2x2 ones."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.config import Config, key, one_of, or_auto, real
from goldcell.refmodel.channel.snapshot import SNAPSHOT, Snapshot
from goldcell.refmodel.standards.tables import load_table

_MIXING = ("correlation", "xpd_db")
_OWN_KEYS = {
    "awgn": (),
    "rayleigh": _MIXING,
    "snapshot": ("snapshot",),
    "tu6": (*_MIXING, "doppler_hz"),
    "mobile": (*_MIXING, "doppler_hz", "site"),
    "sfn": (*_MIXING, "doppler_hz", "site", "sfn_imbalance_db", "sfn_delay"),
}
_AT_60_KMH = 33.3
_NEAR_UNIT_POWER_DB = 6
MULTIPATH_CHANNELS = ("f1", "p1", "echo", "tu6")


@dataclass(frozen=True, kw_only=True)
class Multipath(Config):
    """A channel ignores the keys of the others."""

    channel: str = key("p1", one_of(*MULTIPATH_CHANNELS), "multipath profile")
    echo_delay: float = key(0.9, real(0, 256), "the echo's delay, in guard intervals")
    echo_level_db: float = key(0.0, real(-60, 60), "the echo's power over the first path's")
    echo_shift_hz: float = key(0.0, real(-1000, 1000), "the echo's frequency shift")
    doppler_hz: float = key(10.0, real(0, 1000), "the largest Doppler shift of tu6")


@dataclass(frozen=True, kw_only=True)
class MimoChannel(Config):
    """A channel ignores the keys of the others."""

    channel: str | None = key(
        None, or_auto(one_of(*_OWN_KEYS)), "auto is rayleigh, or snapshot given one"
    )
    correlation: float = key(0.0, real(0, 1), "between the antennas at each end (Kronecker)")
    xpd_db: float | None = key(
        None, or_auto(real(0, 100)), "co-polar over cross-polar power; auto is the site's, or 0"
    )
    snapshot: Snapshot | None = key(None, or_auto(SNAPSHOT), "the fixed channel H[rx, tx]")
    site: str = key("outdoor", one_of("outdoor", "indoor"), "the 8 taps of mobile and sfn")
    doppler_hz: float | None = key(
        None, or_auto(real(0, 1000)), "the largest Doppler shift; auto is 33.3, or 10 for tu6"
    )
    sfn_imbalance_db: float = key(0.0, real(0, 60), "the first SFN path's power over the second's")
    sfn_delay: float = key(0.9, real(0, 1), "the second SFN path's delay, in guard intervals")

    def validate(self) -> None:
        if self.channel == "snapshot" and self.snapshot is None:
            raise InputError(f"channel=snapshot needs the key snapshot: {SNAPSHOT.allowed}")

    def resolved(self) -> Self:
        """With every ``auto`` replaced."""
        name = self.channel or ("rayleigh" if self.snapshot is None else "snapshot")
        usual = {"channel": name, "xpd_db": 0.0, "doppler_hz": Multipath.doppler_hz}
        if "site" in _OWN_KEYS[name]:
            usual["xpd_db"] = load_table("channel_profiles")[self.site]["xpd_db"]
            usual["doppler_hz"] = _AT_60_KMH
        missing: dict[str, Any] = {k: v for k, v in usual.items() if getattr(self, k) is None}
        return replace(self, **missing)

    def own_keys(self) -> dict[str, Any]:
        """Those that bear on a resolved channel."""
        keys = self.to_keys()
        return {name: keys[name] for name in ("channel", *_OWN_KEYS[str(self.channel)])}

    @property
    def has_rays(self) -> bool:
        """Whether the gains depend on the OFDM symbol and carrier."""
        return "doppler_hz" in _OWN_KEYS[str(self.channel)]

    def warnings(self) -> list[str]:
        if self.channel != "snapshot" or self.snapshot is None:
            return []
        power = float(np.mean(np.abs(self.snapshot.matrices) ** 2))
        if power and abs(10 * math.log10(power)) <= _NEAR_UNIT_POWER_DB:
            return []
        return [f"the snapshot's gains have a mean power of {power:.3g}, not 1, and are not scaled"]
