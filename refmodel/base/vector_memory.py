"""How the vector kernels reach memory."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


def aligned_zeros(rows: int, columns: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A matrix that starts on a cache line."""
    spare = np.zeros(rows * columns + _CACHE_LINE, dtype)
    first = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[first : first + rows * columns].reshape(rows, columns)


def vector_pointer(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    """For an intrinsic whose first arguments are a matrix, a row and a column."""
    kinds = signature.args
    matrix = context.make_array(kinds[0])(context, builder, values[0])
    index = [context.cast(builder, values[i], kinds[i], types.intp) for i in (1, 2)]
    first = cgutils.get_item_pointer(context, builder, kinds[0], matrix, index)
    return builder.bitcast(first, vector.as_pointer())
