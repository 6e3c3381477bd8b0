"""Registers and memories for cores whose datapath never stalls."""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from goldcell.rtl.verilog import NO_COLLISIONS

_BANK_ADDRESS_BITS, _MOST_BANK_BITS = 11, 3
_SHALLOW_BITS = 6


def wire(m: Module, value: Value, name: str, shape: Any = None) -> Signal:
    """Amaranth builds an expression again wherever it is used, unless it has a name."""
    named = Signal(value.shape() if shape is None else shape, name=name)
    m.d.comb += named.eq(value)
    return named


def register_behind(m: Module, port: Any, name: str = "") -> Any:
    """A register with no reset that drives ``port``. A component's own ports take the reset."""
    name = name or Value.cast(port).name.replace("__", "_") + "_q"
    held = Signal.like(port, name=name, reset_less=True)
    m.d.comb += port.eq(held)
    return held


def delayed(m: Module, value: Value, name: str, cycles: int = 1, *, reset: bool = False) -> Value:
    for _ in range(cycles):
        held = Signal(value.shape(), name=name, reset_less=not reset)
        m.d.sync += held.eq(value)
        value = held
    return value


def split(word: Value, count: int) -> list[Value]:
    width = len(word) // count
    return [word[n * width : (n + 1) * width] for n in range(count)]


class Ram:
    """One write port, and one read port that answers a clock later.

    A word that is read in the clock that writes it is unknown, as in block RAM.
    """

    def __init__(self, m: Module, name: str, width: int, depth: int) -> None:
        self._m = m
        m.submodules[name] = memory = Memory(
            shape=width, depth=depth, init=[], attrs={NO_COLLISIONS: 1}
        )
        self._writer, self._reader = memory.write_port(), memory.read_port()

    def write(self, address: Value, data: Value, enable: Any) -> None:
        port = self._writer
        self._m.d.comb += [port.addr.eq(address), port.data.eq(data), port.en.eq(enable)]

    def read(self, address: Value, enable: Any = 1) -> Value:
        """Without ``enable``, the last word that was read stays."""
        self._m.d.comb += [self._reader.addr.eq(address), self._reader.en.eq(enable)]
        return self._reader.data


class ShallowRam:
    """As :class:`Ram`, in banks so small that an FPGA makes them of LUTs and saves a block."""

    def __init__(self, m: Module, name: str, width: int, depth: int) -> None:
        self._m, self._name, size = m, name, 1 << _SHALLOW_BITS
        self._banks = [Ram(m, f"{name}{n}", width, size) for n in range(-(-depth // size))]

    def write(self, address: Value, data: Value, enable: Value) -> None:
        for number, bank in enumerate(self._banks):
            bank.write(address[:_SHALLOW_BITS], data, enable & (address[_SHALLOW_BITS:] == number))

    def read(self, address: Value, enable: Value) -> Value:
        with self._m.If(enable):
            chosen = delayed(self._m, address[_SHALLOW_BITS:], f"{self._name}_bank")
        return Array(bank.read(address[:_SHALLOW_BITS], enable) for bank in self._banks)[chosen]


def _bank_bits(depth: int) -> int:
    return max(_BANK_ADDRESS_BITS, (depth - 1).bit_length() - _MOST_BANK_BITS)


def _from_banks(m: Module, words: Sequence[Value], bank: Value, name: str) -> Value:
    """Block RAM is slow to answer, so each bank gets a register ahead of the multiplexer."""
    words = [delayed(m, word, name) for word in words]
    for select in delayed(m, bank, f"{name}_bank", 2):
        pairs = (words[n : n + 2] for n in range(0, len(words), 2))
        words = [Mux(select, pair[1], pair[0]) if pair[1:] else pair[0] for pair in pairs]
    return delayed(m, words[0], name)


class DeepRam:
    """As :class:`Ram`, for more words than a block holds. It answers three clocks later."""

    def __init__(self, m: Module, name: str, width: int, depth: int) -> None:
        self._m, self._name, self._bits = m, name, _bank_bits(depth)
        starts = range(0, depth, 1 << self._bits)
        self._banks = [
            Ram(m, f"{name}{n}", width, min(depth - start, 1 << self._bits))
            for n, start in enumerate(starts)
        ]

    def write(self, address: Value, data: Value, enable: Value) -> None:
        for number, bank in enumerate(self._banks):
            bank.write(address[: self._bits], data, enable & (address[self._bits :] == number))

    def read(self, address: Value, enable: Any = 1) -> Value:
        words = [bank.read(address[: self._bits], enable) for bank in self._banks]
        return _from_banks(self._m, words, address[self._bits :], self._name)


def read_rom(
    m: Module, name: str, width: int, words: Sequence[int], address: Value, enable: Any = 1
) -> Value:
    """The word at ``address``, three clocks later."""
    bits = _bank_bits(len(words))
    banks: list[Value] = []
    for start in range(0, len(words), 1 << bits):
        part = words[start : start + (1 << bits)]
        m.submodules[f"{name}{len(banks)}"] = rom = Memory(shape=width, depth=len(part), init=part)
        port = rom.read_port()
        m.d.comb += [port.addr.eq(address[:bits]), port.en.eq(enable)]
        banks.append(port.data)
    return _from_banks(m, banks, address[bits:], name)
