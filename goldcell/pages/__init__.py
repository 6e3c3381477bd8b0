"""Reports as single HTML files that need no network."""

import base64
import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from goldcell import __version__
from goldcell.pages.diagram import Shape
from goldcell.pages.loss_chart import axes_for
from goldcell.results import Json

PAGE = "report.html"

_FOLDER = Path(__file__).parent
_MOST_BLOCKS = 12


def _number(value: float | None, digits: int = 0, sign: str = "") -> str:
    return "" if value is None else f"{value:{sign},.{digits}f}"


def _words(keys: Mapping[str, Any]) -> str:
    def spelled(value: Any) -> str:
        if isinstance(value, Mapping):
            return "(file)"
        return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")

    return " ".join(f"{name}={spelled(value)}" for name, value in keys.items())


def _largest(blocks: Mapping[str, float]) -> list[tuple[str, float]]:
    ranked = sorted(blocks.items(), key=lambda item: -item[1])
    rest = ranked[_MOST_BLOCKS:]
    others = [(f"{len(rest)} others", sum(area for _, area in rest))]
    return ranked if len(rest) < 2 else ranked[:_MOST_BLOCKS] + others


@cache
def _templates() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "words": _words, "largest": _largest}
    return environment


def _render(name: str, **values: Any) -> bytes:
    script = (_FOLDER / "sort.js").read_text()
    # The page allows only this script, whatever its text may come to hold.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page: str = _templates().get_template(name).render(script=script, digest=digest, **values)
    return page.encode(errors="backslashreplace")


def _embedded(files: Mapping[str, bytes], suffix: str, kind: str) -> dict[str, str]:
    return {
        name.removesuffix(suffix): f"data:image/{kind};base64,{base64.b64encode(image).decode()}"
        for name, image in files.items()
        if name.endswith(suffix)
    }


def study_page(study: Json, figures: Mapping[str, bytes]) -> bytes:
    pictures, measure = _embedded(figures, ".svg", "svg+xml"), study["cost"]["measure"].title()
    return _render("study.html", study=study, pictures=pictures, measure=measure)


def run_page(
    run: Json, shapes: list[Shape], ranges: list[Json], given: Json, command: str | None
) -> bytes:
    headline = (run["ours"] or run)["loss"]
    axes = axes_for([*run["loss_curve"], headline]) if run["loss_curve"] else None
    return _render(
        "run.html",
        run=run,
        shapes=shapes,
        headline=headline,
        axes=axes,
        ranges=ranges,
        given=given,
        command=command,
        version=__version__,
    )


def reception_page(reception: Json, pictures: Mapping[str, bytes]) -> bytes:
    return _render("reception.html", rx=reception, pictures=_embedded(pictures, ".png", "png"))
