"""The operating envelope as a picture: for each chain, a row for each mode on each channel."""

import io
from itertools import groupby

from envelope_judge import CAUSES, LOWEST_DB, TOP_DB, Verdict
from matplotlib.figure import Figure

_COLOURS = ("tab:blue", "tab:green", "tab:olive", "tab:cyan", "tab:purple", "tab:gray")
_MARKERS = dict(zip(CAUSES, "x.+", strict=True))


def picture(verdicts: list[Verdict]) -> bytes:
    chains = {name: list(own) for name, own in groupby(verdicts, lambda v: v.case.chain)}
    channels = list(dict.fromkeys(v.case.channel for v in verdicts))
    modes = {name: list(dict.fromkeys(v.case.mode for v in own)) for name, own in chains.items()}
    heights = [len(own) + 1 for own in modes.values()]
    figure = Figure(figsize=(8, 1.5 + 0.27 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(chains), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (chain, own) in zip(panels, chains.items(), strict=True):
        for verdict in own:
            index = channels.index(verdict.case.channel)
            row = modes[chain].index(verdict.case.mode) + 0.8 * (index + 0.5) / len(channels) - 0.4
            if tried := [*verdict.decoded, *verdict.misses]:
                style = {"color": _COLOURS[index], "alpha": 0.2, "linewidth": 2}
                axes.plot([min(tried), max(tried)], [row, row], solid_capstyle="butt", **style)
            for cn_db, cause in verdict.misses.items():
                axes.plot(cn_db, row, _MARKERS[cause], color="red", markersize=5, zorder=3)
        axes.set_yticks(range(len(modes[chain])), modes[chain], fontsize="small")
        axes.set(xlim=(LOWEST_DB, TOP_DB + 1), ylim=(len(modes[chain]) - 0.5, -0.5))
        axes.set_title(chain, loc="left")
        axes.grid(axis="x", alpha=0.3)
    panels[-1].set_xlabel("C/N (dB)")
    for channel, colour in zip(channels, _COLOURS, strict=False):
        panels[0].plot([], [], color=colour, label=channel)
    for cause, marker in _MARKERS.items():
        panels[0].plot([], [], marker, color="red", label=f"miss: {cause}")
    figure.legend(loc="outside upper center", ncols=5, fontsize="small", frameon=False)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=90)
    return file.getvalue()
