"""The DVB-T demapper: max-log on each axis is piecewise linear, so it needs no search."""

from collections.abc import Callable
from functools import partial

from amaranth import Cat, Const, Mux

from goldcell.refmodel.mapping.dvbt.config import (
    SCALE_BITS,
    SPACING_GUARD_BITS,
    TDemapperConfig,
    scale_code,
)
from goldcell.refmodel.mapping.dvbt.port_mode import QAM_KEYS
from goldcell.refmodel.standards.dvbt_mode import TConstellation
from goldcell.rtl.lib.operators import choose, flip, table_bit, times_constant, with_sign
from goldcell.rtl.lib.pipeline import ADD, GATE, MULTIPLY, MUX, Pipeline, Timed
from goldcell.rtl.lib.pipelined_core import Lanes, PipelinedCore
from goldcell.rtl.mapping.dvbt.llr import Metric, llrs
from goldcell.rtl.mapping.dvbt.weight import log_weight, mode_constant, weight, weight_keys


class _Datapath:
    def __init__(self, pipe: Pipeline, config: TDemapperConfig, mode: Timed) -> None:
        self.pipe, self.config, self.mode = pipe, config, mode
        known = list(filter(None, config.constellations))
        # An unknown mode's LLRs are cleared at the end, so any constants will do for it.
        self.qams = [qam or known[-1] for qam in config.constellations]
        self.never = pipe.constant(Const(0, 1))

        # Weighting adds a guard bit, and a mantissa is 1 for hard decisions and else below 2.
        self.size_limit = -config.cell_format.min_raw * (2 if config.hard else 4)
        self.spacing_limits = [self.size_limit * qam.scale + 2 for qam in self.qams]
        self.size_limit -= not config.hard

    def _has_bit(self, bit: int, name: str) -> Timed:
        """Whether an axis of the cell's constellation has it."""
        has = [bit < qam.axis_bits for qam in self.qams]
        if len(set(has)) == 1:
            return self.pipe.constant(Const(has[0], 1))
        return self.pipe.apply(lambda m: table_bit(m, has), self.mode, cost=GATE, name=name)

    def _bits_for(self, factor: Callable[[TConstellation], float]) -> int:
        """The width of the largest multiple of the half spacing."""
        limits = zip(self.qams, self.spacing_limits, strict=True)
        return int(max(factor(qam) * limit for qam, limit in limits)).bit_length()

    @property
    def metric_bits(self) -> int:
        most = max(qam.alpha + len(qam.levels) // 2 - 1 for qam in self.qams)
        return (most * self.size_limit).bit_length() + 1

    def _times_alpha(self, x: Timed, name: str) -> Timed:
        alphas = [qam.alpha for qam in self.qams]
        if len(set(alphas)) == 1:
            return self.pipe.apply(lambda x: times_constant(x, alphas[0]), x, cost=0, name=name)
        return self.pipe.apply(
            lambda m, x: choose(m, alphas, {a: times_constant(x, a) for a in alphas}),
            self.mode,
            x,
            cost=MUX,
            name=name,
            shape=len(x.value) + max(alphas).bit_length() - 1,
        )

    def weighted(self, x: Timed, mantissa: Timed | None, name: str, width: int) -> Timed:
        if mantissa is None:
            return self.pipe.apply(lambda x: x.shift_left(1), x, cost=0, name=name, shape=width)
        drop = self.config.log_bits - 1
        return self.pipe.apply(
            lambda x, m: (x * m)[drop:], x, mantissa, cost=MULTIPLY, name=name, shape=width
        )

    def half_spacing(self, gain: Timed) -> Timed:
        pipe, scales = self.pipe, [scale_code(qam) for qam in self.qams]
        drop = SCALE_BITS - SPACING_GUARD_BITS - 1
        largest = (self.config.gain_format.max_raw * max(scales) >> drop) + 1
        multiply = partial(pipe.apply, cost=MULTIPLY, name="spacing", shape=largest.bit_length())
        if len(set(scales)) == 1:
            doubled = multiply(lambda g: times_constant(g, scales[0])[drop:], gain)
        else:
            width = max(scales).bit_length()
            scale = pipe.apply(
                lambda m: mode_constant(m, scales, width), self.mode, cost=GATE, name="scale"
            )
            doubled = multiply(lambda g, k: (g * k)[drop:], gain, scale)
        return pipe.apply(
            lambda x: x[1:] + x[0],
            doubled,
            cost=ADD,
            name="half_spacing",
            shape=largest.bit_length() - 1,
        )

    def thresholds(self, gain: Timed, mantissa: Timed | None) -> list[Timed]:
        """Inner first."""
        pipe, count = self.pipe, 2 ** (self.config.lanes // 2 - 1) - 1
        if not count:
            return []
        unit = 1 << SPACING_GUARD_BITS
        width = self._bits_for(lambda qam: unit * (qam.axis_bits > 1))
        spacing = self.weighted(self.half_spacing(gain), mantissa, "weighted_half_spacing", width)
        alphas = {qam.alpha for qam in self.qams}

        def multiple(step: int, inner: list[Timed]) -> Timed:
            """Of the level ``alpha + step``, which may build on the ``inner`` ones."""
            bits = self._bits_for(
                lambda qam: unit * (qam.alpha + step) * (step < len(qam.levels) - 1)
            )
            apply = partial(pipe.apply, name=f"threshold{len(inner) + 1}_fine", shape=bits)
            if len(alphas) == 1:
                level = min(alphas) + step
                cost = ADD * (level.bit_count() > 1)
                return apply(lambda x: times_constant(x, level), spacing, cost=cost)
            if inner:
                return apply(lambda x, d: x + d.shift_left(1), inner[-1], spacing, cost=ADD)
            return apply(lambda x, d: x + d, self._times_alpha(spacing, "gap"), spacing, cost=ADD)

        multiples: list[Timed] = []
        for step in range(1, 2 * count, 2):
            multiples.append(multiple(step, multiples))
        return [
            pipe.apply(lambda x: x[SPACING_GUARD_BITS:], x, cost=0, name=f"threshold{j}")
            for j, x in enumerate(multiples, 1)
        ]

    def metrics(
        self, axis: str, x: Timed, mantissa: Timed | None, thresholds: list[Timed]
    ) -> list[Metric]:
        pipe, size_bits = self.pipe, self.size_limit.bit_length()
        negative = pipe.apply(lambda x: x[-1], x, cost=0, name=f"{axis}_negative")
        size = pipe.apply(lambda x: flip(x) + x[-1], x, cost=ADD, name=f"{axis}_magnitude")
        size = self.weighted(size, mantissa, f"{axis}_weighted", size_bits)
        beyond = [
            pipe.apply(lambda s, t: s - t, size, threshold, cost=ADD, name=f"{axis}_e{j}")
            for j, threshold in enumerate(thresholds, 1)
        ]
        has = [self._has_bit(bit, f"{axis}_has_e{j}") for j, bit in enumerate((1, 2, 2), 1)]
        excess = [
            pipe.apply(
                lambda e, used: Mux(used & ~e[-1], e[:size_bits], 0),
                distance,
                used,
                cost=GATE,
                name=f"{distance.name}_if_positive",
            )
            for distance, used in zip(beyond, has, strict=False)
        ]
        terms = [self._times_alpha(size, f"{axis}_times_alpha"), *excess]
        while terms[1:]:
            pairs = zip(terms[::2], terms[1::2], strict=True)
            names = ("inner_sum", "outer_sum") if terms[2:] else ("sum",)
            terms = [self._sum(*pair, f"{axis}_{k}") for pair, k in zip(pairs, names, strict=True)]
        first = pipe.apply(with_sign, terms[0], cost=0, name=f"{axis}_bit0_metric"), negative
        if len(beyond) < 3:
            return [first, *((distance, self.never) for distance in beyond)]
        return [first, *self._upper_bits(axis, beyond, excess[-1], has[-1])]

    def _sum(self, x: Timed, y: Timed, name: str) -> Timed:
        width = min(max(len(x.value), len(y.value)) + 1, self.metric_bits - 1)
        return self.pipe.apply(lambda x, y: x + y, x, y, cost=ADD, name=name, shape=width)

    def _upper_bits(
        self, axis: str, beyond: list[Timed], outer_excess: Timed, is_64: Timed
    ) -> list[Metric]:
        pipe, (inner, middle, outer) = self.pipe, beyond
        bend = pipe.apply(
            lambda inner, excess, is_64: Mux(inner[-1] | ~is_64, inner, excess),
            inner,
            outer_excess,
            is_64,
            cost=GATE,
            name=f"{axis}_bend",
        )
        slope = pipe.apply(
            lambda e, is_64: Mux(is_64, e, 0), middle, is_64, cost=GATE, name=f"{axis}_slope"
        )
        is_inner = pipe.apply(lambda e: e[-1], middle, cost=0, name=f"{axis}_is_inner")
        second = pipe.apply(lambda x, y: x + y, slope, bend, cost=ADD, name=f"{axis}_bit1_metric")
        third = pipe.apply(Mux, is_inner, inner, outer, cost=GATE, name=f"{axis}_bit2_metric")
        return [(second, self.never), (third, is_inner)]


_THRESHOLDS = """Where the nearest level changes, inner first: multiples of the half spacing.

They carry the weight's mantissa, and both axes share them."""
_METRICS = """Each bit's max-log metric on the {axis} axis, which is piecewise linear.

It is made of the weighted magnitude, and of e1, e2 and e3: how far it is past each threshold."""


class TDemapper(PipelinedCore):
    """A max-log soft demapper for DVB-T, hierarchical or not, which takes one cell a clock.

    Its modules follow the demapper's arithmetic in docs/cores/t-demapper.md. All are one pipeline,
    which moves while advance is high: x_s3 is x in stage 3.
    """

    def __init__(self, config: TDemapperConfig) -> None:
        self.config = config
        super().__init__(config.input_layout, config.output_layout)

    def datapath(
        self, pipe: Pipeline, fields: Lanes, valid: Timed, last: Timed
    ) -> tuple[Lanes, Timed, Timed]:
        def mode(names: tuple[str, ...], name: str) -> Timed:
            if parts := [fields[field.name][0] for field in config.mode_fields(names)]:
                return pipe.apply(Cat, *parts, cost=0, name=name)
            return pipe.constant(Const(0, 0))

        config, (gain,), (log2_snr,) = self.config, fields["gain"], fields["log2_snr"]
        datapath, mantissa, shift = _Datapath(pipe, config, mode(QAM_KEYS, "mode")), None, None
        width = datapath.metric_bits + 2  # the other bits' metrics may be a little wider
        if not config.hard:
            of_weight = mode(weight_keys(config), "weight_mode")
            mantissa, shift = weight(
                pipe, config, log_weight(pipe, config, gain, log2_snr, of_weight), width
            )
        with pipe.section("thresholds", _THRESHOLDS):
            thresholds = datapath.thresholds(gain, mantissa)
        axes = []
        for axis in "iq":
            with pipe.section(f"{axis}_metrics", _METRICS.format(axis=axis.upper())):
                axes.append(datapath.metrics(axis, fields[axis][0], mantissa, thresholds))
        lanes = llrs(pipe, config, axes, gain, datapath.mode, shift, width)
        return {**fields, "llr": lanes}, valid, last
