"""Let LLVM fill AVX-512's registers. By default it stops at 256 bits on Intel's processors."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def use_widest_vectors(typing: Any) -> Any:
    """Holds for the loops of the kernel that calls it. Other processors ignore it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # llvmlite's own add knows no attribute with a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.void(), emit
