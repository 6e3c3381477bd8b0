"""The command that sets the papers' figures beside ours."""

from itertools import groupby

from goldcell.cli.command import Command, option, switch
from goldcell.cli.text import labelled, table, wrote
from goldcell.results import Json

HEADINGS = ["claim", "paper", "measured", "agrees"]


def cells(row: Json) -> list[str]:
    verdict = ("yes" if row["agrees"] else "NO") + ("" if row["certain"] else "?")
    claim = ("  check: " if row["check"] else "") + row["claim"]
    return [claim, row["paper_text"], row["measured_text"], verdict]


@Command(
    "measure the papers' figures again, and say whether they agree",
    "--seed --workers",
    takes="[NAME ...]",
    epilog="NAME is an experiment or a paper from --list. With none, all run: some minutes at "
    "the quick setting, and hours with --full.",
    own={
        "--full": switch("every entry, as near the paper's BER as can be"),
        "--list": {"action": "store_true", "dest": "list_only", "help": "name the experiments"},
        "--out": option("DIR", "folder for the results, and the stores from which a run resumes"),
    },
)
def reproduce(result: Json) -> list[str]:
    about = {entry["name"]: entry for entry in result["experiments"]}
    if not result["rows"]:
        return table([[x["name"], x["paper"], x["about"]] for x in about.values()], indent="")
    lines = []
    for name, rows in groupby(result["rows"], lambda row: row["experiment"]):
        lines += [f"{name}: {about[name]['paper']}, {about[name]['about']}"]
        lines += labelled("  method", about[name]["method"])
        lines += [*table([HEADINGS, *map(cells, rows)]), ""]
    summary = (
        f"{result['agreeing']} of {result['claims']} claims agree, at the {result['setting']} "
        f"setting with seed {result['seed']}. Intervals are 95 %, and a ? marks one that allows "
        "either verdict. docs/results/published.md has the rule, and the causes."
    )
    return [*lines, *labelled("summary", summary), *wrote(result)]
