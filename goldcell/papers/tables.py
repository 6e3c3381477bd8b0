"""The result of `reproduce` as Markdown."""

from goldcell.results import Json


def _line(row: Json) -> str:
    verdict = ("yes" if row["agrees"] else "**no**") + ("" if row["certain"] else "?")
    claim = f"*{row['claim']}*" if row["check"] else row["claim"]
    frames = f"{row['frames']:,}" if row["frames"] else ""
    return f"| {claim} | {row['paper_text']} | {row['measured_text']} | {frames} | {verdict} |"


def markdown(result: Json) -> str:
    lines = [f"# The {result['setting']} setting, seed {result['seed']}"]
    for entry in result["experiments"]:
        lines += ["", f"## {entry['name']}", "", f"{entry['paper']}, {entry['about']}.", ""]
        lines += [entry["method"], "", "| Claim | Paper | Measured | Frames | Agrees |"]
        lines += ["|---" * 5 + "|"]
        lines += [_line(row) for row in result["rows"] if row["experiment"] == entry["name"]]
    return "\n".join(lines) + "\n"
