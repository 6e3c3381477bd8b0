"""From the input port's words to the LLRs of one trellis step at a time."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.lib.axis import stream_of, words_of
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.storage import register_behind, split, wire
from goldcell.rtl.verilog import noted


def shared_signs(config: ViterbiConfig) -> list[int]:
    """What the branch costs apply. A sign that differs between the rates is applied here."""
    return [max(signs) for signs in zip(*map(config.signs_at, config.rates), strict=True)]


def _negations(config: ViterbiConfig) -> list[int]:
    """For each rate, a bit for each generator whose LLRs are negated here."""
    shared = shared_signs(config)
    return [_as_number(np.less(config.signs_at(rate), shared)) for rate in config.rates]


def _as_number(flags: Iterable[Any]) -> int:
    return sum(int(flag) << place for place, flag in enumerate(flags))


def step_llrs(config: ViterbiConfig) -> data.ArrayLayout:
    """Negated, the most negative LLR needs another bit."""
    width = max(config.llr_bits + any(_negations(config)), 2)
    return data.ArrayLayout(signed(width), len(config.taps))


class _Handshake(NamedTuple):
    free: Value
    has_word: Value
    steps: Signal
    consumes: Signal
    ends: Signal


def _from_pairs(
    m: Module, word: Sequence[Signal], sent: Sequence[Value], handshake: _Handshake
) -> tuple[list[Value], Value]:
    """A step's LLRs for two generators, and whether the one spare LLR is enough for it."""
    free, has_word, steps, consumes, ends = handshake
    spare = noted(Signal.like(word[0], name="spare"), "left over from the word before")
    has_spare = Signal()
    both = wire(m, sent[0] & sent[1], "needs_both")
    spare_serves = wire(m, has_spare & ~both, "spare_serves")
    word_serves = has_word & (has_spare | ~both | (len(word) == 2))
    m.d.comb += steps.eq(free & (spare_serves | word_serves))
    m.d.comb += consumes.eq(free & has_word & ~spare_serves)
    with m.If(consumes):
        m.d.sync += spare.eq(word[-1])
    with m.If(steps | consumes):
        m.d.sync += has_spare.eq(has_spare ^ (steps & ~both) ^ (consumes & (len(word) == 1)))
    with m.If(ends):
        m.d.sync += has_spare.eq(0)
    first = wire(m, Mux(has_spare, spare, word[0]), "oldest_llr")
    return [first, Mux(both, Mux(has_spare, word[0], word[-1]), first)], spare_serves


def _from_window(
    m: Module, word: Sequence[Signal], sent: Sequence[Value], handshake: _Handshake
) -> tuple[list[Value], Value]:
    """The same for more generators, from a window of the LLRs before the word and those in it."""
    free, has_word, steps, consumes, ends = handshake
    kept, width = len(sent) - 1, len(sent).bit_length()
    earlier = [Signal.like(word[0], name=f"earlier_llr{n}") for n in range(kept)]
    spares = noted(
        Signal(range(kept + 1), name="spares"), "how many of the last of those are unused"
    )
    needed = wire(m, sum(sent[1:], sent[0]), "needed", width)
    spares_serve = wire(m, spares.any() & (spares >= needed), "spares_serve")
    word_serves = wire(m, has_word & (spares + len(word) >= needed), "word_serves")
    m.d.comb += steps.eq(free & (spares_serve | word_serves))
    m.d.comb += consumes.eq(free & has_word & ~spares_serve)
    window = [*earlier, *word]
    with m.If(consumes):
        m.d.sync += [held.eq(llr) for held, llr in zip(earlier, window[len(word) :], strict=True)]
    m.d.sync += spares.eq(spares + Mux(consumes, len(word), 0) - Mux(steps, needed, 0))
    with m.If(ends):
        m.d.sync += spares.eq(0)
    llrs: list[Value] = []
    for n in range(len(sent)):
        place = wire(m, sum(sent[:n], kept - spares), f"place{n}", (kept + n).bit_length())
        llr = Signal(word[0].shape(), name=f"chosen_llr{n}")
        m.d.comb += llr.eq(window[0])
        for number, candidate in enumerate(window[1 : kept + n + 1], 1):
            with m.If(place == number):
                m.d.comb += llr.eq(candidate)
        llrs.append(llr)
    return llrs, spares_serve


