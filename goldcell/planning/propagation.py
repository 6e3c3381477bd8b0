"""A scenario's propagation model, and what it was made for."""

from collections.abc import Iterator, Sequence

from numpy.typing import ArrayLike

from goldcell.planning.settings import HATA, Settings
from goldcell.planning.transmitters import Transmitter
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.sfn import hata, p1546


def path_loss_db(
    settings: Settings, distance_m: ArrayLike, mast_m: ArrayLike, time_percent: int = 50
) -> Reals:
    """Over smooth ground. Okumura-Hata has only the median."""
    assert settings.frequency_mhz is not None
    path = distance_m, mast_m, settings.frequency_mhz, settings.receiver_height_m
    if settings.propagation == HATA:
        return hata.path_loss_db(*path, settings.environment)
    clutter_m = settings.clutter_m or p1546.CLUTTER_M[settings.environment]
    is_open = settings.environment == "open"
    return p1546.path_loss_db(*path, None if is_open else clutter_m, time_percent)


def distances_m(settings: Settings) -> tuple[int, int]:
    return (hata if settings.propagation == HATA else p1546).DISTANCE_M


def outside_the_model(
    settings: Settings, transmitters: Sequence[Transmitter], far_share: float
) -> Iterator[str]:
    def outside(value: float, limits: tuple[int, int]) -> bool:
        return not limits[0] <= value <= limits[1]

    is_hata = settings.propagation == HATA
    model, name = (hata, "Okumura-Hata was fitted") if is_hata else (p1546, "P.1546 holds")
    made = (name + " for {} of {} to {} {}").format
    if outside(frequency := settings.frequency_mhz or 0, model.FREQUENCY_MHZ):
        yield f"{made('frequencies', *model.FREQUENCY_MHZ, 'MHz')}, not {frequency:g}"
    if outside(height := settings.receiver_height_m, model.RECEIVER_M):
        yield f"{made('receiving antennas', *model.RECEIVER_M, 'm')}, not {height:g}"
    if is_hata and (odd := [one for one in transmitters if outside(one.height_m, hata.MAST_M)]):
        more = f", and {len(odd) - 1} more are outside too" if odd[1:] else ""
        yield f"{made('masts', *hata.MAST_M, 'm')}; {odd[0].name!r} has {odd[0].height_m:g}{more}"
    if far_share:
        yield (
            f"{made('paths', *(m // 1000 for m in model.DISTANCE_M), 'km')}; "
            f"{100 * far_share:.2g} % of the signals that matter are outside that"
        )
