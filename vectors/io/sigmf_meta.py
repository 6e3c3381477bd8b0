"""What SigMF metadata says of its samples, and of the bytes among them that are none."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from goldcell.errors import InputError
from goldcell.refmodel.base.config import integer, parse_value
from goldcell.refmodel.channel.impairments import SAMPLE_RATE
from goldcell.vectors.io.sample_formats import SampleType
from goldcell.vectors.io.streamed_files import ByteStream, but_last

META, DATA = ".sigmf-meta", ".sigmf-data"
MAX_META_BYTES = 64 << 20

_BYTES, _INDEX = integer(0, 1 << 30), integer(0, 1 << 53)


def _lowered(fields: Any) -> dict[str, Any]:
    return {key.lower(): value for key, value in fields.items() if value is not None}


def _headers(captures: list[dict[str, Any]], header: dict[str, Any]) -> list[tuple[int, int]]:
    name = "core:header_bytes"
    sizes = [parse_value(name, _BYTES, capture.get(name, 0)) for capture in captures]
    if not any(sizes[1:]):
        return [(0, size) for size in sizes[:1]]
    name = "core:sample_start"
    starts = [parse_value(name, _INDEX, capture.get(name, 0)) for capture in captures]
    if starts != sorted(starts):
        raise InputError(f"its captures must be in the order of their {name}")
    # Indices count from the start of a recording of which this may be a later part.
    offset = min(parse_value("core:offset", _INDEX, header.get("core:offset", 0)), starts[0])
    return list(zip([0, *(start - offset for start in starts[1:])], sizes, strict=True))


class SigmfMeta(NamedTuple):
    type: SampleType
    rate: float | None
    dataset: str | None
    """The name of the samples' file, if it is unusual."""
    headers: list[tuple[int, int]]
    """The sample before which each stands, and its bytes."""
    trailing_bytes: int
    changes_rate: bool

    @staticmethod
    def of_text(text: str) -> "SigmfMeta":
        try:
            meta = json.loads(text)
            header = _lowered(meta["global"])
            datatype = header["core:datatype"].strip().lower()
            captures = [_lowered(capture) for capture in meta.get("captures") or []]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            slip = f" ({error})" if isinstance(error, json.JSONDecodeError) else ""
            raise InputError(
                f"it is not SigMF metadata: JSON with global and core:datatype{slip}"
            ) from None
        if not (stated := SampleType.of_sigmf(datatype)):
            raise InputError(f"core:datatype must be complex, as ci16_le is, not {datatype[:30]!r}")
        if header.get("core:num_channels", 1) not in (1, "1"):
            raise InputError("it has several channels; give each a recording of its own")
        # SDRangel gives each capture a rate of its own.
        rates = [x for capture in captures if (x := capture.get("sdrangel:sample_rate"))]
        if (rate := rates[0] if rates else header.get("core:sample_rate")) is not None:
            rate = parse_value("core:sample_rate", SAMPLE_RATE, rate)
        dataset = header.get("core:dataset")
        if dataset is not None and (Path(str(dataset)).name != dataset or dataset in ("", "..")):
            raise InputError("core:dataset must name a file in the same folder")
        trailing = parse_value("core:trailing_bytes", _BYTES, header.get("core:trailing_bytes", 0))
        changes_rate = any(other != rates[0] for other in rates)
        return SigmfMeta(stated, rate, dataset, _headers(captures, header), trailing, changes_rate)

    def runs(self, stream: ByteStream) -> Iterator[bytes]:
        """The bytes of the samples."""
        if self.trailing_bytes:
            stream = ByteStream(but_last(stream.runs(), self.trailing_bytes, bytearray()))
        done = 0
        for sample, size in self.headers:
            yield from stream.runs((sample - done) * self.type.size)
            stream.skip(size)
            done = sample
        yield from stream.runs()
