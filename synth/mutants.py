"""Draw faults of the kinds that Yosys's ``mutate`` makes, and put them all into one design.

``mutate -list`` spreads its picks over names and source lines. This draw is uniform over the same
list: each bit of each port of each cell, in each mode.
"""

import itertools
import random
from bisect import bisect
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from goldcell.errors import InputError
from goldcell.synth.netlist import NETLIST, TAPS, Netlist, Pin
from goldcell.synth.yosys import run_script

MUTATED = "mutated.il"
SELECT = "mutant_{}"
"""The input that switches on the mutant of this number."""

_MODES = {
    "inv": "inverted",
    "const0": "stuck at 0",
    "const1": "stuck at 1",
    "cnot0": "inverted while bit {} is 0",
    "cnot1": "inverted while bit {} is 1",
}
# A fault in a clock is one of timing. The other pins are idle on a read port with no register.
_SPARED_PORTS = ("CLK", "RD_CLK", "WR_CLK", "RD_EN", "RD_ARST", "RD_SRST")
_TRIES_PER_MUTANT = 100


@dataclass(frozen=True)
class Mutant:
    pin: Pin
    mode: str
    control_bit: int | None = None
    """The other bit of the same port, for the two ``cnot`` modes."""


class Place(TypedDict):
    """Enough to find a fault in the Verilog, and in the source that the Verilog came from."""

    pin: str
    """The cell's type, port and bit."""
    change: str
    signal: str | None
    """The signal on that pin."""
    feeds: str | None
    """The nearest signal downstream that has a name in the Amaranth source."""
    line: int | None
    """In the file of `goldcell verilog` with the same keys."""
    text: str | None


def _changes_something(netlist: Netlist, mutant: Mutant) -> bool:
    pin = mutant.pin
    if mutant.control_bit is None:
        return mutant.mode != f"const{netlist.net(pin)}"
    control = netlist.net(Pin(pin.cell, pin.port, mutant.control_bit))
    return mutant.control_bit != pin.bit and isinstance(control, int)


def draw_mutants(netlist: Netlist, count: int, seed: int) -> list[Mutant]:
    """Distinct ones, and fewer than ``count`` only if the design has no more."""
    ports = [
        (name, port, len(bits))
        for name, cell in netlist.cells.items()
        for port, bits in cell["connections"].items()
        if port not in _SPARED_PORTS
    ]
    if not ports:
        raise InputError(f"{netlist.top} has no logic to mutate")
    ends = list(itertools.accumulate(width for _, _, width in ports))
    draw, modes = random.Random(seed), list(_MODES)

    def below(limit: int) -> int:
        return int(draw.random() * limit)  # the one method whose sequence Python promises

    drawn: dict[tuple[Pin, str], Mutant] = {}
    for _ in range(count * _TRIES_PER_MUTANT):
        cell, port, width = ports[bisect(ends, below(ends[-1]))]
        pin, mode = Pin(cell, port, below(width)), modes[below(len(modes))]
        mutant = Mutant(pin, mode, below(width) if mode.startswith("cnot") else None)
        if _changes_something(netlist, mutant):
            drawn.setdefault((pin, mode), mutant)
        if len(drawn) == count:
            break
    return list(drawn.values())


def draw_handshake_faults(netlist: Netlist, count: int, seed: int) -> list[Mutant]:
    """A gate or a register that no longer heeds a valid or a ready: that pin is stuck."""
    draw = random.Random(seed)
    faults = [Mutant(pin, f"const{n}") for pin in netlist.handshake_pins() for n in (0, 1)]
    return sorted(faults, key=lambda _: draw.random())[:count]


def describe(netlist: Netlist, mutant: Mutant) -> Place:
    pin = mutant.pin
    line, text = netlist.source_of(pin.cell)
    return {
        "pin": f"{netlist.cells[pin.cell]['type'].lstrip('$')}.{pin.port}[{pin.bit}]",
        "change": _MODES[mutant.mode].format(mutant.control_bit),
        "signal": netlist.name_at(pin),
        "feeds": netlist.name_after(pin),
        "line": line,
        "text": text,
    }


def _command(top: str, number: int, mutant: Mutant) -> str:
    pin, control = mutant.pin, mutant.control_bit
    return (
        f"mutate -ctrl {SELECT.format(number)} 1 1 -mode {mutant.mode} -module {top} "
        f"-cell {pin.cell} -port {pin.port} -portbit {pin.bit}"
        + ("" if control is None else f" -ctrlbit {control}")
    )


def switched_verilog(making: list[str], folder: Path) -> str:
    """The design that a script makes. Leaves it in ``folder`` as ``MUTATED``, for the prover."""
    script = [
        *making,
        "pmuxtree",  # a fault may choose two arms of a case, which a simulator would refuse
        f"write_rtlil {MUTATED}",
        # A word with one bit that depends on another looks like a loop, and simulates slowly.
        f"opt_expr -keepdc; splitnets -driver -format __ w:* {TAPS} %d; opt_clean -purge",
        "write_verilog -noattr mutated.v",
    ]
    run_script(script, folder)
    return (folder / "mutated.v").read_text()


def mutated_verilog(netlist: Netlist, mutants: list[Mutant]) -> str:
    """The design with a ``SELECT`` input for each mutant."""
    commands = (_command(netlist.top, number, mutant) for number, mutant in enumerate(mutants))
    return switched_verilog([f"read_rtlil {NETLIST}", *commands], netlist.folder)
