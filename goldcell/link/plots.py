"""BER against C/N: runs, their intervals, and the published figures for the same mode."""

import hashlib
import io
import re
import textwrap
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from goldcell.errors import InputError
from goldcell.link.curves import curves_of, inner_decoder, near_the_target, target_of
from goldcell.link.keys import as_words
from goldcell.link.published import entries_for
from goldcell.results import Json
from goldcell.vectors.io.safe_write import check_file, write_file

_MAKER = "goldcell ber plot"
_METADATA: dict[str, dict[str, Any]] = {
    ".png": {"Software": _MAKER},
    ".svg": {"Creator": _MAKER, "Date": None},
}
_PUBLISHED_MARKERS = "*PXDph"
_PNG_END = b"\0\0\0\0IEND\xaeB`\x82"
_LARGEST_BYTES = 256 << 20
_LONGEST_TEXT = 1000

Run = tuple[str, Json]
"""A result, and what to call it where its keys do not set it apart."""


def _seal(body: bytes, suffix: str) -> bytes:
    """The end of a picture: a digest of the rest, by which an edit shows wherever it is moved."""
    digest = f"{_MAKER} {hashlib.sha256(body).hexdigest()}".encode()
    if suffix == ".svg":
        return b"<!-- %s -->\n" % digest
    chunk = b"tEXtComment\0" + digest
    return (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) + _PNG_END


def _is_ours(path: Path) -> bool:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        content = file.read(_LARGEST_BYTES)
    return content.endswith(_seal(content[: -len(_seal(b"", suffix))], suffix))


def check_plot(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"--plot must end in .png or .svg, not {path.name[-60:]!r}")
    check_file(path, _is_ours)


def draw_curve(axes: Any, curve: Json, target: float | None, label: str, rate: str = "ber") -> None:
    seen = [point for point in near_the_target(curve) if point[rate] > 0]
    clean = [point for point in near_the_target(curve) if point[rate] == 0]
    levels = [point["cn_db"] for point in seen]
    (line,) = axes.plot(levels, [point[rate] for point in seen], "o-", markersize=4, label=label)
    colour = line.get_color()
    # An interval that reaches far below its point would squeeze the curves.
    lows = [max(point[f"{rate}_low"], point[rate] / 30) for point in seen]
    axes.vlines(levels, lows, [point[f"{rate}_high"] for point in seen], colour, alpha=0.35)
    bounds = [point["cn_db"] for point in clean], [point[f"{rate}_high"] for point in clean]
    axes.plot(*bounds, "v", color=colour, fillstyle="none")
    if target and curve["required_cn_db"] is not None:
        style = {"fmt": "s", "color": colour, "capsize": 4}
        axes.errorbar(curve["required_cn_db"], target, xerr=curve["uncertainty_db"], **style)


def _draw_published(axes: Any, curves: Sequence[Json], rate: str) -> None:
    entries = (entry for curve in curves for entry in entries_for(curve["config"]))
    found = {id(entry): entry for entry in entries if rate == "ber" or entry.ber is None}
    for index, entry in enumerate(found.values()):
        label = f"{entry.name}: {entry.keys['modulation']} {entry.keys['rate']}"
        if entry.ber is None:
            axes.axvline(entry.cn_db, color="grey", linestyle=(":", "--")[index % 2], label=label)
        else:
            marker = _PUBLISHED_MARKERS[index % len(_PUBLISHED_MARKERS)]
            axes.plot(entry.cn_db, entry.ber, marker, color="black", markersize=9, label=label)


def legible(text: str, width: int) -> str:
    """Escapes for what XML forbids or the font may lack. A legend drops a label that starts _."""
    plain = re.sub(
        r"^_|[^ -~\xc0-\xff]", lambda found: f"<U+{ord(found[0]):04X}>", text[:_LONGEST_TEXT]
    )
    return textwrap.fill(plain, width)


def _distinct(runs: Sequence[Run]) -> list[tuple[Run, Json]]:
    """A sweep that passes through the main design would draw it twice."""
    curves: list[tuple[Run, Json]] = []
    drawn = []
    for run in runs:
        for curve in curves_of(run[1]):
            if (looks := (curve["config"], curve["description"], curve["points"])) not in drawn:
                drawn.append(looks)
                curves.append((run, curve))
    return curves


def _captions(curves: Sequence[tuple[Run, Json]]) -> tuple[str, list[str]]:
    """The words that all curves share, and those that set each apart."""
    words = [curve["description"].split() for _, curve in curves]
    shared = [word for word in words[0] if all(word in others for others in words)]
    apart = [[word for word in own if word not in shared] for own in words]
    varied = dict.fromkeys(word.partition("=")[0] for own in apart for word in own)
    labels = []
    for (_, curve), own in zip(curves, apart, strict=True):
        # A description leaves out the keys that are at their defaults.
        named, config = {word.partition("=")[0] for word in own}, curve["config"]
        usual = {name: config[name] for name in varied if name in config and name not in named}
        labels.append(" ".join([*own, as_words(usual)]).strip())
    captions = []
    for ((name, result), curve), label in zip(curves, labels, strict=True):
        if not label or labels.count(label) > 1:
            source = f"{name}, {curve['label']}" if curves_of(result)[1:] else name
            label = f"{label} ({source})" if label else source
        captions.append(label)
    return " ".join(shared), captions


def write_figure(path: Path, draw: Callable[[Any], None]) -> Path:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    suffix, picture = path.suffix.lower(), io.BytesIO()
    with rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": _MAKER}):
        draw(figure := Figure(figsize=(8, 5)))
        options: dict[str, Any] = {"dpi": 130, "bbox_inches": "tight", "format": suffix[1:]}
        figure.savefig(picture, metadata=_METADATA[suffix], **options)
    body = picture.getvalue().removesuffix(_PNG_END)
    return write_file(path, lambda file: file.write(body + _seal(body, suffix)), _is_ours)


def write_plot(path: Path, runs: Sequence[Run]) -> Path:
    curves = _distinct(runs)
    title, labels = _captions(curves)
    decoder = inner_decoder(*(curve for _, curve in curves))
    rate = target_of(runs[0][1])[0]

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(
            yscale="log", xlabel="C/N (dB)", ylabel=f"{rate.upper()} after {decoder}"
        )
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter("")
        axes.set_title(legible(title, 100), fontsize="small")
        for ((_, result), curve), label in zip(curves, labels, strict=True):
            draw_curve(axes, curve, result.get(f"target_{rate}"), legible(label, 90), rate)
        axes.plot([], [], "v", color="grey", fillstyle="none", label="no error: 95 % upper bound")
        _draw_published(axes, [curve for _, curve in curves], rate)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.12), fontsize="small", frameon=False)

    return write_figure(path, draw)
