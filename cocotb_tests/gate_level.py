"""Play vectors into a gate netlist at full throughput, and judge what comes out."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from goldcell.cocotb_tests.mapped.beats import Framing, OutputReader, Record, input_beats, row_bytes
from goldcell.cocotb_tests.mapped.ports import Port, Ports, Shape
from goldcell.cocotb_tests.mapped.wiring import Levels, Wiring, asserted, mask_of
from goldcell.errors import InputError
from goldcell.synth.power.circuit import NO_NETS, Circuit, Window
from goldcell.synth.power.kernel import Index
from goldcell.synth.power.netlist import Netlist, Nets
from goldcell.vectors.judge.comparison import judge
from goldcell.vectors.judge.comparison_rules import TLAST, Comparison, frame_lengths
from goldcell.vectors.judge.word_table import last_words
from goldcell.vectors.sets.vector_set import VectorSet

_IDLE_CYCLES = 256
_CYCLES_PER_NOTE = 4096


def ports_of(netlist: Netlist, top: str) -> Ports:
    """Each as a plain vector."""

    def vector(width: int) -> Shape:
        return Shape.array(range(width - 1, -1, -1), Shape("logic"), True)

    found = netlist.ports.items()
    return Ports(top, [Port(name, x.is_input, vector(len(x.nets))) for name, x in found])


def _nets_of(ports: Ports, netlist: Netlist) -> Nets:
    """Of each bit in the row of ports. GHDL gives a record's members a port each."""
    by_name = {name.lower(): port.nets for name, port in netlist.ports.items()}
    by_name |= {name: port.nets for name, port in netlist.ports.items()}

    def nets(name: str, shape: Shape) -> list[int]:
        if len(whole := by_name.get(name) or by_name.get(name.lower(), [])) == shape.width:
            return whole
        if shape.kind != "record":
            raise InputError(f"the netlist has no port {name} of {shape.width} bits; wrap the core")
        return [net for key, part in shape.parts[::-1] for net in nets(f"{name}_{key}", part)]

    return np.array([net for port in ports for net in nets(port.name, port.shape)])


def _holds(levels: Levels) -> Callable[[int], bool]:
    mask, value = mask_of(levels), asserted(levels)
    return lambda row: row & mask == value


