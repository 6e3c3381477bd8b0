"""Channel capacity (the thesis, chapter 4) and effective bits per cell (its section 5.3).

Capacities are in bit/s/Hz, for Gaussian signals of equal total power and a transmitter that does
not know the channel.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Reals
from goldcell.refmodel.channel.cells import frame_rng, noise_var_of
from goldcell.refmodel.channel.config import MimoChannel
from goldcell.refmodel.channel.mimo import MimoMultipath, fixed_matrices, memoryless_gains
from goldcell.refmodel.ofdm.mode import OfdmMode
from goldcell.refmodel.ofdm.placement import Places
from goldcell.refmodel.standards.fec_codes import FecCode

SYSTEMS = ("siso", "simo", "alamouti", "mimo")
BAND_SAMPLES = 128

# Pilot pattern PP1 takes one cell in 12 for each transmitter.
_PILOT_SHARE = 1 / 12
_DRAWS_AT_ONCE = 1000


def effective_bits_per_cell(bpcu: int, code: FecCode, transmitters: int) -> float:
    """Payload bits per channel use, after LDPC, BCH and the scattered pilots (eq. 5.12)."""
    return bpcu * code.k_bch / code.n_ldpc * (1 - transmitters * _PILOT_SHARE)


def capacities(h: ArrayLike, cn_db: float) -> dict[str, Reals]:
    """The capacity of each ``h[..., rx, tx]`` for each of ``SYSTEMS``.

    ``siso`` and ``simo`` put all the power on the first transmitter, and ``siso`` hears it on the
    first antenna. ``mimo`` is ``log2 det(I + H H* C/N / 2)``, which bounds the schemes that share
    the power equally.
    """
    h = np.asarray(h)
    if h.shape[-2:] != (2, 2) or h.dtype.kind not in "iufc" or not np.isfinite(h).all():
        raise InputError(f"h must be finite numbers of shape [..., 2, 2], not {list(h.shape)}")
    h, snr = h.astype(np.complex128, copy=False), 1 / noise_var_of(cn_db)
    power = h.real**2 + h.imag**2
    first, second = power[..., 0, 0] + power[..., 1, 0], power[..., 0, 1] + power[..., 1, 1]
    determinant = np.abs(h[..., 0, 0] * h[..., 1, 1] - h[..., 0, 1] * h[..., 1, 0])
    combined = (first + second) * snr / 2
    ratios = (
        power[..., 0, 0] * snr,
        first * snr,
        combined,
        combined + (determinant * snr / 2) ** 2,
    )
    return {name: np.log1p(ratio) / np.log(2) for name, ratio in zip(SYSTEMS, ratios, strict=True)}


def channel_draws(
    channel: MimoChannel, ofdm: OfdmMode, draws: int, seed: int
) -> Iterator[NDArray[np.complexfloating]]:
    """Pieces of ``h[draw, carrier, rx, tx]``: the channel across the band, at one instant each.

    A fixed channel has one draw, and ``rayleigh`` one carrier.
    """
    channel, rng = channel.resolved(), frame_rng(seed, 0)
    if (matrices := fixed_matrices(channel)) is not None:
        yield matrices[None]
        return
    for done in range(0, draws, _DRAWS_AT_ONCE):
        count = min(_DRAWS_AT_ONCE, draws - done)
        if not channel.has_rays:
            yield memoryless_gains(channel, rng, count)[:, None]
            continue
        # Evenly spaced carriers could all fall on the peaks of an SFN's ripple.
        shares = (np.arange(BAND_SAMPLES) + rng.random(BAND_SAMPLES)) / BAND_SAMPLES
        carriers = (shares * ofdm.carriers).astype(np.int32)
        links = MimoMultipath(channel, ofdm, Places(np.zeros_like(carriers), carriers))
        yield np.array([links.gains(rng) for _ in range(count)])