class Depuncturer(wiring.Component):
    """Gives the LLRs of one trellis step at a time, with 0 for one that was not sent.

    After a frame's last step it gives one more word, which has "ends" set and no LLRs.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        steps = stream_of(llr=step_llrs(config), ends=1)
        super().__init__({"i": In(words_of(config.input_layout)), "o": Out(steps)})

    def _by_rate(self, m: Module, rate: Value, table: Sequence[int], name: str) -> Value:
        """A bit for each generator. An unknown rate is taken as the first."""
        width = len(self._config.taps)
        if len(set(table)) == 1:
            return Const(table[0], width)
        padded = [*table, *[table[0]] * ((1 << len(rate)) - len(table))]
        return wire(m, table_entry(rate, padded), name, width)

    def _sent(self, m: Module, rate: Value, steps: Value, ends: Value) -> list[Value]:
        """For each generator, whether the next step has an LLR."""
        config = self._config
        columns = [[*map(_as_number, config.patterns[name].mask)] for name in config.rates]
        first = self._by_rate(m, rate, [own[0] for own in columns], "sent_first")
        if (period := max(map(len, columns))) == 1:
            return list(first)
        phase = noted(Signal(range(period), name="phase"), "in the puncturing pattern")
        # A frame's rate is known only with its first word, which is too late for a register.
        is_known = isinstance(first, Const)
        sent = Signal(len(first), name="sent", init=columns[0][0], reset_less=not is_known)
        noted(sent, "which LLRs of the next step were sent")
        with m.If(steps | ends):
            m.d.sync += [phase.eq(0), sent.eq(columns[0][0])]
        with m.If(steps):
            for number, own in enumerate(columns):
                chosen = rate == number
                if number == 0 and len(columns) < 1 << len(rate):
                    chosen |= rate >= len(columns)
                for place, column in enumerate(own[1:]):
                    with m.If(chosen & (phase == place)):
                        m.d.sync += [phase.eq(place + 1), sent.eq(column)]
        return list(sent if is_known else wire(m, Mux(phase == 0, first, sent), "sent_now"))

    def _signed(self, m: Module, rate: Value, llrs: Sequence[Value]) -> list[Value]:
        table = _negations(self._config)
        inverted, result = self._by_rate(m, rate, table, "inverted"), list(llrs)
        for n, llr in enumerate(llrs):
            if any(entry >> n & 1 for entry in table):
                as_sent = wire(m, llr, f"sent_llr{n}")
                result[n] = Mux(inverted[n], -as_sent, as_sent)
        return result

    def elaborate(self, platform: Any) -> Module:
        m, config, i, o = Module(), self._config, self.i, self.o
        lanes = split(Value.cast(i.payload.data), config.lanes)
        shape = signed(max(config.llr_bits, 2))
        word = [Signal(shape, name=f"word_llr{n}", reset_less=True) for n in range(len(lanes))]
        rate = Signal(config.input_layout.tuser_width, reset_less=True)
        full = noted(Signal(name="full"), "the input register holds a word")
        last = Signal(reset_less=True)
        drained = noted(Signal(name="drained"), "the frame's last word is used up")
        steps = Signal()
        ends = Signal()
        consumes = noted(Signal(name="consumes"), "the word's last LLR is used, or kept as spare")
        free = wire(m, ~o.valid | o.ready, "free")
        sent = self._sent(m, rate, steps, ends)
        has_word = wire(m, full & ~drained, "has_word")

        llrs: Sequence[Value]
        is_whole = all(config.patterns[name].mask.all() for name in config.rates)
        if config.input == "punctured" and not (is_whole and len(word) == len(sent)):
            gearbox = _from_pairs if len(sent) == 2 else _from_window
            handshake = _Handshake(free, has_word, steps, consumes, ends)
            llrs, spare_serves = gearbox(m, word, sent, handshake)
        else:
            m.d.comb += [steps.eq(free & has_word), consumes.eq(steps)]
            llrs, spare_serves = word, Const(0)
        llrs = self._signed(m, rate, llrs)

        # A frame's last word stays until the frame has ended, since a spare LLR needs its rate.
        m.d.comb += ends.eq(free & drained & ~spare_serves)
        m.d.comb += i.ready.eq(~full | (consumes & ~last))
        with m.If(consumes & last):
            m.d.sync += drained.eq(1)
        with m.If(ends):
            m.d.sync += [drained.eq(0), full.eq(0)]
        with m.If(i.ready):
            m.d.sync += [full.eq(i.valid), last.eq(i.payload.last)]
            for held, lane in zip(word, lanes, strict=True):
                m.d.sync += held.eq(Cat(1, lane) if config.llr_bits == 1 else lane)
            if len(rate):
                with m.If(i.valid):
                    m.d.sync += rate.eq(i.payload.user)
        step = register_behind(m, o.payload, "step")
        with m.If(free):
            m.d.sync += [o.valid.eq(steps | ends), step.ends.eq(ends)]
            for held, is_sent, llr in zip(step.llr, sent, llrs, strict=True):
                m.d.sync += held.eq(Mux(is_sent, llr, 0))
        return m
