"""Median path loss by Hata's fit to Okumura's curves, between isotropic antennas."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

ENVIRONMENTS = ("open", "suburban", "urban", "large-city")
METRES_PER_US = 299.792458

FREQUENCY_MHZ, MAST_M, RECEIVER_M, DISTANCE_M = (150, 1500), (30, 200), (1, 10), (1000, 20_000)
"""What the fit was made for."""

_NEAREST_M = 10.0


def free_space_db(distance_m: ArrayLike, frequency_mhz: float) -> NDArray[Any]:
    return 20 * np.log10(4 * math.pi * frequency_mhz / METRES_PER_US * np.asarray(distance_m))


def _receiver_gain_db(frequency_mhz: float, height_m: float, environment: str) -> float:
    log_f = math.log10(frequency_mhz)
    if environment != "large-city":
        return (1.1 * log_f - 0.7) * height_m - (1.56 * log_f - 0.8)
    if frequency_mhz < 300:
        return 8.29 * math.log10(1.54 * height_m) ** 2 - 1.1
    return 3.2 * math.log10(11.75 * height_m) ** 2 - 4.97


def _clutter_gain_db(frequency_mhz: float, environment: str) -> float:
    log_f = math.log10(frequency_mhz)
    if environment == "open":
        return 4.78 * log_f**2 - 18.33 * log_f + 40.94
    return 2 * math.log10(frequency_mhz / 28) ** 2 + 5.4 if environment == "suburban" else 0.0


def path_loss_db(
    distance_m: ArrayLike,
    mast_m: ArrayLike,
    frequency_mhz: float,
    receiver_m: float,
    environment: str,
) -> NDArray[Any]:
    """Never less than in free space, which the fit undercuts for high antennas in the open."""
    distance, log_mast = np.maximum(distance_m, _NEAREST_M), np.log10(mast_m)
    at_1_km = 69.55 + 26.16 * math.log10(frequency_mhz) - 13.82 * log_mast
    at_1_km -= _receiver_gain_db(frequency_mhz, receiver_m, environment)
    at_1_km -= _clutter_gain_db(frequency_mhz, environment)
    fitted = at_1_km + (44.9 - 6.55 * log_mast) * np.log10(distance / 1000)
    return np.maximum(fitted, free_space_db(distance, frequency_mhz))


def dbm_less_field(frequency_mhz: float) -> float:
    """What an isotropic antenna delivers in dBm, less the field strength in dB(uV/m)."""
    aperture = (METRES_PER_US / frequency_mhz) ** 2 / (4 * math.pi)
    return 10 * math.log10(aperture / (120 * math.pi)) - 90
