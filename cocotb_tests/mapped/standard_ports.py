"""goldcell's own ports as a port map, for a core that has them and needs this bench."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from goldcell.cocotb_tests.bench_source import check_port_widths, port_widths
from goldcell.cocotb_tests.mapped.map_reader import port_map_of
from goldcell.cocotb_tests.mapped.port_map import PortMap
from goldcell.cocotb_tests.mapped.ports import Ports
from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Layout, Placed


def packed_fields(port: str, fields: Sequence[Placed]) -> dict[str, Any]:
    """The entries for fields that lie in one vector as they do in ours."""
    entries: dict[str, Any] = {}
    for placed in fields:
        field, low = placed.field, placed.offset
        padded = field.count > 1 and placed.stride != field.format.width
        high = (placed.end if field.count > 1 else low + field.format.width) - 1
        bits = port if (low, high + 1) == (0, fields[-1].end) else f"{port}[{high}:{low}]"
        entries[field.name] = {"port": bits, "width": field.format.width} if padded else bits
    return entries


def standard_map(ports: Ports, given: Layout, made: Layout, unseen: Sequence[str]) -> PortMap:
    """An output that carries only ``unseen`` fields need not be there."""
    widths = port_widths(given, made)
    if all(field.name in unseen for field in made.user):
        widths.pop("m_axis_tuser", None)
    if "tlast" in unseen:
        del widths["m_axis_tlast"]
    found = {port.name.lower(): port.shape.width for port in ports}
    if missing := [name for name in widths if name not in found]:
        raise InputError(
            f"{ports.top} has no port {missing[0]}; describe its ports with --ports, "
            "which `goldcell ports` drafts"
        )
    check_port_widths(ports.top, widths, "\n".join(f"{name} {found[name]}" for name in widths))
    tables: dict[str, Any] = {"clocks": {"clk": 10}, "control": {"reset": "rst", "reset_cycles": 1}}
    for table, side, layout in (("input", "s_axis", given), ("output", "m_axis", made)):
        names = {key: f"{side}_t{key}" for key in ("valid", "ready", "last")}
        tables[table] = {key: name for key, name in names.items() if name in widths}
        tables[table]["fields"] = packed_fields(f"{side}_tdata", layout.placed_data)
        if f"{side}_tuser" in widths:
            tables[table]["fields"] |= packed_fields(f"{side}_tuser", layout.placed_user)
    return replace(port_map_of(tables, "without --ports"), padded="m_axis_tdata")
