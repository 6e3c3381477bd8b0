"""The nets that each Amaranth signal becomes."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Format, _ast

from goldcell.rtl.verilog.circuit import Net
from goldcell.rtl.verilog.marks import COPY, NOTE, TAP
from goldcell.rtl.verilog.nodes import ones

_MOST_NAMED_ELEMENTS = 16


def _fields(name: str, form: Any, low: int, width: int) -> Iterator[tuple[str, int, int, Any]]:
    """The name, lowest bit, width and format of each field, if they lie side by side."""
    inner: dict[str, Any] = {}
    if isinstance(form, Format.Struct):
        inner = {f"{name}_{key}": field for key, field in form._fields.items()}
    elif isinstance(form, Format.Array) and len(form._fields) <= min(
        _MOST_NAMED_ELEMENTS, width - 1
    ):
        inner = {f"{name}{number}": field for number, field in enumerate(form._fields)}
    inner = dict(sorted(inner.items(), key=lambda item: _place(item[1])))
    places = [_place(x) for x in inner.values()]
    widths = [bits for _, bits in places]
    edges = list(itertools.accumulate(widths, initial=0))
    if not inner or [*(start for start, _ in places), width] != edges:
        yield name, low, width, form
        return
    for (key, field), bits in zip(inner.items(), widths, strict=True):
        yield from _fields(key, field, low, bits)
        low += bits


def _place(form: Any) -> tuple[int, int]:
    """A field's lowest bit in its structure, and its width. The bit is -1 if it is not known."""
    value = _shown(form)
    while isinstance(value, _ast.Operator) and value.operator in ("s", "u"):
        value = value.operands[0]
    return (value.start, len(value)) if isinstance(value, _ast.Slice) else (-1, 0)


def _shown(form: Any) -> Any:
    """The value that a format prints, if it is only one."""
    if not isinstance(form, Format):
        return getattr(form, "_value", None)
    values = [chunk[0] for chunk in form._chunks if not isinstance(chunk, str)]
    return values[0] if len(values) == 1 else None


def _states(signal: Any, form: Any) -> dict[int, str]:
    if isinstance(form, Format.Enum):
        return {value: f"{form._name.split('.')[-1]}_{x}" for value, x in form._variants.items()}
    states = {}
    if signal.name.endswith("_state") and callable(signal.decoder):  # of an FSM
        for value in range(1 << min(len(signal), 10)):
            try:
                states[value] = f"{signal.name[:-6]}_{signal.decoder(value).rpartition('/')[0]}"
            except KeyError:
                break
    return states


def mask_edges(mask: int) -> set[int]:
    changes = mask ^ mask << 1
    return {bit for bit in range(changes.bit_length()) if changes >> bit & 1}


def nets_of(signal: _ast.Signal, name: str, edges: set[int], is_whole: bool) -> list[Net]:
    """A net for each field of a structure, cut again at ``edges``, where the driver changes."""
    nets, attrs = list[Net](), signal.attrs
    name = name if is_whole else name.replace("state_state", "state")  # of an FSM called state
    form = Format("{}", signal) if is_whole or TAP in attrs else signal._format
    for field, low, width, inner in _fields(name or "value", form, 0, len(signal)):
        cuts = sorted({low, low + width} | {edge for edge in edges if low < edge < low + width})
        shown = _shown(inner)
        for start, end in itertools.pairwise(cuts):
            is_field = end - start == width
            bits = f"_bit{start - low}" if end - start == 1 else f"_{end - low - 1}to{start - low}"
            net = Net(
                field if is_field else field + bits,
                end - start,
                (signal.duid, start),
                signed=is_field and width > 1 and shown is not None and shown.shape().signed,
                note="" if nets else str(attrs.get(NOTE, "")),
                states=_states(signal, inner) if is_field else {},
                signal=signal,
                offset=start,
                init=signal.init >> start & ones(end - start),
                resets=not signal.reset_less,
                is_copy=COPY in attrs or "keep" in attrs,
                is_tap=TAP in attrs,
                is_glue=not re.match(r"[^$]", name),
            )
            nets.append(net)
    return nets
