"""In one lane: what a bit sends to a check, and how the check's answer updates it."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.rtl.fec.ldpc.geometry import Geometry
from goldcell.rtl.lib.storage import delayed, register_behind, wire
from goldcell.rtl.verilog import noted


def check_layout(geometry: Geometry) -> data.StructLayout:
    """All the magnitudes that a check sends. ``index`` is that of its least input."""
    arithmetic = geometry.arithmetic
    sizes = {"to_least": arithmetic.magnitude_limit, "to_rest": arithmetic.rest_limit}
    fields = {name: range(limit + 1) for name, limit in sizes.items()}
    return data.StructLayout(fields | {"index": range(geometry.degree)})


def sent_layout(geometry: Geometry) -> data.StructLayout:
    """A posterior less its old message, and that posterior's sign, as they wait for the update.

    If messages are narrower than posteriors, the value's top bit follows from the others.
    """
    arithmetic = geometry.arithmetic
    bits = arithmetic.posterior_bits + (arithmetic.message_bits == arithmetic.posterior_bits)
    return data.StructLayout({"value": bits, "was_negative": 1})


def widened(geometry: Geometry, sent: Value) -> Value:
    """The whole value of a word of :func:`sent_layout`."""
    value, sign = sent[:-1], sent[-1]
    if len(value) > geometry.arithmetic.posterior_bits:
        return value
    return Cat(value, (sign & (value[-1] | value[-2])) | (value[-1] & value[-2]))


def _message(check: Any, index: Value, negative: Value) -> Value:
    """In ones' complement."""
    size = Mux(check.index == index, check.to_least, check.to_rest)
    return Cat(size ^ negative.replicate(len(size)), negative)


def _plus(value: Value, message: Value) -> Value:
    """In one carry chain of ``value``'s width: the message's sign is the carry in."""
    negative = message[-1]
    operand = Cat(negative, message, negative.replicate(len(value) - len(message)))
    return (Cat(negative, value) + operand)[1:-1]


def _is_at_limit(value: Value) -> Value:
    return value[:-1] == (~value[-1]).replicate(len(value) - 1)


class Extrinsic(wiring.Component):
    """A posterior less the message that its check last sent, two clocks later.

    A saturated posterior is final, and keeps its value.
    """

    def __init__(self, geometry: Geometry) -> None:
        bits = geometry.arithmetic.posterior_bits
        super().__init__(
            {
                "posterior": In(bits),
                "check": In(check_layout(geometry)),
                "old_sign": In(1),
                "index": In(range(geometry.degree)),
                "fresh": In(1),
                "sent": Out(bits + 1),
                "was_negative": Out(1),
            }
        )
        noted(self.fresh, "there is no old message")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        keeps = wire(m, self.fresh | _is_at_limit(self.posterior), "keeps")
        negated = _message(self.check, self.index, ~self.old_sign)
        negated, seen = (
            delayed(m, Mux(keeps, 0, negated), "negated"),
            delayed(m, self.posterior, "seen"),
        )
        m.d.sync += register_behind(m, self.sent).eq(_plus(Cat(seen, seen[-1]), negated))
        m.d.sync += register_behind(m, self.was_negative).eq(seen[-1])
        return m


class Update(wiring.Component):
    """Adds a check's new message to what the bit sent, unless that has saturated.

    The message's sign and `flips` follow a clock later. Then, or when a value is loaded, the
    posterior's register takes its new value.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "sent": In(sent_layout(geometry)),
                "check": In(check_layout(geometry)),
                "negative": In(1),
                "index": In(range(geometry.degree)),
                "gap": In(1),
                "loads": In(1),
                "loaded": In(geometry.arithmetic.posterior_bits),
                "new_sign": Out(1),
                "posterior": Out(geometry.arithmetic.posterior_bits),
                "flips": Out(1),
            }
        )
        noted(self.gap, "this is no edge of the code")

    def elaborate(self, platform: Any) -> Module:
        m, bits, sign = Module(), len(self.posterior), self.sent.was_negative
        value = wire(m, widened(self._geometry, self.sent.as_value()), "widened")
        is_final = wire(m, (value[-1] ^ value[-2]) | _is_at_limit(value[:-1]), "is_final")
        message = _message(self.check, self.index, self.negative)
        message = delayed(m, Mux(is_final | self.gap, 0, message), "message")
        total = wire(m, _plus(delayed(m, value, "value"), message), "total")
        # Saturation and loading share one table for each bit, and the register's own reset.
        is_high = wire(m, ~total[-1] & total[-2], "is_high")
        is_low = wire(m, total[-1] & ~total[-2] & ~self.loads, "is_low")
        low_bits = Mux(self.loads, self.loaded[:-1], total[:-2] | is_high.replicate(bits - 1))
        top_bit = Mux(self.loads, self.loaded[-1], total[-1])
        m.d.sync += register_behind(m, self.posterior).eq(Cat(Mux(is_low, 0, low_bits), top_bit))
        m.d.comb += [
            self.new_sign.eq(message[-1]),
            self.flips.eq(total[-1] ^ delayed(m, sign, "was_negative")),
        ]
        return m
