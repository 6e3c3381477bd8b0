"""Scaling by one over the noise's amplitude: a mantissa from a table, and then whole octaves."""

from amaranth import Mux, Value

from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE, LOG2_SNR, NoiseScale
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, MUX, Pipeline, Timed, signed_up_to


def factor_and_excess(
    pipe: Pipeline, noise: NoiseScale, log2_snr: Timed
) -> tuple[tuple[Timed, Timed], Timed]:
    """The mantissa and the octaves; and how often the noise had to double to meet the ceiling."""
    fraction = LOG2_SNR.frac_bits
    room = pipe.apply(lambda snr: noise.snr_ceiling - snr, log2_snr, cost=ADD, name="room")

    def doublings(room: Value) -> Value:
        return Mux(room[-1], -room[fraction:], 0)[: noise.excess(LOG2_SNR.max_raw).bit_length()]

    below = pipe.apply(
        lambda x: Mux(x[-1], x[:fraction], x),
        room,
        cost=GATE,
        name="below_ceiling",
        shape=len(log2_snr.value),
    )
    code_bits = CODES_PER_OCTAVE.bit_length() - 1
    mantissa = pipe.apply(
        lambda code: table_entry(code[:code_bits], noise.mantissas),
        below,
        cost=ADD,
        name="mantissa",
    )
    octaves = pipe.apply(lambda code: code[code_bits:], below, cost=0, name="octaves")
    return (mantissa, octaves), pipe.apply(doublings, room, cost=MUX, name="excess")


def scaled(
    pipe: Pipeline, noise: NoiseScale, limit: int, x: Timed, mantissa: Timed, octaves: Timed
) -> Timed:
    """``limit`` bounds the result."""
    product = pipe.apply(
        lambda x, m: (x * m).shift_right(noise.scale_shift - 1),
        *(x, mantissa),
        cost=MULTIPLY,
        name="product",
        shape=signed_up_to(2 * limit),
    )
    shifted = pipe.apply(lambda p, n: p >> n, product, octaves, cost=ADD, name="shifted")
    shape = signed_up_to(limit)
    return pipe.apply(
        lambda s: s.shift_right(1) + s[0], shifted, cost=ADD, name="scaled", shape=shape
    )
