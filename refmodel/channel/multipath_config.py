"""The keys of the frequency-selective channels."""

from dataclasses import dataclass

from goldcell.refmodel.base.config import Config, key, one_of, real

MULTIPATH_CHANNELS = ("f1", "p1", "echo", "tu6")


@dataclass(frozen=True, kw_only=True)
class Multipath(Config):
    """A channel ignores the keys of the others."""

    channel: str = key("p1", one_of(*MULTIPATH_CHANNELS), "multipath profile")
    echo_delay: float = key(0.9, real(0, 256), "the echo's delay, in guard intervals")
    echo_level_db: float = key(0.0, real(-60, 60), "the echo's power over the first path's")
    echo_shift_hz: float = key(0.0, real(-1000, 1000), "the echo's frequency shift")
    doppler_hz: float = key(10.0, real(0, 1000), "the largest Doppler shift of tu6")
