"""Where lines break, and how declarations line up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from goldcell.rtl.verilog.comments import INDENT, LINE, comment, comment_line, prose


@dataclass(frozen=True)
class Group:
    """Items with a space between them, or on lines of their own if one line is too short."""

    head: str
    items: Sequence["Text"]
    tail: str = ""
    fills: bool = False
    """Whether a broken group still puts as many items on a line as fit."""

    @cached_property
    def flat(self) -> str:
        return self.head + " ".join(map(flat, self.items)) + self.tail


Text = str | Group


def flat(text: Text) -> str:
    return text if isinstance(text, str) else text.flat


def around(head: str, text: Text, tail: str = "") -> Text:
    if isinstance(text, str):
        return head + text + tail
    return Group(head + text.head, text.items, text.tail + tail, text.fills)


def broken(text: Text, indent: str) -> list[str]:
    if isinstance(text, str) or len(indent) + len(text.flat) <= LINE:
        return [indent + flat(text)]
    deeper = indent + 2 * INDENT
    items = [*text.items[:-1], around("", text.items[-1], text.tail)]
    first = text.head + flat(items[0])
    if text.head.endswith("{") or (text.head.strip("( ") and len(indent + first) > LINE):
        lines = [indent + text.head.rstrip()]
    else:
        lines = broken(around(text.head, items.pop(0)), indent)
    may_join = False
    for item in items:
        if text.fills and may_join and len(lines[-1]) + 1 + len(flat(item)) <= LINE:
            lines[-1] += f" {flat(item)}"
        else:
            more = broken(item, deeper)
            lines, may_join = lines + more, len(more) == 1
    return lines


def bit_range(width: int, signed: bool = False) -> str:
    return " ".join(["signed"] * signed + [f"[{width - 1}:0]"] * (width > 1))


@dataclass(frozen=True)
class Declaration:
    kind: str
    width: int
    name: str
    signed: bool = False
    note: str = ""


def aligned(declarations: Sequence[Declaration], ends: Sequence[str]) -> list[str]:
    """In columns. A note goes beside its name, or above it if it is long."""
    ranges = [bit_range(x.width, x.signed) for x in declarations]
    kinds = max((len(x.kind) for x in declarations), default=0)
    room = max((len(x) + 1 for x in ranges if x), default=0)
    texts = [
        f"{INDENT}{x.kind:{kinds}}{bits:>{room}} {x.name}{end}"
        for x, bits, end in zip(declarations, ranges, ends, strict=True)
    ]
    column = max(
        (len(text) for text, x in zip(texts, declarations, strict=True) if x.note), default=0
    )
    lines = []
    for text, x in zip(texts, declarations, strict=True):
        beside = f"{text:{column}}  {comment_line(' '.join(prose(x.note).split()))}"
        if not x.note:
            lines.append(text)
        else:
            lines += [beside] if len(beside) <= LINE else [*comment(x.note, INDENT), text]
    return lines


def module_head(name: str, ports: Sequence[Declaration]) -> list[str]:
    if not ports:
        return [f"module {name};"]
    return [f"module {name} (", *aligned(ports, [","] * (len(ports) - 1) + [""]), ");"]
