"""The commands that simulate a link, or a part of one."""

from goldcell.cli.command import SHARED_OPTIONS, Command, option
from goldcell.cli.text import key_words, labelled, table, wrote
from goldcell.link.curves import inner_decoder, near_the_target, stage_title, target_of
from goldcell.results import Json

WORKER_OPTIONS = {
    "--workers": SHARED_OPTIONS["--workers"],
    "--scheduler": option("ADDRESS", "run on a Dask cluster instead"),
}


def _rate(rates: Json, name: str) -> str:
    return f"{rates[name]:.2e}" if rates["bit_errors"] else f"<{rates[f'{name}_high']:.1e}"


def _row(point: Json) -> dict[str, str]:
    """Each cell under its heading."""
    (_, raw), _, *outer = point["stages"].items()
    row = {
        "C/N": f"{point['cn_db']:.{2 if round(point['cn_db'], 2) == point['cn_db'] else 4}f}",
        "Eb/N0": f"{point['eb_n0_db']:.2f}",
        "frames": str(point["frames"]),
        "failed": str(point["frame_errors"]),
        "raw BER": _rate(raw, "ber"),
        "BER": _rate(point, "ber"),
        "95 % interval": f"{point['ber_low']:.1e} {point['ber_high']:.1e}" * (point["ber"] > 0),
    }
    names = ("ber",) if "packets" in point else ("ber", "fer")
    row |= {"FER": _rate(point, "fer")} if "fer" in names else {}
    row |= {f"{stage_title(x)} {n.upper()}": _rate(rates, n) for x, rates in outer for n in names}
    if "packets" in point:
        per = _rate(point | {"bit_errors": point["packet_errors"]}, "per")
        row |= {"packets": str(point["packets"]), "bad": str(point["packet_errors"]), "PER": per}
    return row | ({"iter.": f"{point['iterations']:.1f}"} if "iterations" in point else {})


def _required(curve: Json, rate: str, target: float) -> list[str]:
    where = f"{rate.upper()} {target:g} after {inner_decoder(curve)} on {curve['channel']}"
    where += f", {curve['frames']:,} frames"
    if curve["status"] == "unresolved":
        return labelled("required", f"UNRESOLVED for {where}")
    if curve["status"] == "out_of_reach":
        best = f"the lowest BER seen is {curve['best_ber']:.1e}, at {curve['best_cn_db']:g} dB"
        return labelled("required", f"OUT OF REACH for {where}: {best}")
    figure = f"C/N {curve['required_cn_db']:.3f} +/- {curve['uncertainty_db']:.3f} dB (95 %)"
    basis = []
    if (measured := curve[f"measured_{rate}"]) > 1.5 * target:
        basis.append(
            f"extrapolated from {rate.upper()} {measured:.1e}; a floor below that may not show"
        )
    return labelled("required", f"{figure} for {where}", *basis)


def _loss(curve: Json, reference: Json) -> list[str]:
    against = f"against {reference['label']}"
    if curve["loss_db"] is not None:
        figure = f"{curve['loss_db']:+.3f} +/- {curve['loss_uncertainty_db']:.3f} dB (95 %)"
        return labelled("loss", f"{figure} {against}, on the same noise")
    unbounded = (curve["status"], reference["status"]) == ("out_of_reach", "found")
    return labelled("loss", f"{'UNBOUNDED' if unbounded else 'not known'} {against}")


@Command(
    "simulate a link: error rates, required C/N and dB lost",
    "--config --seed",
    takes="",
    epilog="main keys: modulation, rate, frame, rotation, channel, erasures, antennas, miso, "
    "fft, guard, estimator, schedule, gain_error_db, noise_error_db, estimate_error_db, "
    "demapper.kind, demapper.KEY, decoder.kind, decoder.KEY, and for MIMO scheme and bpcu; "
    "for other codes and points standard, code, lifting and constellation; "
    "docs/generated/commands.md lists them all",
    own={
        "--cn": option("A[:B:STEP]", "C/N in dB: one value, or from A up to B"),
        "--target-ber": option(
            "X", "find the C/N for this BER after LDPC or Viterbi, 1e-9 to 1e-2"
        ),
        "--target-fer": option("X", "or for this frame or block error rate (BLER), 1e-6 to 0.1"),
        "--precision": option("DB", "search until the 95 %% interval is within +/- DB"),
        "--frames": option("N", "the most FEC frames at one C/N"),
        "--frame-errors": option("E", "leave a C/N after E failed frames"),
        "--seconds": option("T", "leave a C/N, or end a search, after T seconds"),
        "--against": option(
            "key=value", "a reference design, on the same noise", nargs="+", action="extend"
        ),
        "--sweep": option("key=A,B,...", "also measure these values of one key, or key=A:B:STEP"),
        **WORKER_OPTIONS,
        "--out": option(
            "DIR", "folder for ber.json, ber.csv and the store from which a run resumes"
        ),
        "--plot": option("FILE", "draw the curves, as .png or .svg"),
        "--overlay": option(
            "FILE", "earlier ber.json files to draw too", nargs="+", action="extend"
        ),
    },
)
def ber(result: Json) -> list[str]:
    (rate, target), against = target_of(result), result["against"]
    reference = against or result
    lines = []
    for curve in [*([against] if against else []), result, *result["sweep"]]:
        title = "reference" if curve is against else "design"
        lines += labelled(title, curve["description"])
        if effective := curve["effective_bits_per_cell"]:
            lines += labelled("effective", f"{effective:.2f} bits per cell")
        rows = [_row(point) for point in near_the_target(curve)]
        lines += table([[*rows[0]], *([*row.values()] for row in rows)], indent="")
        if target is not None:
            lines += _required(curve, rate, target)
            lines += _loss(curve, reference) if curve is not reference else []
        lines.append("")
    point, inner = result["points"][0], inner_decoder(result)
    counted = f"BER and FER are after {inner}"
    if "packets" in point:
        counted = f"BER is after {inner}, PER after {stage_title([*point['stages']][-1])}"
    legend = f"C/N is Es/N0, in dB. {counted}; < marks a 95 % bound, no error seen."
    return [*lines, legend, *wrote(result)]


