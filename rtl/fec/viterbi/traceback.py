"""Two pointers that run back through blocks of decisions: one to find a state, one to decode."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.fec.viterbi.metrics import STEPS_TO_DECISIONS
from goldcell.rtl.lib.storage import Ram, delayed, register_behind, wire
from goldcell.rtl.verilog import noted

_RAM_STEPS = 2


def _through(m: Module, word: Value, address: Value, depth: int) -> Value:
    """Writes each word where the step before read. The first is no data, and may go anywhere."""
    ram = Ram(m, "words", len(word), depth)
    ram.write(delayed(m, address, "write_address"), word, 1)
    return delayed(m, ram.read(address), "read_word")


class BlockReverser(wiring.Component):
    """Gives each block backwards, a block later.

    The address runs up and down in turn, so one block of RAM is enough.
    """

    def __init__(self, width: int, block: int, lead: int) -> None:
        """The first block begins ``lead`` steps after reset."""
        self._block, self._lead = block, lead
        super().__init__({"word": In(width), "reversed_word": Out(width), "block_ends": Out(1)})
        noted(self.block_ends, "the word that enters is the last of its block")

    def elaborate(self, platform: Any) -> Module:
        m, block, ends = Module(), self._block, self.block_ends
        address = Signal(range(block + 1), init=self._lead - 1)
        rising = Signal()
        rises = wire(m, rising ^ ends, "rises")
        m.d.sync += [ends.eq(address == Mux(rising, block - 1, 1)), rising.eq(rises)]
        m.d.sync += address.eq(address + Cat(1, ~rises).as_signed())
        m.d.comb += self.reversed_word.eq(_through(m, self.word, address, block + 1))
        return m


class BlockDelay(wiring.Component):
    """Gives each word two blocks later, from a ring in RAM."""

    def __init__(self, width: int, block: int) -> None:
        self._depth = 2 * block - _RAM_STEPS + 1
        super().__init__({"word": In(width), "delayed_word": Out(width)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        address = Signal(range(self._depth))
        m.d.sync += address.eq(Mux(address == self._depth - 1, 0, address + 1))
        m.d.comb += self.delayed_word.eq(_through(m, self.word, address, self._depth))
        return m


def _step_back(m: Module, word: Value, state: Value, name: str) -> Value:
    """A step that does not count drops a 0, so a pointer reaches a frame's end in state 0."""
    dropped = wire(m, word[:-1].bit_select(state, 1) & word[-1], f"{name}_dropped")
    return wire(m, Cat(state[1:], dropped), f"{name}_earlier")


class Traceback(wiring.Component):
    """Two pointers run back through blocks of decisions. One finds a state, and one decodes.

    The seek pointer starts each block in state 0, and has merged with the best path by its end. The
    decode pointer goes on from there through the block before. A stored word is a step's decisions,
    under a bit that says whether it counts. All of it moves once a step, so its timing is fixed.
    """

    def __init__(self, config: ViterbiConfig) -> None:
        self._config = config
        outputs = dict.fromkeys(("decoded", "valid", "last"), Out(1))
        super().__init__({"decisions": In(config.states), "counts": In(1), "due": In(1)} | outputs)
        noted(self.due, "the block that leaves next is part of a frame")

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self._config
        block, width, lead = config.traceback, config.states + 1, STEPS_TO_DECISIONS
        m.submodules.recent = recent = BlockReverser(width, block, lead)
        m.submodules.older = older = BlockDelay(width, block)
        m.d.comb += recent.word.eq(Cat(self.decisions, self.counts))
        m.d.comb += older.word.eq(recent.reversed_word)
        restarts = delayed(m, recent.block_ends, "restarts", _RAM_STEPS)
        noted(restarts, "the RAMs give the last word of a reversed block")

        seek_state = Signal(config.memory, reset_less=True)
        decode_state = Signal(config.memory, reset_less=True)
        sought = _step_back(m, recent.reversed_word, seek_state, "seek")
        decoded = _step_back(m, older.delayed_word, decode_state, "decode")
        m.d.sync += seek_state.eq(Mux(restarts, 0, sought))
        m.d.sync += decode_state.eq(Mux(restarts, sought, decoded))

        m.submodules.bits = bits = BlockReverser(2, block, lead + _RAM_STEPS + 1)
        backwards = delayed(m, Cat(decoded[-1], older.delayed_word[-1]), "backwards")
        m.d.comb += bits.word.eq(noted(backwards, "whether it counts, above a decoded bit"))
        with m.If(bits.block_ends):
            leaving = delayed(m, self.due, "leaving", reset=True)
        warm = delayed(m, leaving, "warm", _RAM_STEPS, reset=True)
        noted(warm, "the last RAM gives a frame's words, and not stale ones from before a reset")
        follows = wire(m, bits.reversed_word[1] & warm, "another_follows")
        m.d.sync += register_behind(m, self.decoded).eq(bits.reversed_word[0])
        m.d.comb += self.last.eq(~follows)
        m.d.sync += self.valid.eq(follows)
        return m
