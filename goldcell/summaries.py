"""A few lines that show an object in a terminal, and as a table in a notebook."""

import dataclasses
import html
import itertools
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

Rows = dict[str, list[str]]
"""The lines beside each label."""

_WIDTH, _MOST_LINES, _MOST_ITEMS = 100, 8, 16
_UNSHOWN, _LAST = ("format", "format_version", "goldcell"), ("cells", "tools", "method", "config")
# These are read to the end, or pasted.
_NEVER_CUT = ("failures", "warnings", "replay", "files")


class Summarised:
    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A dataclass writes its own unless the class itself has one.
        cls.__repr__ = Summarised.__repr__  # type: ignore[method-assign]

    def _summary(self) -> tuple[str, Rows]:
        """A title, and rows. Those of a dataclass are its fields that hold something."""
        rows = {
            name: _lines(name, value)
            for name, value in _members(self).items()
            if name not in _UNSHOWN
        }
        last = {name: rows.pop(name) for name in _LAST if name in rows}
        return type(self).__name__, {name: lines for name, lines in (rows | last).items() if lines}

    def __repr__(self) -> str:
        title, rows = self._summary()
        column = max(map(len, rows), default=0) + 2
        body = [
            f"  {name * (n == 0):{column}}{line}"
            for name, lines in rows.items()
            for n, line in enumerate(lines)
        ]
        return "\n".join([title, *body])

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        style = 'style="text-align:left;vertical-align:top"'
        body = "".join(
            f"<tr><th {style}>{html.escape(name)}</th>"
            f"<td {style}>{'<br>'.join(map(html.escape, lines))}</td></tr>"
            for name, lines in rows.items()
        )
        # The classes keep MathJax off a user's dollar signs.
        table = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{table}<caption {style}>{html.escape(title)}</caption>{body}</table>"


def _members(value: Any) -> Mapping[Any, Any]:
    if isinstance(value, Mapping):
        return value
    return {x.name: getattr(value, x.name) for x in dataclasses.fields(value) if x.repr}


def _is_record(value: Any) -> bool:
    return isinstance(value, Mapping) or dataclasses.is_dataclass(value)


def _is_compound(value: Any) -> bool:
    return _is_record(value) or isinstance(value, list | tuple)


def _joined(words: Iterable[str]) -> str:
    first = list(itertools.islice(words, _MOST_ITEMS + 1))
    return ", ".join(first[:_MOST_ITEMS] + ["..."] * (len(first) > _MOST_ITEMS))


def _brief(value: Any) -> str:
    """One line. Of a record, only its plain values."""
    if getattr(value, "ndim", 0):
        return f"{value.dtype} {list(value.shape)}"
    if hasattr(value, "item"):
        value = value.item()
    if _is_record(value):
        plain = {k: v for k, v in _members(value).items() if v is not None and not _is_compound(v)}
        if len(plain) == 1:  # a label, such as a C/N, and records of figures
            inner = {k: v for k, v in _members(value).items() if isinstance(v, Mapping)}
            plain |= {f"{k}.{x}": v[x] for k, v in inner.items() for x in itertools.islice(v, 1)}
        # Figures say more than names do.
        texts_last = sorted(plain, key=lambda k: isinstance(plain[k], str) and len(plain[k]) > 20)
        return _joined([f"{k}={_brief(plain[k])}" for k in texts_last] or map(str, _members(value)))
    if isinstance(value, list | tuple):
        return _joined(map(_brief, value))
    return f"{value:.6g}" if isinstance(value, float) else " ".join(str(value).splitlines())


def _lines(name: str, value: Any) -> list[str]:
    if name == "arrays":
        return [f"{key}: {_brief(array)}" for key, array in value.items()]
    if name == "config":
        chosen = " ".join(f"{key}={_brief(x)}" for key, x in value.items() if x != "auto")
        return textwrap.wrap(chosen, _WIDTH, max_lines=4, break_on_hyphens=False)
    if name == "saturations":
        value = {place: count for place, count in value.items() if count}
    is_list = isinstance(value, list | tuple) and not all(isinstance(x, int | float) for x in value)
    items = value if is_list else [] if value is None else [value]
    lines = list(filter(None, map(_brief, items[:_MOST_LINES])))
    if name not in _NEVER_CUT:
        lines = [x if len(x) <= _WIDTH else f"{x[: _WIDTH - 3]}..." for x in lines]
    return lines + [f"and {len(items) - _MOST_LINES:,} more"] * (len(items) > _MOST_LINES)
