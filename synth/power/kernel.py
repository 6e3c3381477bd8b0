"""An event-driven simulator of two states, in which each gate takes one unit of time.

A literal is twice a net's number, plus 1 if it is inverted. Nets 0 and 1 are the constants.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from goldcell.runtime.jit import cached_njit

Index = NDArray[np.uint32]
Counts = NDArray[np.int64]

EDGE, EDGE_OR_CONTROL, LATCH = range(3)
"""What loads a bank of registers."""
READ, READ_AT_ONCE, WRITE = range(3)
"""The kinds of a RAM's port."""


class Gates(NamedTuple):
    """A gate has the number of the net that it drives."""

    values: NDArray[np.uint8]
    tables: NDArray[np.uint8]
    entries: Index
    """Each gate's place in ``tables``, whose low bits are its inputs."""
    first_reader: Index
    """For each net, where its part of ``readers`` begins."""
    readers: Index
    """``[pin, 2]``: a gate, and the bit of its entry."""
    counts: Counts
    """``[net, 3]``: all toggles, those that last, and the step in which one is yet to be undone."""
    flipping: Index
    touched: Index


class Registers(NamedTuple):
    banks: Counts
    """``[bank, 5]``: the kind, the clock's literal, the first row, the end, the clock's level."""
    rows: Index
    """``[register, 4]``: its net, and the literals of data, clear and preset."""


class Rams(NamedTuple):
    ports: Counts
    """``[port, 14]``, in the order in which they act; see :func:`_access`."""
    pins: Index
    contents: NDArray[np.uint8]
    accesses: Counts


@cached_njit()
def _level(values: NDArray[np.uint8], literal: int) -> int:
    return values[literal >> 1] ^ (literal & 1)


@cached_njit()
def _settle(gates: Gates, count: int, step: int) -> bool:
    """Flip the first ``count`` nets of ``flipping``. False if the logic never comes to rest."""
    values, tables, entries, first_reader, readers, counts, flipping, touched = gates
    for n in range(count):
        values[flipping[n]] ^= 1
    for _ in range(len(values)):
        if count == 0:
            return True
        reached = 0
        for n in range(count):
            net = flipping[n]
            undoes = counts[net, 2] == step
            counts[net, 0] += 1
            counts[net, 1] += 1 - 2 * undoes
            counts[net, 2] = step * (1 - undoes)
            for pin in range(first_reader[net], first_reader[net + 1]):
                entries[readers[pin, 0]] ^= readers[pin, 1]
                touched[reached] = readers[pin, 0]
                reached += 1
        count = 0
        for n in range(reached):
            gate = touched[n]
            value = tables[entries[gate]]
            flipping[count] = gate
            count += value != values[gate]
            values[gate] = value
    return False


@cached_njit()
def _load(registers: Registers, values: NDArray[np.uint8], flipping: Index, count: int) -> int:
    banks, rows = registers
    for bank in range(len(banks)):
        kind, clock = banks[bank, 0], _level(values, banks[bank, 1])
        loads = clock == 1 and (kind == LATCH or banks[bank, 4] == 0)
        banks[bank, 4] = clock
        if loads or kind != EDGE:
            for row in range(banks[bank, 2], banks[bank, 3]):
                net = rows[row, 0]
                value = _level(values, np.int64(rows[row, 1] if loads else 2 * net))
                if kind != EDGE:
                    value |= _level(values, np.int64(rows[row, 3]))
                    value &= 1 - _level(values, np.int64(rows[row, 2]))
                flipping[count] = net
                count += value != values[net]
    return count


@cached_njit()
def _access(rams: Rams, values: NDArray[np.uint8], flipping: Index, count: int) -> int:
    """A port's pins are its address, and then three for each bit of a word.

    Those are the data and its enable, or the data and its values in either kind of reset.
    """
    ports, pins, contents, accesses = rams
    for n in range(len(ports)):
        kind, base, words, width = ports[n, 0], ports[n, 1], ports[n, 2], ports[n, 3]
        first_address, first_pin, data_pin = ports[n, 4], ports[n, 5], ports[n, 6]
        clock, enabled = _level(values, ports[n, 7]), _level(values, ports[n, 8])
        rose = clock > ports[n, 12]
        ports[n, 12] = clock
        resets = rose and _level(values, ports[n, 9]) & _level(values, ports[n, 10]) == 1
        clears = _level(values, ports[n, 11]) == 1
        if not (kind == READ_AT_ONCE or (rose and enabled == 1) or resets or clears):
            continue
        address = -first_address
        for pin in range(first_pin, data_pin):
            address += _level(values, np.int64(pins[pin])) << (pin - first_pin)
        exists, place = 0 <= address < words, base + address * width
        counts = kind == READ and not (resets or clears)
        for bit in range(width):
            pin = data_pin + 3 * bit
            data = np.int64(pins[pin])
            if kind == WRITE:
                if exists and _level(values, np.int64(pins[pin + 1])):
                    contents[place + bit], counts = _level(values, data), True
                continue
            value = np.int64(contents[place + bit]) if exists else 0
            if resets or clears:
                value = _level(values, np.int64(pins[pin + 1 + clears]))
            flipping[count] = data >> 1
            count += value != values[data >> 1]
        accesses[n] += counts or (kind == READ_AT_ONCE and address != ports[n, 13])
        ports[n, 13] = address
    return count


@cached_njit(nogil=True)
def advance(
    gates: Gates, registers: Registers, rams: Rams, clocks: Index, inputs: Index, step: int
) -> bool:
    """Flip the nets ``clocks``, and then ``inputs`` together with what those clocks load.

    Registers wait until the logic has settled, so a gated clock is as early as any other.
    """
    values, flipping = gates.values, gates.flipping
    count = len(clocks)
    for n in range(count):
        flipping[n] = clocks[n]
    for turn in range(len(registers.rows) + len(rams.ports) + 3):
        if not _settle(gates, count, step):
            return False
        count = len(inputs) if turn == 0 else 0
        for n in range(count):
            flipping[n] = inputs[n]
        count = _access(rams, values, flipping, _load(registers, values, flipping, count))
        if count == 0:
            return True
    return False
