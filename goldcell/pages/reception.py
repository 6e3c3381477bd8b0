"""The pictures of a reception: its constellation, spectrum and echo profile."""

import io
from typing import Any

import numpy as np

from goldcell.refmodel.frontend.quality import Quality

_SPECTRUM_POINTS = 512
_FLOOR_DB = -50


def _constellation(axes: Any, quality: Quality) -> None:
    axes.plot(quality.points.real, quality.points.imag, ".", markersize=1.5, alpha=0.5)
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), xlabel="I", ylabel="Q", aspect="equal")
    axes.set_title(f"{len(quality.points):,} equalised points")


def _spectrum(axes: Any, quality: Quality) -> None:
    for number, seen in sorted(quality.readings.items()):
        powers = np.fft.fftshift(seen.spectrum).reshape(_SPECTRUM_POINTS, -1).mean(axis=1)
        megahertz = (
            np.linspace(-0.5, 0.5, _SPECTRUM_POINTS, endpoint=False) / seen.sample_seconds / 1e6
        )
        levels = 10 * np.log10(powers / np.median(powers) + 1e-8)
        axes.plot(megahertz, levels, linewidth=1, label=f"recording {number + 1}")
    axes.set(xlabel="MHz from the signal's centre", ylabel="dB", title="Spectrum after tuning")


def _echoes(axes: Any, quality: Quality) -> None:
    for number, seen in sorted(quality.readings.items()):
        profile, scale = seen.profile, seen.sample_seconds * 1e6
        strongest = profile.delays[np.argmax(profile.powers)]
        levels = np.maximum(10 * np.log10(profile.powers / profile.powers.max()), _FLOOR_DB)
        delays, colour = (profile.delays - strongest) * scale, f"C{number}"
        axes.vlines(delays, _FLOOR_DB, levels, colour, label=f"recording {number + 1}")
        guard = (np.array([0, profile.shape.guard]) - strongest) * scale
        axes.axvspan(*guard, color=colour, alpha=0.08)
    axes.set(xlabel="µs after the strongest path", ylabel="dB", ylim=(_FLOOR_DB, 3))
    axes.set_title("Echo profile; the guard interval is shaded")


PICTURES = {"constellation.png": _constellation, "spectrum.png": _spectrum, "echoes.png": _echoes}


def pictures_of(quality: Quality) -> dict[str, bytes]:
    from matplotlib.figure import Figure

    pictures = {}
    for name, draw in PICTURES.items():
        if draw is not _constellation and not quality.readings:
            continue
        figure = Figure((5.5, 5.5) if draw is _constellation else (8, 3.6), layout="constrained")
        draw(axes := figure.subplots(), quality)
        axes.grid(alpha=0.3)
        if len(quality.readings) > 1 and draw is not _constellation:
            axes.legend()
        figure.savefig(picture := io.BytesIO(), format="png", dpi=110, metadata={"Software": None})
        pictures[name] = picture.getvalue()
    return pictures
