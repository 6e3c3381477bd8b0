"""Two pointers that run back through blocks of decisions: one to find a state, one to decode.

Everything here moves once for each trellis step, so all timing is fixed from reset on.
"""

from amaranth import Cat, Module, Mux, Signal, Value

from goldcell.refmodel.fec.viterbi.config import ViterbiConfig
from goldcell.rtl.lib.storage import Ram, delayed, wire

_RAM_STEPS = 2
_BLOCKS_TO_OUTPUT = 4


def _through(m: Module, ram: Ram, word: Value, address: Value, init: int, name: str) -> Value:
    """Writes each word where the step before read."""
    behind = Signal(len(address), name=f"{name}_behind", init=init)
    m.d.sync += behind.eq(address)
    ram.write(behind, word, 1)
    return delayed(m, ram.read(address), name)


def _reversed(m: Module, word: Value, block: int, lead: int, name: str) -> tuple[Value, Value]:
    """Each block backwards, a block later, and whether ``word`` is the last of its own.

    The first block begins ``lead`` steps after reset. The address runs up and down in turn, so one
    block of RAM is enough.
    """
    address = Signal(range(block + 1), name=f"{name}_address", init=lead - 1)
    rising, turns = Signal(name=f"{name}_rising"), Signal(name=f"{name}_turns")
    m.d.sync += [turns.eq(address == Mux(rising, block - 1, 1)), rising.eq(rising ^ turns)]
    m.d.sync += address.eq(address + Cat(1, ~(rising ^ turns)).as_signed())
    return _through(m, Ram(m, name, len(word), block + 1), word, address, lead, name), turns


def _postponed(m: Module, word: Value, steps: int, name: str) -> Value:
    depth = steps - _RAM_STEPS + 1
    address = Signal(range(depth), name=f"{name}_address", init=1)
    m.d.sync += address.eq(Mux(address == depth - 1, 0, address + 1))
    return _through(m, Ram(m, name, len(word), depth), word, address, 0, name)


def _step_back(m: Module, word: Value, state: Value) -> Value:
    """A step that does not count drops a 0, so a pointer reaches a frame's end in state 0."""
    dropped = word[:-1].bit_select(state, 1) & word[-1]
    return wire(m, Cat(state[1:], dropped), "earlier_state")


def traced(
    m: Module, config: ViterbiConfig, decisions: Value, counts: Value, lead: int
) -> tuple[Value, Value, Value]:
    """The decoded bit, whether there is one, and whether it ends its frame."""
    block = config.traceback
    recent, turns = _reversed(m, Cat(decisions, counts), block, lead, "recent")
    older = _postponed(m, recent, 2 * block, "older")
    ends = delayed(m, turns, "block_ends", _RAM_STEPS)

    seeking, decoding = (Signal(config.memory, name=n, reset_less=True) for n in ("seek", "decode"))
    sought, decoded = _step_back(m, recent, seeking), _step_back(m, older, decoding)
    m.d.sync += [seeking.eq(Mux(ends, 0, sought)), decoding.eq(Mux(ends, sought, decoded))]

    backwards = delayed(m, Cat(decoded[-1], older[-1]), "backwards")
    forwards, turns = _reversed(m, backwards, block, lead + _RAM_STEPS + 1, "forwards")
    # Until the first block comes out, the RAMs hold what was there before the reset.
    blocks = Signal(_BLOCKS_TO_OUTPUT + 1)
    with m.If(turns):
        m.d.sync += blocks.eq(blocks << 1 | 1)
    follows = wire(
        m, forwards[1] & delayed(m, blocks[-1], "warm", _RAM_STEPS, reset=True), "follows"
    )
    return delayed(m, forwards[0], "bit"), delayed(m, follows, "has_bit", reset=True), ~follows
