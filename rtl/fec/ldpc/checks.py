"""The checks: from the posteriors that a layer reads to the totals that it writes back.

The state of a lane's checks goes round a ring of ``phases`` registers, so each phase meets its own
check. A check is stored as two magnitudes and the index of its least input, and an edge as a sign.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from goldcell.refmodel.fec.ldpc.config import DENSE_DEGREE, Arithmetic
from goldcell.rtl.fec.ldpc.check_rules import Lanes, magnitudes_of, ranks_kept
from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.fec.ldpc.slots import Timeline
from goldcell.rtl.lib.storage import (
    DeepRam,
    Ram,
    delay_line,
    delayed,
    delayed_lanes,
    selected,
    split,
    wire,
)

_FLAGS_PER_GATE = 12


class Update(NamedTuple):
    totals: Lanes
    """At time ``total``, and not yet saturated."""
    group: Value
    """At time ``message``."""
    unsettled: Value
    """A check failed or a sign changed, at time ``store`` or before."""


def _plus(value: Value, ones: Value, negative: Value) -> Value:
    """``value`` plus a message in ones' complement, in one carry chain of ``value``'s width."""
    operand = Cat(negative, ones, negative.replicate(len(value) - len(ones)))
    return (Cat(negative, value) + operand)[1:-1]


class Checks:
    def __init__(
        self, m: Module, geometry: Geometry, line: Timeline, arithmetic: Arithmetic
    ) -> None:
        self._m, self._line, self._arithmetic = m, line, arithmetic
        self._lanes, self._phases, self._times = geometry.lanes, geometry.phases, geometry.times
        self._bits = arithmetic.message_bits - 1
        self._index_bits = len(line.at("index", 0))
        self._edge_bits = len(line.at("edge", 1))
        lanes, phases = self._lanes, self._phases
        self._check_bits = 2 * self._bits + self._index_bits
        self._stored = Ram(m, "checks", lanes * self._check_bits, geometry.layers * phases)
        self._signs = DeepRam(m, "signs", lanes, geometry.edges * phases)
        # Between the read side and the write side: what an update needs, and what a message needs.
        depth, tag_bits = 2 * geometry.degree * phases, len(line.at("group", 0)) + 1
        self._values = Ram(m, "values", lanes * (arithmetic.posterior_bits + 1) + tag_bits, depth)
        self._inputs = Ram(m, "inputs", lanes + self._edge_bits, depth)

    def _message_size(self, check: Value, index: Value) -> Value:
        bits = self._bits
        return Mux(check[2 * bits :] == index, check[bits : 2 * bits], check[:bits])

    def _masked(self, time: int) -> Value:
        return self._line.at("masked", time)

    def _sent(self, seen: Lanes) -> Lanes:
        """Each posterior less the old message, at time ``sent``."""
        m, line, time = self._m, self._line, self._times.seen - 4
        stored = self._stored.read(line.address(line.at("layer", time), time, "check_address"))
        checks = split(delayed(m, stored, "old"), self._lanes)
        signs = self._signs.read(line.address(line.at("edge", time - 1), time - 1, "sign_address"))
        time += 3
        indices, fresh = line.in_lanes("index", time), line.in_lanes("fresh", time)
        negated = []
        for lane, check in enumerate(checks):
            size, negative = self._message_size(check, indices[lane]), ~signs[lane]
            none = fresh[lane] | (self._masked(time) if lane == 0 else 0)
            negated.append(Mux(none, 0, Cat(size ^ negative.replicate(self._bits), negative)))
        negated = delayed_lanes(m, negated, "negated")
        sent = [_plus(Cat(x, x[-1]), r[:-1], r[-1]) for x, r in zip(seen, negated, strict=True)]
        return delayed_lanes(m, sent, "sent")

    def _buffer(self, sent: Lanes, old_signs: Value) -> None:
        line, time = self._line, self._times.sent
        entry = Cat(line.at("layer", time - 1)[0], line.at("index", time - 1))
        address = line.address(entry, time - 1, "buffer_address")
        # The posterior's sign stands in for the top bit, which follows from it and the next two.
        values = Cat(Cat(x[:-1], sign) for x, sign in zip(sent, old_signs, strict=True))
        tag = Cat(self._masked(time), line.at("group", time))
        self._values.write(address, Cat(values, tag), line.at("updates", time))
        signs = Cat(x[-1] for x in sent)
        self._inputs.write(address, Cat(signs, line.at("edge", time)), line.at("checks", time))

    def _rank(self, sent: Lanes, old_signs: Value) -> tuple[list[Lanes], Lanes, Value, Value]:
        """At time ``ranked``: the least magnitudes, the least's index, and both parities."""
        m, line, times, bits = self._m, self._line, self._times, self._bits
        full, inputs = Const((1 << bits) - 1, bits), []
        checks = line.in_lanes("checks", times.sent)
        for lane, x in enumerate(sent):
            sign = x[-1]
            # The most negative value of a message's width is too large as well.
            large = (x[bits:-1] != sign.replicate(len(x) - 1 - bits)) | (sign & (x[:bits] == 0))
            size = Cat(x[bit] ^ (sign & x[:bit].any()) for bit in range(bits))
            counts = checks[lane] & ~(self._masked(times.sent) & (lane == 0))
            size = Mux(large | ~counts, full, size)
            inputs.append(Cat(size, Mux(counts, Cat(sign, old_signs[lane]), 0)))
        inputs = delayed_lanes(m, inputs, "size")

        kept = ranks_kept(self._arithmetic)
        width = kept * bits + self._index_bits + 2
        state = Signal(self._lanes * width, name="ranked", reset_less=True)
        empty = Cat([Const((1 << kept * bits) - 1, width)] * self._lanes)
        returning = wire(
            m, selected(line.in_lanes("last", times.ranked), empty, state), "returning"
        )
        returning = delay_line(m, returning, "ranking", self._phases - 1)
        indices, lanes = line.in_lanes("index", times.size), []
        for lane, before in enumerate(split(returning, self._lanes)):
            given, index = inputs[lane], indices[lane]
            size, ranks = given[:bits], split(before[: kept * bits], kept)
            below = [wire(m, size < x, f"lane{lane}_below{n}") for n, x in enumerate(ranks)]
            after = [Mux(below[0], size, ranks[0])]
            for n in range(1, kept):
                after.append(Mux(below[n - 1], ranks[n - 1], Mux(below[n], size, ranks[n])))
            least_index = Mux(below[0], index, before[kept * bits : -2])
            lanes.append(Cat(*after, least_index, before[-2:] ^ given[bits:]))
        m.d.sync += state.eq(Cat(lanes))
        states = split(state, self._lanes)
        return (
            [[lane[n * bits : (n + 1) * bits] for lane in states] for n in range(kept)],
            [lane[kept * bits : -2] for lane in states],
            Cat(lane[-2] for lane in states),
            Cat(lane[-1] for lane in states),
        )

    def _ring(self, ranks: list[Lanes], indices: Lanes, parity: Value) -> tuple[Lanes, Value]:
        """The new checks and their parities, at time ``ring`` of each of a layer's writes."""
        m, line, times = self._m, self._line, self._times
        wait = times.found - times.ranked
        line.add("dense", line.at("index", 0) >= DENSE_DEGREE - 1)
        sizes = magnitudes_of(
            m, self._arithmetic, ranks, lambda n: line.in_lanes("dense", times.ranked + n)
        )
        indices = delayed_lanes(m, indices, "least_index", wait)
        found = wire(m, Cat(map(Cat, *sizes, indices, delayed(m, parity, "parity", wait))), "found")
        ring = Signal(len(found), name="ring", reset_less=True)
        returning = delay_line(m, ring, "circling", self._phases - 1)
        m.d.sync += ring.eq(selected(line.in_lanes("last", times.found), found, returning))
        checks = [lane[:-1] for lane in split(ring, self._lanes)]
        address = line.address(line.at("write_layer", times.found), times.found, "layer_address")
        self._stored.write(address, Cat(checks), line.at("write_last", times.ring))
        return checks, Cat(lane[-1] for lane in split(ring, self._lanes))

    def _totals(self, checks: Lanes, parity: Value) -> tuple[Lanes, Value, Value]:
        """The totals, their group, and which of them changed a sign."""
        m, line, lanes, time = self._m, self._line, self._lanes, self._times.ring
        entry = Cat(line.at("write_layer", time - 3)[0], line.at("write_index", time - 3))
        address = line.address(entry, time - 3, "buffered_address")
        buffered = delayed(m, self._values.read(address), "buffered")
        inputs = delayed(m, self._inputs.read(address), "buffered_inputs")
        end = lanes * (self._arithmetic.posterior_bits + 1)
        values, masked, group = split(buffered[:end], lanes), buffered[end], buffered[end + 1 :]

        signs = [wire(m, inputs[n] ^ parity[n], f"new_sign{n}") for n in range(lanes)]
        messages, widened = [], []
        indices = line.in_lanes("write_index", time)
        for lane, (check, value) in enumerate(zip(checks, values, strict=True)):
            size = self._message_size(check, indices[lane])
            message = Cat(size ^ signs[lane].replicate(self._bits), signs[lane])
            messages.append(Mux(masked, 0, message) if lane == 0 else message)
            top = (value[-1] & (value[-2] | value[-3])) | (value[-2] & value[-3])
            widened.append(Cat(value[:-1], top))
        messages, widened = delayed_lanes(m, messages, "new"), delayed_lanes(m, widened, "value")
        self._signs.write(
            line.address(inputs[lanes:], time, "new_sign_address"),
            Cat(message[-1] for message in messages),
            line.at("writes", time + 1),
        )
        totals = [_plus(x, r[:-1], r[-1]) for x, r in zip(widened, messages, strict=True)]
        totals = delayed_lanes(m, totals, "total")
        old_signs = delayed(m, Cat(value[-1] for value in values), "old_sign", 2)
        return (
            totals,
            delayed(m, group, "group"),
            Cat(x[-1] ^ old_signs[n] for n, x in enumerate(totals)),
        )

    def _any(self, flags: Value, counts: Value, name: str) -> Value:
        flags = wire(self._m, flags, f"{name}_lanes")
        parts = (
            flags[n : n + _FLAGS_PER_GATE].any() for n in range(0, len(flags), _FLAGS_PER_GATE)
        )
        return delayed(self._m, Mux(counts, Cat(parts), 0), name).any()

    def update(self, seen: Lanes) -> Update:
        line, times = self._line, self._times
        sent, old_signs = self._sent(seen), delayed(self._m, Cat(x[-1] for x in seen), "sign")
        self._buffer(sent, old_signs)
        ranks, indices, parity, syndrome = self._rank(sent, old_signs)
        totals, group, changed = self._totals(*self._ring(ranks, indices, parity))
        ends = line.at("last", times.ranked) & line.at("checks", times.ranked)
        unsettled = self._any(syndrome, ends, "failed") | self._any(
            changed, line.at("writes", times.total), "flipped"
        )
        return Update(totals, group, unsettled)
