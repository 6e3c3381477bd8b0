"""The command that checks the installation."""

from goldcell.cli.command import Command
from goldcell.cli.text import table
from goldcell.results import Json


@Command(
    "show which tools are installed",
    takes="",
    epilog=None,
)
def doctor(result: Json) -> list[str]:
    absent = {name: "MISSING" for name in result["missing"]}
    rows = [
        (name, tool["version"] or absent.get(name, "optional"), f"for {tool['needed_for']}")
        for name, tool in result["tools"].items()
    ]
    problems = [tool["problem"] for tool in result["tools"].values() if tool["problem"]]
    libraries = ", ".join(f"{name} {version}" for name, version in result["libraries"].items())
    return [
        f"goldcell {result['version']}, {libraries}",
        *table(rows),
        *(problems or ["Every tool is here."]),
        *(["`cores`, `model`, `vectors` and `subsets` need none of these."] if absent else []),
    ]
