"""How a frame lies on the LDPC decoder's ports."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.refmodel.base.arrays import Bits, Bytes
from goldcell.refmodel.fec.ldpc.code import LdpcCode
from goldcell.refmodel.fec.ldpc.config import LdpcConfig


def to_port(config: LdpcConfig, code: LdpcCode, llrs: NDArray[Any]) -> NDArray[Any]:
    """From codeword order, for all n bits or for those sent. Zeros fill up the last word."""
    sent = code.to_columns(code.with_unsent(llrs, 0))[code.sent_columns].ravel()
    return np.pad(sent, (0, config.port_llrs(code) - len(sent)))


def from_port(code: LdpcCode, llrs: NDArray[Any]) -> NDArray[Any]:
    """All n values in codeword order. Those that are not sent are 0."""
    columns = np.zeros((code.columns, code.lifting), llrs.dtype)
    columns[code.sent_columns] = llrs[: code.sent_bits].reshape(-1, code.lifting)
    return code.from_columns(columns)


def port_bytes(code: LdpcCode, codeword: Bits) -> Bytes:
    """The output: every column that holds any of the message. Zeros fill up the last byte."""
    columns = codeword[: (code.message_columns[-1] + 1) * code.lifting].reshape(-1, code.lifting)
    return np.packbits(columns[code.message_columns])
