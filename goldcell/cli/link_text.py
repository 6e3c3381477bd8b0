"""The result of ``ber`` as lines for a person."""

from goldcell.cli.text import Json, labelled, table, wrote
from goldcell.link.curves import inner_decoder, near_the_target, stage_title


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


def _required(curve: Json, target: float) -> list[str]:
    where = f"BER {target:g} after {inner_decoder(curve)} on {curve['channel']}"
    where += f", {curve['frames']:,} frames"
    if curve["status"] == "unresolved":
        return labelled("required", f"UNRESOLVED for {where}")
    if curve["status"] == "out_of_reach":
        best = f"the lowest BER seen is {curve['best_ber']:.1e}, at {curve['best_cn_db']:g} dB"
        return labelled("required", f"OUT OF REACH for {where}: {best}")
    figure = f"C/N {curve['required_cn_db']:.3f} +/- {curve['uncertainty_db']:.3f} dB (95 %)"
    basis = []
    if curve["measured_ber"] > 1.5 * target:
        basis.append(
            f"extrapolated from BER {curve['measured_ber']:.1e}; a floor below that may not show"
        )
    return labelled("required", f"{figure} for {where}", *basis)


def _loss(curve: Json, reference: Json) -> list[str]:
    against = f"against {reference['label']}"
    if curve["loss_db"] is not None:
        figure = f"{curve['loss_db']:+.3f} +/- {curve['loss_uncertainty_db']:.3f} dB (95 %)"
        return labelled("loss", f"{figure} {against}, on the same noise")
    unbounded = (curve["status"], reference["status"]) == ("out_of_reach", "found")
    return labelled("loss", f"{'UNBOUNDED' if unbounded else 'not known'} {against}")


def ber(result: Json) -> list[str]:
    target, against = result["target_ber"], result["against"]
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
            lines += _required(curve, target)
            lines += _loss(curve, reference) if curve is not reference else []
        lines.append("")
    point, inner = result["points"][0], inner_decoder(result)
    counted = f"BER and FER are after {inner}"
    if "packets" in point:
        counted = f"BER is after {inner}, PER after {stage_title([*point['stages']][-1])}"
    legend = f"C/N is Es/N0, in dB. {counted}; < marks a 95 % bound, no error seen."
    return [*lines, legend, *wrote(result)]
