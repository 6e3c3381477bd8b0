"""The fast bit-true MIMO demapper: :mod:`spec` again, in loops that LLVM vectorises."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.extending import register_jitable

from goldcell.refmodel.base.simd import use_widest_vectors
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.mapping.mimo import kernel_probes as probes
from goldcell.refmodel.mapping.mimo import kernel_searches as searches
from goldcell.refmodel.mapping.mimo import kernel_steps as steps
from goldcell.refmodel.mapping.mimo import metrics
from goldcell.refmodel.mapping.mimo.config import MimoDemapperConfig
from goldcell.refmodel.mapping.mimo.kernel_steps import ROWS, TILE, Setup
from goldcell.refmodel.mapping.qam.kernel_steps import I32, Rows
from goldcell.refmodel.mapping.scaling import CODES_PER_OCTAVE, rounding_terms
from goldcell.refmodel.mapping.user_metric.steps import Program
from goldcell.runtime.jit import cached_njit

_LINE_WORDS = 16
_TEMPLATES = {
    "input": "d{value}",
    "number": "{value}",
    "abs": "abs(v{0})",
    "min": "min(v{0}, v{1})",
    "max": "max(v{0}, v{1})",
    "if": "v{1} if v{0} else v{2}",
}


def _as_function(program: Program) -> metrics.Rank:
    """Source made of the steps' numbers and these templates alone: none of the user's text."""
    lines = ["def rank(d0, d1, d2, d3, constants):"]
    for place, (operation, operands, value) in enumerate(program.steps):
        template = _TEMPLATES.get(operation) or f"v{{0}} {operation} v{{1}}"
        lines.append(f"    v{place} = I32({template.format(*operands, value=int(value))})")
    scope: dict[str, Any] = {"I32": I32}
    exec("\n".join([*lines, f"    return v{len(program.steps) - 1}"]), scope)
    rank: metrics.Rank = scope["rank"]
    return rank


@cache
def _kernel(metric: str | Program, sliced_bits: int) -> Callable[..., tuple[int, int]]:
    """For the sliced search with so many bits on an axis of the second cell; 0 is the full one."""
    plain = metrics.METRICS[metric] if isinstance(metric, str) else _as_function(metric)
    rank = register_jitable(plain)
    is_exact = metric == "euclidean"

    @cached_njit()
    def demap(
        s: Setup, c: Any, tables: Any, frames: Rows, start: int, y: Rows, h: Rows, out: Rows
    ) -> Any:
        use_widest_vectors()
        first_levels, second_levels, coefficients = tables
        # On a cache line, so that no vector of a row lies across two.
        spare = np.zeros(ROWS * TILE + _LINE_WORDS, I32)
        flat = spare[-np.int64(spare.ctypes.data // 4) % _LINE_WORDS :]
        saturated = distant = 0
        for first in range(0, len(out), TILE):
            end = min(first + TILE, len(out))
            steps.load(y[4 * first : 4 * end], h[8 * first : 8 * end], flat)
            steps.load_frames(s, coefficients, frames, start + first, end - first, flat)
            steps.precode(s, flat)
            steps.scale(s, flat)
            if sliced_bits:
                steps.triangular(s, flat)
                probes.sliced(sliced_bits, s, first_levels, flat)
            else:
                probes.full(s, first_levels, second_levels, flat)
            distant += probes.shift_down(flat, end - first)
            if sliced_bits:
                searches.sliced(rank, is_exact, sliced_bits, s, c, first_levels, flat)
            else:
                searches.full(rank, is_exact, s, c, first_levels, second_levels, flat)
            saturated += steps.finish(s, flat, out[first:end])
        return saturated, distant

    return demap


class FastMimoDemapper:
    def __init__(self, config: MimoDemapperConfig) -> None:
        plan, (first, second) = config.plan, config.streams
        self._plan = plan
        self._kernel = _kernel(plan.ranking.metric, second.axis_bits if plan.cordic_shifts else 0)
        by_hop = np.array(plan.coefficients, I32).transpose(0, 2, 1).reshape(6, -1)
        coefficients = np.ascontiguousarray(by_hop[:, np.arange(TILE + plan.hops) % plan.hops])
        self._tables = np.array(first.levels, I32), np.array(second.levels, I32), coefficients
        always, if_negative, if_odd = rounding_terms(config.llr_rounding, plan.llr_shift)
        setup = Setup(
            first_bits=first.axis_bits,
            second_bits=second.axis_bits,
            hops=plan.hops,
            term_drop=plan.term_drop,
            scale_shift=plan.noise.scale_shift,
            room=plan.room,
            cordic_stages=config.cordic_stages,
            guard_bits=plan.guard_bits,
            distance_bits=config.plan.distance_bits,
            probe_drop=plan.probe_drop,
            longest_lift=plan.longest_lift,
            llr_sign=config.llr_sign,
            llr_shift=plan.llr_shift,
            round_always=always,
            round_if_negative=if_negative,
            round_if_odd=if_odd,
            llr_min=plan.llr_format.min_raw + (config.llr_overflow == "symmetric"),
            llr_max=plan.llr_format.max_raw,
        )
        self._setup = Setup._make(map(I32, setup))  # so that LLVM keeps to lanes of 32 bits
        self._metric = metrics.Constants._make(map(I32, plan.ranking.constants))

    def frame_table(self, lengths: Ints, log2_snr: Ints) -> Ints:
        """Rows of each frame's start, end, mantissa and octaves."""
        noise, ends = self._plan.noise, np.cumsum(lengths, dtype=np.int64)
        octaves, codes = np.divmod(noise.snr_ceiling - log2_snr.astype(np.int64), CODES_PER_OCTAVE)
        return np.array([ends - lengths, ends, np.array(noise.mantissas)[codes], octaves])

    def demap(self, frames: Ints, start: int, y: Ints, h: Ints, out: Ints) -> tuple[int, int]:
        """The uses from ``start`` on, into ``out``. Counts saturated LLRs and distant uses.

        ``y`` and ``h`` are flat int16, in the order of the parts of a complex array.
        """
        return self._kernel(self._setup, self._metric, self._tables, frames, start, y, h, out)
