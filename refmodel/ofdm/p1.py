"""The P1 symbol (EN 302 755, section 9.8), and the two fields that it carries."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.ofdm.bit_fields import hex_bits, signalling_table
from goldcell.refmodel.ofdm.mode import OfdmMode

P1_FFT, PART_C, PART_B = 1024, 542, 482
NEW_GUARDS = ("1/128", "19/256", "19/128")
"""Those that DVB-T lacks. S2 tells them from the others in some FFT sizes."""
PREAMBLES = {0: ("base", False), 1: ("base", True), 3: ("lite", False), 4: ("lite", True)}
"""The profile, and whether it is MISO, by S1."""

_CENTRE = 426


def p1_fields(mode: OfdmMode) -> tuple[int, int]:
    s1 = next(s1 for s1, meaning in PREAMBLES.items() if meaning == (mode.profile, mode.miso))
    return s1, 2 * signalling_table("p1_s2_field")[mode.profile][mode.fft][mode.guard in NEW_GUARDS]


def fft_of(profile: str, s2: int) -> str | None:
    sizes = signalling_table("p1_s2_field")[profile]
    return next((fft for fft, codes in sizes.items() if s2 >> 1 in codes), None)


@cache
def p1_bins() -> NDArray[np.int64]:
    """The active carriers, from the centre."""
    return np.array(signalling_table("p1_carriers")) - _CENTRE


@cache
def p1_signs(s1: int, s2: int) -> NDArray[np.float32]:
    outer = signalling_table("p1_s1")[s1]
    bits = np.bitwise_xor.accumulate(hex_bits(outer + signalling_table("p1_s2")[s2] + outer))
    history = [int(stage) for stage in reversed(signalling_table("p1_scrambler"))]
    for _ in bits:
        history.append(history[-14] ^ history[-15])
    return (1 - 2.0 * (bits ^ history[-len(bits) :])).astype(np.float32)


@cache
def p1_samples(s1: int, s2: int) -> NDArray[np.complex64]:
    spectrum = np.zeros(P1_FFT)
    spectrum[p1_bins()] = p1_signs(s1, s2) / np.sqrt(len(p1_bins()))
    main = np.fft.ifft(spectrum, norm="forward")
    shifted = main * np.exp(2j * np.pi * np.arange(P1_FFT) / P1_FFT)
    return np.concatenate([shifted[:PART_C], main, shifted[PART_C:]]).astype(np.complex64)
