"""What the commands on signals share: their options, and the way from a signal to a file."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Cells
from goldcell.refmodel.base.config import parse_value
from goldcell.refmodel.channel.impairments import SAMPLE_RATE, Impairments, at_recorder, resampled
from goldcell.refmodel.channel.resampling import BAND_EDGE
from goldcell.vectors.io.sample_formats import FORMAT


def checked_format(name: object) -> str | None:
    return None if name is None else str(parse_value("--format", FORMAT, name))


def checked_rate(rate: object) -> float | None:
    return None if rate is None else float(parse_value("--sample-rate", SAMPLE_RATE, rate))


def idle_warnings(config: Impairments, keys: Mapping[str, Any]) -> list[str]:
    idle = config.idle_keys()
    return [f"{name} has no effect without {idle[name]}" for name in keys if name in idle]


def check_room(config: Impairments, band_hz: float, rate: float) -> None:
    """A carrier offset may wrap the band round, as it does in a recorder that has no filter."""
    if rate < band_hz:
        raise InputError(
            f"the signal is {band_hz / 1e6:.3f} MHz wide; raise the sample rate to that"
        )
    if abs(config.carrier_offset_hz) > rate / 2:
        raise InputError(f"carrier_offset_hz may be at most half the sample rate, {rate / 2:,.0f}")


def recorded(
    pieces: Iterable[Cells],
    config: Impairments,
    rates: tuple[float, float],
    noise_var: float,
    seed: int,
    edge: float = BAND_EDGE,
) -> Iterator[Cells]:
    """From the first of ``rates`` to a recorder that believes it samples at the second."""
    true_rate = rates[1] * (1 + config.clock_offset_ppm * 1e-6)
    if abs(true_rate / rates[0] - 1) > 1e-12:
        pieces = resampled(pieces, rates[0] / true_rate, edge)
    return at_recorder(pieces, config, rates[1], noise_var, seed)
