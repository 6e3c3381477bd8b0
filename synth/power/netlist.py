"""The netlist whose gates were counted: its ports, its cells by type, and its RAMs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from goldcell.synth.instances import Instances, cell_owners, read_module
from goldcell.synth.liberty import Liberty
from goldcell.synth.power.cell_types import cell_types

Nets = NDArray[np.int64]
"""By Yosys's numbers, which leave 0 and 1 for the constants."""
_Cell = Mapping[str, Any]


@dataclass(frozen=True)
class Cells:
    """All those of one type."""

    pins: dict[str, Nets]
    modules: list[str]


@dataclass(frozen=True)
class RamPort:
    writes: bool
    clock: int | None
    """None for a read that waits for no clock."""
    on_falling_edge: bool
    address: list[int]
    data: list[int]
    enable: list[int]
    """One net for a read, and one for each bit of a write."""
    sees_writes: bool = False
    reset: int = 0
    reset_needs_enable: bool = False
    reset_value: Sequence[int] = ()
    clear: int = 0
    """A reset that waits for no clock."""
    clear_value: Sequence[int] = ()


@dataclass(frozen=True)
class Ram:
    module: str
    words: int
    width: int
    first_address: int
    initial_ones: list[int]
    ports: list[RamPort]


@dataclass(frozen=True)
class NetPort:
    is_input: bool
    nets: list[int]
    """From the lowest bit up."""


def _nets(bits: list[int | str]) -> list[int]:
    return [bit if isinstance(bit, int) else int(bit == "1") for bit in bits]


def _bits(parameter: str) -> list[int]:
    return [int(digit == "1") for digit in reversed(parameter)]


def _ram_ports(cell: _Cell, side: str) -> Iterator[RamPort]:
    count = int(cell["parameters"][f"{side}_PORTS"], 2)
    every = {name: _bits(value) for name, value in cell["parameters"].items()}
    every |= {name: _nets(bits) for name, bits in cell["connections"].items()}
    for number in range(count):
        own = {
            name[3:]: bits[number * len(bits) // count : (number + 1) * len(bits) // count]
            for name, bits in every.items()
            if name.startswith(side)
        }
        clock = own["CLK"][0] if own["CLK_ENABLE"][0] else None
        shared = clock, not own["CLK_POLARITY"][0], own["ADDR"], own["DATA"], own["EN"]
        if side == "WR":
            yield RamPort(True, *shared)
            continue
        yield RamPort(
            False,
            *shared,
            sees_writes=clock is None or any(own["TRANSPARENCY_MASK"]),
            reset=own["SRST"][0],
            reset_needs_enable=bool(own["CE_OVER_SRST"][0]),
            reset_value=own["SRST_VALUE"],
            clear=own["ARST"][0],
            clear_value=own["ARST_VALUE"],
        )


def _ram(cell: _Cell, module: str) -> Ram:
    words, width, offset = (int(cell["parameters"][x], 2) for x in ("SIZE", "WIDTH", "OFFSET"))
    ones = np.flatnonzero(_bits(cell["parameters"]["INIT"])).tolist()
    ports = [*_ram_ports(cell, "RD"), *_ram_ports(cell, "WR")]
    return Ram(module, words, width, offset, ones, ports)


def _pins(cells: list[_Cell]) -> dict[str, Nets]:
    return {
        pin: np.array(_nets([cell["connections"][pin][0] for cell in cells]))
        for pin in cells[0]["connections"]
    }


@dataclass(frozen=True)
class Netlist:
    nets: int
    ports: dict[str, NetPort]
    cells: dict[str, Cells]
    rams: list[Ram]
    initial_ones: list[int]
    """The registers that the source starts at 1."""

    @classmethod
    def read(cls, folder: Path, top: str, liberty: Liberty | None) -> Self:
        """What ``instances.WRITE_GATES`` has left there."""
        module = read_module(folder / "gates.json", top)
        instances, rams = Instances(module, top), []
        by_type: defaultdict[str, dict[str, _Cell]] = defaultdict(dict)
        for name, cell in module["cells"].items():
            if cell["type"] == "$mem_v2":
                rams.append(_ram(cell, instances.around(name)))
            elif cell["type"] != "$scopeinfo":
                by_type[cell["type"]][name] = cell
        ports = {
            name: NetPort(port["direction"] == "input", _nets(port["bits"]))
            for name, port in module["ports"].items()
        }
        owners = cell_owners(folder, module, top, cell_types(by_type, liberty))
        cells = {
            kind: Cells(_pins([*found.values()]), [owners.get(name, top) for name in found])
            for kind, found in by_type.items()
        }
        wires = module["netnames"].values()
        ones = [
            net
            for wire in wires
            for net, one in zip(
                _nets(wire["bits"]), _bits(wire["attributes"].get("init", "")), strict=False
            )
            if one and net
        ]
        nets = 1 + max(net for wire in wires for net in _nets(wire["bits"]))
        return cls(nets, ports, cells, rams, ones)
