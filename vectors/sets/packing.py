"""Between a stream's fields and its words ``{tuser, tlast, tdata}`` in hexadecimal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Field, Ints, Layout, Placed, Stream

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_DIGIT_PAIRS = np.stack([_DIGITS.repeat(16), np.tile(_DIGITS, 16)], axis=1).view(np.uint16)[:, 0]
_CHUNK_BITS = 1 << 22  # keeps the working arrays in the cache


def word_width(layout: Layout) -> int:
    return layout.tdata_width + 1 + layout.tuser_width


def hex_line_bytes(layout: Layout) -> int:
    return -(-word_width(layout) // 4) + 1


def lanes(values: Any, field: Field) -> Ints:
    """A field's values with a column for each lane, even if there is only one."""
    return np.asarray(values).reshape(-1, field.count)


def select_frames(stream: Stream, chosen: NDArray[np.bool_]) -> Stream:
    words = np.repeat(chosen, stream.lengths)
    return Stream(
        {name: values[words] for name, values in stream.data.items()},
        stream.lengths[chosen],
        {name: values[chosen] for name, values in stream.user.items()},
    )


def _check_fields(
    fields: Sequence[Field], values: Mapping[str, Ints], rows: int, row_name: str, what: str
) -> None:
    if set(values) != {field.name for field in fields}:
        names = [field.name for field in fields]
        raise InputError(f"{what} has the fields {list(values)}, but its layout has {names}")
    for field in fields:
        array, name, number = np.asarray(values[field.name]), field.name, field.format
        shape = (rows,) if field.count == 1 else (rows, field.count)
        if array.dtype.kind not in "iub":
            raise InputError(f"{what} field {name} must hold integers, not {array.dtype}")
        if array.shape not in (shape, (rows, field.count)):
            raise InputError(f"{what} field {name} must have shape {shape}, not {array.shape}")
        if rows and not number.min_raw <= int(array.min()) <= int(array.max()) <= number.max_raw:
            worst = array.argmax() if int(array.max()) > number.max_raw else array.argmin()
            raise InputError(
                f"{what} field {name} is {array.flat[worst]} in {row_name} {worst // field.count}, "
                f"outside {number} ({number.min_raw} to {number.max_raw})"
            )


def check_stream(layout: Layout, stream: Stream, what: str = "the stream") -> None:
    """Refuse a stream that the port cannot carry. Masking it would hide a fault of the model."""
    lengths = np.asarray(stream.lengths)
    if lengths.ndim != 1 or lengths.dtype.kind not in "iu" or (lengths < 1).any():
        raise InputError(f"{what} must give a length of one word or more for each frame")
    _check_fields(layout.data, stream.data, stream.words, "word", what)
    _check_fields(layout.user, stream.user, len(lengths), "frame", what)


def _insert(limbs: NDArray[np.uint64], placed: Placed, values: Ints, base: int) -> None:
    """Lay a field into words that are held as rows of 64-bit limbs, lowest first."""
    width = placed.field.format.width
    for lane in range(placed.field.count):
        raw = values[:, lane].astype(np.uint64) & np.uint64((1 << width) - 1)
        limb, shift = divmod(base + placed.offset + lane * placed.stride, 64)
        limbs[limb] |= raw << np.uint64(shift)
        if shift + width > 64:
            limbs[limb + 1] |= raw >> np.uint64(64 - shift)


def hex_chunks(layout: Layout, stream: Stream, what: str = "the stream") -> Iterator[bytes]:
    """The text of a ``$readmemh`` file, in pieces of whole lines."""
    check_stream(layout, stream, what)
    width, words = word_width(layout), stream.words
    digits, ends = -(-width // 4), np.cumsum(stream.lengths, dtype=np.int64)
    step = max(_CHUNK_BITS // width, 4096)
    last_limb, last_shift = divmod(layout.tdata_width, 64)
    for start in range(0, words, step):
        stop = min(start + step, words)
        index = np.arange(start, stop)
        frame = np.searchsorted(ends, index, side="right")
        limbs = np.zeros((-(-width // 64), stop - start), np.uint64)
        for placed in layout.placed_data:
            values = stream.data[placed.field.name][start:stop]
            _insert(limbs, placed, lanes(values, placed.field), 0)
        limbs[last_limb] |= (index + 1 == ends[frame]).astype(np.uint64) << np.uint64(last_shift)
        for placed in layout.placed_user:
            values = stream.user[placed.field.name][frame]
            _insert(limbs, placed, lanes(values, placed.field), layout.tdata_width + 1)
        octets = limbs[::-1].T.astype(">u8", order="C").view(np.uint8)
        text = np.full((stop - start, digits + 1), ord("\n"), np.uint8)
        text[:, :-1] = _DIGIT_PAIRS[octets].view(np.uint8)[:, -digits:]
        yield text.tobytes()


def hex_bytes(layout: Layout, stream: Stream, what: str = "the stream") -> bytes:
    return b"".join(hex_chunks(layout, stream, what))
