"""A cell's weight as a mantissa and a shift. In the log domain it takes no multiplier."""

from collections.abc import Sequence

from amaranth import Cat, Const, Mux, Value, signed

from goldcell.refmodel.mapping.dvbt.config import TDemapperConfig
from goldcell.refmodel.mapping.dvbt.port_mode import QAM_KEYS
from goldcell.refmodel.mapping.scaling import LOG2_SNR
from goldcell.rtl.lib.operators import table_entry
from goldcell.rtl.lib.pipeline import ADD, GATE, MUX, Pipeline, Timed, section


def mode_constant(mode: Value, constants: Sequence[int], width: int) -> Value:
    """From one word: bit by bit, two equal columns would look like a loop to Verilator."""
    stride = 1 << (width - 1).bit_length()
    packed = Cat(Const(constant % 2**width, stride) for constant in constants)
    return packed.bit_select(mode.shift_left(stride.bit_length() - 1), width)


def weight_keys(config: TDemapperConfig) -> tuple[str, ...]:
    """The keys whose fields form the ``mode`` of a weight."""
    return *QAM_KEYS, *config.step_keys


def _normalised(pipe: Pipeline, gain: Timed, kept: int) -> tuple[Timed, list[Timed]]:
    """The ``kept`` bits below the gain's leading one, and its count of leading zeros, LSB first."""
    zeros: list[Timed] = []
    for place in reversed(range((len(gain.value) - 1).bit_length())):
        step = 1 << place
        empty = pipe.apply(
            lambda g, n=step: ~g[-n:].any(), gain, cost=GATE, name=f"top{step}_empty"
        )

        def shifted(empty: Value, g: Value, step: int = step) -> Value:
            # Later steps shift by less than this one, so lower bits cannot reach the top.
            return Mux(empty, Cat(Const(0, step), g[:-step]), g)[-(kept + step) :]

        gain = pipe.apply(shifted, empty, gain, cost=GATE, name=f"gain_after_shift{step}")
        zeros.insert(0, empty)
    below = pipe.apply(
        lambda g: Cat(Const(0, kept), g[:-1])[-kept:], gain, cost=0, name="gain_fraction"
    )
    return below, zeros


@section
def log_weight(
    pipe: Pipeline, config: TDemapperConfig, gain: Timed, log2_snr: Timed, mode: Timed
) -> Timed:
    """The weight's logarithm W: the mode's offset C, plus log2_snr, plus the gain's logarithm G.

    The gain is shifted up until its leading one is on top, and a table gives the logarithm of the
    bits below. C takes llr_bits octaves off, since the LLRs' shifters start that far up.
    """
    bits, sign = config.log_bits, 1 if config.csi else -1
    below, zeros = _normalised(pipe, gain, bits)
    fraction = pipe.apply(
        lambda x: table_entry(x, config.logarithms), below, cost=bits - MUX, name="log_fraction"
    )
    log_gain = pipe.apply(lambda f, *z: Cat(f, ~Cat(z)), fraction, *zeros, cost=0, name="log_gain")
    surplus = (1 << len(zeros)) - len(gain.value)  # octaves by which that overstates it
    known = next(filter(None, config.constellations))
    offsets = [
        config.log_offset(config.constellation_of(codes) or known, config.step_of(codes))
        - ((config.llr_bits + sign * surplus) << bits)
        for codes in config.all_codes(weight_keys(config))
    ]
    snr_shift = bits - LOG2_SNR.frac_bits
    reach = max(map(abs, offsets)) + (-LOG2_SNR.min_raw << snr_shift) + 2 ** len(log_gain.value)
    shape = signed(reach.bit_length() + 1)
    offset = pipe.apply(
        lambda m: mode_constant(m, offsets, shape.width),
        mode,
        cost=GATE,
        name="offset",
        shape=shape,
    )
    base = pipe.apply(
        lambda x, snr: x + snr.shift_left(snr_shift),
        offset,
        log2_snr,
        cost=ADD,
        name="log_base",
        shape=shape,
    )
    return pipe.apply(
        lambda x, g: x + g if config.csi else x - g,
        base,
        log_gain,
        cost=ADD,
        name="log_weight",
        shape=shape,
    )


@section
def weight(
    pipe: Pipeline, config: TDemapperConfig, total: Timed, width: int
) -> tuple[Timed, Timed]:
    """The weight from its logarithm: a mantissa from a table, and its exponent as a shift down."""
    bits = config.log_bits
    fractions = [mantissa - (1 << bits) for mantissa in config.mantissas]
    lower = pipe.apply(lambda x: x[:bits], total, cost=0, name="weight_fraction")
    fraction = pipe.apply(
        lambda x: table_entry(x, fractions), lower, cost=bits - MUX, name="mantissa_fraction"
    )
    mantissa = pipe.apply(lambda x: Cat(x, 1), fraction, cost=0, name="mantissa")

    shift_bits = (width + config.llr_bits - 1).bit_length()
    upper = pipe.apply(lambda x: x.shift_right(bits), total, cost=0, name="exponent")
    wanted = pipe.apply(lambda x: -x, upper, cost=MUX, name="wanted_shift")
    shift = pipe.apply(
        lambda x: Mux(x[-1], 0, Mux(x[shift_bits:].any(), -1, x)),
        wanted,
        cost=MUX,
        name="shift",
        shape=shift_bits,
    )
    return mantissa, shift
