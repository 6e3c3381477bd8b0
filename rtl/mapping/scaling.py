"""Scaling by one over the noise's amplitude: a mantissa from a table, and then whole octaves."""

from amaranth import Shape

from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE, NoiseScale
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.pipeline import ADD, MULTIPLY, Pipeline, Timed, signed_up_to

_CODE_BITS = CODES_PER_OCTAVE.bit_length() - 1


def mantissa_and_octaves(pipe: Pipeline, noise: NoiseScale, below: Timed) -> tuple[Timed, Timed]:
    """For an SNR that lies so many codes ``below`` the ceiling."""
    mantissa = pipe.apply(
        lambda code: table_entry(code[:_CODE_BITS], noise.mantissas),
        below,
        cost=ADD,
        name="mantissa",
    )
    return mantissa, pipe.apply(lambda code: code[_CODE_BITS:], below, cost=0, name="octaves")


def scaled(
    pipe: Pipeline,
    noise: NoiseScale,
    x: Timed,
    factor: tuple[Timed, Timed],
    limit: float,
    name: str,
    product_shape: Shape | None = None,
) -> Timed:
    """``factor`` is the mantissa and the octaves, and ``limit`` bounds the result."""
    mantissa, octaves = factor
    product = pipe.apply(
        lambda x, m: (x * m).shift_right(noise.scale_shift - 1),
        *(x, mantissa),
        cost=MULTIPLY,
        name=f"{name}_unshifted",
        shape=product_shape,
    )
    halves = pipe.apply(
        lambda p, n: p >> n,
        *(product, octaves),
        cost=ADD,
        name=f"{name}_halves",
        shape=signed_up_to(2 * limit),
    )
    return pipe.apply(
        lambda x: x.shift_right(1) + x[0], halves, cost=ADD, name=name, shape=signed_up_to(limit)
    )
