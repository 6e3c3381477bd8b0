"""Plays a vector set's input into a core, inside a user's own cocotb test."""

import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from cocotb.triggers import RisingEdge

from goldcell.errors import InputError
from goldcell.refmodel.base.config import parse_value, real, unknown_name
from goldcell.refmodel.base.streams import Ints
from goldcell.vectors.sets.benches import IDLE_CYCLES
from goldcell.vectors.sets.packing import hex_chunks
from goldcell.vectors.sets.pauses import LONG_PAUSE_CYCLES, long_pauses
from goldcell.vectors.sets.unpacking import signal_widths
from goldcell.vectors.sets.vector_set import VectorSet

Names = Mapping[str, str | None]

_ROLES = ("tdata", "tvalid", "tready", "tlast", "tuser")


class _Rests:
    """The long pauses of the simulation. One side's must not count towards the other's time-out."""

    def __init__(self) -> None:
        self.sides: list[str] = []

    @contextmanager
    def of(self, side: str) -> Iterator[None]:
        self.sides.append(side)
        try:
            yield
        finally:
            self.sides.remove(side)


RESTS = _Rests()


@dataclass(frozen=True)
class Port:
    """One AXI4-Stream port's signals, by role. It has no entry for one that the core lacks."""

    signals: dict[str, Any]
    stall: float
    rng: random.Random

    @classmethod
    def of(
        cls, dut: Any, prefix: str, names: Names, widths: Mapping[str, int], stall: float, seed: int
    ) -> "Port":
        for role in names:
            if role not in _ROLES:
                raise unknown_name("signal", role, _ROLES)
        signals = {}
        for role in _ROLES:
            name, width = names.get(role, f"{prefix}_{role}"), widths.get(role, 1)
            if role in ("tdata", "tvalid") or (name is not None and width):
                if (signal := getattr(dut, str(name), None)) is None:
                    raise InputError(f"the design has no signal {name}; name its {role} in names=")
                if len(signal) != width:
                    raise InputError(f"{name} has {len(signal)} bits, but {role} needs {width}")
                signals[role] = signal
        return cls(signals, parse_value("stall", real(0, 0.95), stall), random.Random(seed))

    def stalls(self) -> bool:
        return self.rng.random() < self.stall

    def rests_at(self, lengths: Ints, cycles: int, *, sink: bool) -> tuple[int, ...]:
        """The words to keep waiting for ``cycles``."""
        return long_pauses(lengths, self.rng, sink=sink) if self.stall and cycles else ()

    def is_high(self, role: str) -> bool:
        """A port without tready is always ready."""
        level = str(self.signals[role].value) if role in self.signals else "1"
        if level not in ("0", "1"):
            raise AssertionError(f"{role} is {level}")
        return level == "1"


SOURCES: dict[Any, Port] = {}
"""The input that a driver last fed, by its clock. A sink must know whether the core takes words."""


class Driver:
    """``names`` maps a signal, such as ``tdata``, to the core's name for it, or to None."""

    def __init__(
        self,
        vectors: VectorSet,
        dut: Any,
        clock: Any,
        *,
        prefix: str = "s_axis",
        names: Names | None = None,
        stall: float = 0.2,
        seed: int = 1,
        long_pause: int = LONG_PAUSE_CYCLES,
    ) -> None:
        self._long_pause = long_pause
        self._vectors, self._edge = vectors, RisingEdge(clock)
        self._widths = signal_widths(vectors.input_layout)
        self._port = Port.of(dut, prefix, names or {}, self._widths, stall, seed)
        SOURCES[clock] = self._port
        self.stop()

    def stop(self) -> None:
        self._port.signals["tvalid"].value = 0

    def _present(self, word: int) -> None:
        for role, width in self._widths.items():
            if role in self._port.signals:
                self._port.signals[role].value = word & ((1 << width) - 1)
            word >>= width

    async def _rest(self) -> None:
        """It counts only while the sink does not rest, so that the core runs empty."""
        self._port.signals["tvalid"].value, left = 0, self._long_pause
        with RESTS.of("source"):
            while left:
                await self._edge
                left -= "sink" not in RESTS.sides

    async def send(self, time_out: int = IDLE_CYCLES) -> None:
        """Every word. Fails if the core leaves one waiting for ``time_out`` clocks."""
        port, valid = self._port, self._port.signals["tvalid"]
        chunks = hex_chunks(self._vectors.input_layout, self._vectors.input)
        rests_at = port.rests_at(self._vectors.input.lengths, self._long_pause, sink=False)
        await self._edge  # straight after a reset, the next is the first that AXI4-Stream allows
        for index, line in enumerate(line for chunk in chunks for line in chunk.split()):
            if index in rests_at:
                await self._rest()
            while index and port.stalls():
                valid.value = 0
                self._present(port.rng.getrandbits(sum(self._widths.values())))
                await self._edge
            valid.value = 1
            self._present(int(line, 16))
            waited = 0
            while waited < time_out:
                await self._edge
                if port.is_high("tready"):
                    break
                waited += not RESTS.sides
            else:
                raise AssertionError(f"input word {index} was not taken in {time_out:,} clocks")
        valid.value = 0