def _capacities(result: Json, kind: str, about: str) -> list[str]:
    points = result["points"]
    systems = [name for name in points[0] if name != "cn_db"]
    rows = [[f"{p['cn_db']:g}", *(f"{p[name][kind]:.2f}" for name in systems)] for p in points]
    if widest := max(point[name][f"{kind}_uncertainty"] for point in points for name in systems):
        about += f", +/- {widest:.3f} at most (95 %)"
    return [*labelled("capacity", f"in bit/s/Hz{about}"), *table([["C/N dB", *systems], *rows]), ""]


def _of_constellation(result: Json) -> list[str]:
    from goldcell.link.capacity_plot import TITLES, described

    points = result["points"]
    rows = [[f"{p['cn_db']:g}", *(f"{p[kind]:.3f}" for kind in TITLES)] for p in points]
    widest = max(point[f"{kind}_uncertainty"] for point in points for kind in TITLES)
    lines = labelled("keys", described(result["config"]))
    lines += labelled("capacity", f"in bits a cell, +/- {widest:.3f} at most; {result['method']}")
    lines += [*table([["C/N dB", *TITLES.values()], *rows]), ""]
    if result["limits"]:
        lines += labelled("limits", f"the least C/N for rate {result['rate']}")
        figures = [
            "none" if x["cn_db"] is None else f"{x['cn_db']:.2f} +/- {x['uncertainty_db']:.2f} dB"
            for x in result["limits"].values()
        ]
        lines += table([[*TITLES.values()], figures])
    return lines + wrote(result)


@Command(
    "give the capacity of a constellation, or of a 2x2 channel",
    "--config --seed",
    takes="",
    epilog="a constellation's keys: modulation or constellation, standard, rate, channel, search. "
    "A 2x2 channel's: channel (awgn, rayleigh, snapshot, tu6, mobile, sfn), correlation, "
    "xpd_db, snapshot, site, sfn_imbalance_db, bpcu; see docs/generated/commands.md",
    own={
        "--cn": option("A[:B:STEP]", "C/N in dB: one value, or from A up to B (default 0:30:5)"),
        "--outage": option("P", "share of the channels that may fall short (default 0.1)"),
        "--draws": option("N", "random channels or cells, up to 100,000 (default 10,000)"),
        "--plot": option(
            "FILE", "draw a constellation's capacity, points and subsets: .png or .svg"
        ),
    },
)
def capacity(result: Json) -> list[str]:
    if "limits" in result:
        return _of_constellation(result)
    keys = dict(result["config"])
    bpcu = keys.pop("bpcu")
    lines = labelled("channel", key_words(keys))
    if result["draws"] == 1:
        lines += _capacities(result, "ergodic", "")
    else:
        short = f"{100 * result['outage']:g} % of the draws fall short of"
        lines += _capacities(result, "ergodic", f", ergodic: the mean of {result['draws']:,} draws")
        lines += _capacities(result, "outage", f", outage: what {short}")
    rows = [
        (row["rate"], f"{row['one_transmitter']:.2f}", f"{row['two_transmitters']:.2f}")
        for row in result["effective_bits_per_cell"]
    ]
    lines += labelled(
        "effective", f"bits per cell at bpcu={bpcu}, after both codes and PP1's pilots"
    )
    return lines + table([("rate", "siso, simo", "two transmitters"), *rows])


@Command(
    "search for the weights of the four-parameter MIMO metric",
    "--config --seed",
    takes="",
    epilog="keys: those of mimo-demapper, and rate, channel, correlation, xpd_db, margin_db",
    function="fit_weights",
)
def weights(result: Json) -> list[str]:
    rows = [list(result["rows"][0]), *([*map(str, row.values())] for row in result["rows"])]
    return [*table(rows, indent=""), *labelled("method", result["method"])]
