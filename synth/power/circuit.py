"""A netlist in the simulator's arrays, with the toggles that it has counted."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from goldcell.errors import InputError
from goldcell.synth.power import kernel
from goldcell.synth.power.cell_types import CellType, Literal
from goldcell.synth.power.kernel import Counts, Gates, Index, Rams, Registers
from goldcell.synth.power.netlist import Cells, Netlist, Ram, RamPort

_LOW, _HIGH = 0, 1
NO_NETS: Index = np.zeros(0, np.uint32)


@dataclass(frozen=True)
class Window:
    """What has happened in some cycles."""

    cycles: int
    toggles: Counts
    """Of each net, when every gate takes one unit of time."""
    settled: Counts
    """Those that remain when gates take no time."""
    accesses: Counts
    """Of each port in :func:`ram_ports`."""

    def __sub__(self, earlier: "Window") -> "Window":
        return Window(
            self.cycles - earlier.cycles,
            self.toggles - earlier.toggles,
            self.settled - earlier.settled,
            self.accesses - earlier.accesses,
        )


def _gates(netlist: Netlist, types: Mapping[str, CellType]) -> Gates:
    tables, entries = [np.zeros(0, np.uint8)], np.zeros(netlist.nets, np.uint32)
    pins = [np.zeros((0, 3), np.uint32)]
    # With the longest first, each table begins at a multiple of its length.
    for name in sorted(netlist.cells, key=lambda name: -len(types[name].inputs)):
        cells, kind = netlist.cells[name], types[name]
        for output, table in kind.tables.items():
            entries[gates := cells.pins[output]] = sum(map(len, tables))
            tables.append(table)
            for bit, pin in enumerate(kind.inputs):
                pins.append(np.column_stack(np.broadcast_arrays(cells.pins[pin], gates, 1 << bit)))
    by_net = np.concatenate(pins)
    by_net = by_net[np.argsort(by_net[:, 0], kind="stable")].astype(np.uint32)
    return Gates(
        values=np.zeros(netlist.nets, np.uint8),
        tables=np.concatenate(tables),
        entries=entries,
        first_reader=np.searchsorted(by_net[:, 0], np.arange(netlist.nets + 1)).astype(np.uint32),
        readers=np.ascontiguousarray(by_net[:, 1:]),
        counts=np.zeros((netlist.nets, 3), np.int64),
        flipping=np.zeros(netlist.nets + 1, np.uint32),
        touched=np.zeros(len(by_net), np.uint32),
    )


def _literals(cells: Cells, pin: Literal | None, inverted: bool = False) -> Counts:
    if pin is None:
        return np.full(len(cells.modules), _LOW)
    return 2 * cells.pins[pin[0]] + (pin[1] != inverted)


def _registers(netlist: Netlist, types: Mapping[str, CellType]) -> Registers:
    """An inverted output is a register of its own."""
    by_bank: defaultdict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for name, cells in netlist.cells.items():
        if (storage := types[name].storage) is None:
            continue
        has_control = storage.clear or storage.preset
        kind = kernel.EDGE_OR_CONTROL if has_control else kernel.EDGE
        kind = kernel.LATCH if storage.is_latch else kind
        for output, inverted in storage.outputs:
            controls = (storage.clear, storage.preset)[:: -1 if inverted else 1]
            columns = [cells.pins[output], _literals(cells, storage.data, inverted)]
            rows = np.column_stack([*columns, *(_literals(cells, pin) for pin in controls)])
            for clock, row in zip(_literals(cells, storage.clock), rows.tolist(), strict=True):
                by_bank[kind, clock].append(row)
    ends = np.cumsum([0, *map(len, by_bank.values())])
    banks = [(*bank, ends[n], ends[n + 1], 1) for n, bank in enumerate(by_bank)]
    every_row = [row for bank in by_bank.values() for row in bank]
    return Registers(
        np.array(banks, np.int64).reshape(-1, 5), np.array(every_row, np.uint32).reshape(-1, 4)
    )


def ram_ports(netlist: Netlist) -> list[tuple[Ram, RamPort]]:
    """In the order in which they act: a read that sees the same clock's write comes after it."""
    ports = [(ram, port) for ram in netlist.rams for port in ram.ports]
    return sorted(ports, key=lambda each: 1 if each[1].writes else 2 * each[1].sees_writes)


def _rams(netlist: Netlist) -> Rams:
    ends = np.cumsum([0, *(ram.words * ram.width for ram in netlist.rams)])
    bases = {id(ram): base for ram, base in zip(netlist.rams, ends, strict=False)}
    contents, rows, pins = np.zeros(ends[-1], np.uint8), [], list[int]()
    for ram in netlist.rams:
        contents[bases[id(ram)] + np.array(ram.initial_ones, np.int64)] = 1
    for ram, port in ram_ports(netlist):
        kind = kernel.READ_AT_ONCE if port.clock is None else kernel.READ
        shape = bases[id(ram)], ram.words, ram.width, ram.first_address
        places = len(pins), len(pins) + len(port.address)
        others: Sequence[Sequence[int]] = port.reset_value, port.clear_value
        others = (port.enable, port.enable) if port.writes else others
        pins += [2 * net for net in port.address]
        pins += [2 * net for bit in zip(port.data, *others, strict=True) for net in bit]
        clock = 2 * (port.clock or 0) + port.on_falling_edge
        enable = _HIGH if port.writes else 2 * port.enable[0]
        resets = 2 * port.reset, enable if port.reset_needs_enable else _HIGH, 2 * port.clear
        kind = kernel.WRITE if port.writes else kind
        rows.append((kind, *shape, *places, clock, enable, *resets, 1, 0))
    ports = np.array(rows, np.int64).reshape(-1, 14)
    return Rams(ports, np.array(pins, np.uint32), contents, np.zeros(len(rows), np.int64))


class Circuit:
    """It starts with each register and RAM at its initial value, or else at zero."""

    def __init__(self, netlist: Netlist, types: Mapping[str, CellType]) -> None:
        self.netlist, self._steps = netlist, 0
        self._parts = _gates(netlist, types), _registers(netlist, types), _rams(netlist)
        self.values = self._parts[0].values
        ones = np.zeros(netlist.nets, bool)
        ones[[1, *netlist.initial_ones]] = True
        for name, cells in netlist.cells.items():
            for pin, table in types[name].tables.items():
                ones[cells.pins[pin]] = table[0]
        self.advance(np.flatnonzero(ones).astype(np.uint32), NO_NETS)

    def advance(self, clocks: Index, inputs: Index) -> None:
        """Flip these nets. The inputs change with the registers, as if they came from some."""
        self._steps += 1
        if not kernel.advance(*self._parts, clocks, inputs, self._steps):
            raise InputError("the netlist oscillates: its logic has a loop with no register in it")

    def so_far(self, cycles: int) -> Window:
        counts = self._parts[0].counts
        return Window(
            cycles, counts[:, 0].copy(), counts[:, 1].copy(), self._parts[2].accesses.copy()
        )