class GatePlayer:
    """The input comes round again and again, so that a count can leave out the latency."""

    def __init__(
        self,
        circuit: Circuit,
        wiring: Wiring,
        vector_set: VectorSet,
        rules: Comparison,
        idle_limit: int,
    ) -> None:
        self._circuit, self._wiring, self._vectors, self._rules = circuit, wiring, vector_set, rules
        self._idle_limit = wiring.map.control.time_out or idle_limit
        self._reader = OutputReader(wiring, vector_set.expected, frame_lengths(vector_set, rules))
        self._nets, self._size = _nets_of(wiring.ports, circuit.netlist), row_bytes(wiring)
        self._inputs = self._nets[: wiring.ports.input_width].astype(np.uint32)
        self._clocks = self._inputs[[clock.bits[0] for clock in wiring.surroundings.clocks]]
        self._ready = wiring.at_rest ^ mask_of(wiring.output.signals["ready"])
        self._driven, self._edges, self._cycles = 0, self._clock_edges(), 0
        self._beats, self._statuses = list[int](), list[int]()
        self.input_words, self.words = vector_set.input.words, int(self._reader.framing.words.sum())

    def _clock_edges(self) -> Iterator[tuple[Index, list[bool]]]:
        """The clocks' nets that flip next, and whether each clock then rises."""
        halves, now = [period // 2 for period in self._wiring.periods_ps], 0
        while True:
            now += min(half - now % half for half in halves)
            flips = self._clocks[[now % half == 0 for half in halves]]
            yield flips, [now % (2 * half) == half for half in halves]

    def _row(self) -> int:
        bits = np.packbits(self._circuit.values[self._nets], bitorder="little")
        return int.from_bytes(bits.tobytes(), "little")

    def _step(self, clocks: Index, inputs: int) -> None:
        flips = NO_NETS
        if changed := inputs ^ self._driven:
            bits = np.frombuffer(changed.to_bytes(self._size, "little"), np.uint8)
            flips = self._inputs[np.flatnonzero(np.unpackbits(bits, bitorder="little"))]
        self._circuit.advance(clocks, flips)
        self._driven = inputs

    def _hold(self, inputs: int, cycles: int) -> None:
        """For so many cycles of the slowest clock."""
        slowest = int(np.argmax(self._wiring.periods_ps))
        self._step(NO_NETS, inputs)
        while cycles:
            clocks, rises = next(self._edges)
            self._step(clocks, inputs)
            cycles -= rises[slowest]
            self._cycles += rises[self._wiring.output.clock]

    def _offers(self) -> Iterator[tuple[int, bool, int]]:
        """The inputs for each beat and each clock of a gap, whether it is a beat, and its round."""
        wiring, side = self._wiring, self._wiring.map.input
        wires, valid = wiring.input, mask_of(wiring.input.signals["valid"])
        markers = mask_of([*wires.signals["first"], *wires.signals["last"], *wires.keep])
        fields = mask_of(b for x in (*wires.data, *wires.user) for lane in x.lanes for b in lane)
        rest = self._ready & ~(markers | fields)
        rows = [
            rest | int.from_bytes(x, "little") for x in input_beats(wiring, self._vectors.input)
        ]
        rows += [self._ready] * side.flush
        ends = last_words(Framing(self._vectors.input.lengths, side).beats).tolist()
        ends += [0] * side.flush
        yield self._ready, False, 0
        for turn in itertools.count():
            for row, is_end in zip(rows, ends, strict=True):
                yield row ^ valid, True, turn
                for _ in range(max(side.word_gap, side.frame_gap * is_end)):
                    yield row & ~markers | self._ready & markers, False, turn

    def _record(self, rows: list[int]) -> Record:
        content = b"".join(row.to_bytes(self._size, "little") for row in rows)
        known = np.frombuffer(content, np.uint8).reshape(-1, self._size)
        return Record(known, np.zeros_like(known))

    def _check(self, stopped: bool) -> None:
        framing = self._reader.framing
        beats = self._record(self._beats[: framing.ends[-1]])
        table = self._reader.table(beats, self._record(self._statuses[: len(framing.ends)]))
        found = judge(self._vectors, table, self._rules, complete=not stopped)
        markers = ["first"] if TLAST in self._rules.ignore else ["first", "last"]
        faults = [*found.failures, *self._reader.wrong_markers(beats, markers)]
        faults += [f"its output stops after {len(self._beats):,} beats"] * stopped
        if faults:
            raise InputError(
                f"the netlist of {self._wiring.ports.top} differs from the model, so its energy "
                f"would mislead: {faults[0]}; `goldcell cosim` shows whether the source does too"
            )

    def play(self, announce: Callable[[str], None], checked: bool = True) -> Window:
        """From the first output beat to its return. Refuses a netlist whose output is wrong."""
        wiring, control, framing = self._wiring, self._wiring.map.control, self._reader.framing
        self._hold(wiring.at_rest ^ mask_of(wiring.reset), control.reset_cycles)
        self._hold(wiring.at_rest, control.wait_after_reset)
        takes = _holds(wiring.input.signals["ready"])
        gives, strobes = (_holds(x.signals["valid"]) for x in (wiring.output, wiring.status))
        total, skip, offers = int(framing.ends[-1]), wiring.map.output.skip, self._offers()
        statuses = len(framing.ends) * bool(wiring.status.signals["valid"])
        limit = self._idle_limit
        (inputs, offering, _), marks, silence = next(offers), list[Window](), 0
        while (len(marks) < 2 or len(self._statuses) < statuses) and silence < limit:
            clocks, rises = next(self._edges)
            row = self._row() if any(rises) else 0
            if rises[wiring.input.clock] and (not offering or takes(row)):
                inputs, offering, turn = next(offers)
                if turn < 2:  # a core may take input for ever, and give nothing
                    silence = 0
            if rises[wiring.status.clock] and statuses and strobes(row):
                self._statuses.append(row)
            if rises[wiring.output.clock]:
                self._cycles, silence = self._cycles + 1, silence + 1
                if gives(row) and (skip := skip - 1) < 0:
                    if len(self._beats) in (0, total):
                        marks.append(self._circuit.so_far(self._cycles))
                    self._beats.append(row)
                    if len(marks) < 2:
                        silence = 0
                if self._cycles % _CYCLES_PER_NOTE == 0:
                    announce(f"simulating the gates: {min(100 * len(self._beats) // total, 99)} %")
            self._step(clocks, inputs)
        if checked or silence >= limit:
            self._check(stopped=silence >= limit)
        return marks[1] - marks[0]

    def rest(self, busy_cycles: int) -> Window:
        """With no more input, once the core is still or has had time to finish its work."""
        wiring, valid = self._wiring, self._wiring.output.signals["valid"]
        offer = mask_of(wiring.input.signals["valid"])
        inputs = self._driven & ~offer | self._ready & offer
        silence = 0
        for _ in range(0, self._idle_limit + 1, _IDLE_CYCLES):
            before = self._circuit.so_far(self._cycles)
            self._hold(inputs, _IDLE_CYCLES)
            seen = self._circuit.so_far(self._cycles) - before
            gave = valid and (
                seen.toggles[self._nets[[*valid]]].any() or _holds(valid)(self._row())
            )
            silence = 0 if gave else silence + _IDLE_CYCLES
            is_still = seen.toggles.sum() == seen.toggles[self._clocks].sum()
            if is_still or silence >= busy_cycles + 2 * _IDLE_CYCLES:
                break
        return seen
