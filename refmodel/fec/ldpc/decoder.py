"""The bit-true LDPC decoder on frames of one code."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from goldcell.errors import InputError
from goldcell.refmodel.base.arrays import Bits, Longs, Mask
from goldcell.refmodel.base.streams import Ints
from goldcell.refmodel.fec.ldpc import kernel
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig
from goldcell.refmodel.fec.ldpc.graph import graph_of, new_state
from goldcell.refmodel.fec.ldpc.staircase import as_ldpc_code
from goldcell.refmodel.standards.fec_codes import FecCode


class Decoded(NamedTuple):
    bits: Bits
    """The message."""
    iterations: int
    converged: bool


class LdpcDecoder:
    """LLRs are raw, in codeword order and positive for 0: for all n bits, or for those sent.

    With ``by_columns``, all n come as the code's columns end to end, which is faster to load.
    """

    def __init__(
        self,
        config: LdpcConfig,
        code: LdpcCode | FecCode,
        saturations: Counter[str] | None = None,
        *,
        by_columns: bool = False,
    ) -> None:
        self._config, self._code = config, as_ldpc_code(code)
        self._saturations = Counter() if saturations is None else saturations
        self._graph = graph_of(self._code).by_columns() if by_columns else graph_of(self._code)
        self._state = new_state(config.arithmetic, self._graph)

    def decode(self, llrs: Ints) -> Decoded:
        bits, iterations, converged = self.decode_rows(llrs[None])
        return Decoded(bits[0], int(iterations[0]), bool(converged[0]))

    def decode_rows(self, llrs: Ints) -> tuple[Bits, Longs, Mask]:
        """Each row's message, iterations and convergence. It leaves Python to other threads."""
        bits, iterations, converged = self.decide(llrs)
        return self._code.message_of(bits), iterations, converged

    def decide(self, llrs: Ints, dump: Ints | None = None) -> tuple[Bits, Longs, Mask]:
        """The same with each codeword's start, up to the end of the message's last column.

        ``dump[frame, iteration, bit]`` gets the posteriors.
        """
        config, code, lanes = self._config, self._code, self._state.rows.dtype
        if llrs.shape[1:] not in ((code.n,), (code.sent_bits,)):
            raise InputError(f"a frame of {code} has {code.n} LLRs, not shape {llrs.shape[1:]}")
        llrs = np.ascontiguousarray(code.with_unsent(llrs, 0))
        bits = np.empty((len(llrs), (code.message_columns[-1] + 1) * code.lifting), np.uint8)
        kept = 0 if dump is None else config.iterations
        columns = np.empty((len(llrs), kept, code.columns, code.lifting), lanes)
        work = config.arithmetic, self._graph, self._state, config.iterations, config.early_stop
        clipped, iterations, converged = kernel.decode_rows(*work, llrs, bits, columns)
        self._saturations["channel"] += clipped
        if dump is not None:
            for frame, count in enumerate(iterations):
                dump[frame, :count] = code.from_columns(columns[frame, :count])
                dump[frame, count:] = dump[frame, count - 1]
        return bits, iterations, converged
