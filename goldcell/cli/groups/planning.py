"""The command that plans a single-frequency network."""

from goldcell.cli.command import Command, option
from goldcell.cli.text import labelled, table, wrote
from goldcell.results import Json


def _transmitter(row: Json) -> list[str]:
    low, high = row["min_delay_us"], row["max_delay_us"]
    limits = "fixed" if low == high else f"{low:.9g} to {high:.9g}"
    return [row["name"], f"{row['delay_us']:.9g}", f"{row['start_delay_us']:.9g}", limits]


@Command(
    "choose the transmitters' delays of a single-frequency network",
    "--seed --config",
    takes="SCENARIO",
    epilog="SCENARIO is a TOML file, such as examples/sfn.toml. main keys: receiver, guard, "
    "margin_db, margin_from, propagation, terrain, population, levels; "
    "see docs/generated/commands.md",
    own={"--out": option("DIR", "folder for sfn.json, delays.csv, the maps and a plot")},
)
def sfn(result: Json) -> list[str]:
    def share(name: str) -> str:
        people = result["population"]
        count = f" ({result[name] * people:,.0f} people)" if people else ""
        return f"{100 * result[name]:.2f} % of the {result['weighted_by']}{count}"

    config = result["config"]
    levels = (
        config["propagation"] + (" on flat ground", " over terrain")[config["terrain"] != "auto"]
    )
    levels = levels if config["levels"] == "auto" else "your levels"
    rows = [["transmitter", "delay (us)", "was", "limits"]]
    return [
        *table([*rows, *map(_transmitter, result["transmitters"])], indent=""),
        "",
        *labelled("before", share("coverage_before")),
        *labelled("after", share("coverage_after")),
        *labelled("bound", f"{share('coverage_bound')}, with no self-interference"),
        *labelled(
            "method",
            f"{result['test_points']:,} test points, {config['receiver']} receivers, "
            f"guard {result['guard_us']:g} us, margin {result['margin_db']:g} dB, "
            f"{config['criterion']}, {levels}, seed {result['seed']}",
        ),
        *wrote(result),
    ]
