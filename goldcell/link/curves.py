"""Look into the JSON of a result. Imports nothing heavy, as the command line's help loads it."""

from goldcell.results import Json


def curves_of(result: Json) -> list[Json]:
    return [result, *([result["against"]] if result["against"] else []), *result["sweep"]]


def target_of(result: Json) -> tuple[str, float | None]:
    """The error rate that a search was for, ``ber`` or ``fer``, and its value."""
    name = "ber" if result.get("target_fer") is None else "fer"
    return name, result[f"target_{name}"]


def stage_title(name: str) -> str:
    """A short name is an abbreviation."""
    return name.upper() if len(name) <= 4 else name.capitalize()


def inner_decoder(*curves: Json) -> str:
    """What ``ber`` is counted after."""
    names = (stage_title([*curve["points"][0]["stages"]][1]) for curve in curves)
    return " or ".join(dict.fromkeys(names))


def near_the_target(curve: Json) -> list[Json]:
    """The points, without the few frames with which a search felt its way."""
    points = curve["points"]
    fewest = 0 if curve["required_cn_db"] is None else sum(x["frames"] for x in points) / 50
    return [point for point in points if point["frames"] >= fewest] or points
