"""How large a generated set may be. It is made in memory, at about a byte for each bit of input."""

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Layout

MAX_INPUT_BITS = 1 << 31


def check_size(layout: Layout, words: int | None, modes: int = 1) -> None:
    """``words`` are asked for in each of ``modes``."""
    bits = sum(field.count * field.format.width for field in layout.data)
    most = MAX_INPUT_BITS // (bits * modes)
    if words is not None and words > most:
        each = f", in each of {modes} modes" * (modes > 1)
        raise InputError(
            f"--words may be up to {most:,} with {bits:,} bits in an input word{each}, not "
            f"{words:,}; make several sets, each with its own --seed"
        )
