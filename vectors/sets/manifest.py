"""The manifest of a vector set: what the files hold, and proof that they are unchanged."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from goldcell.errors import InputError
from goldcell.refmodel.base.streams import Field, Layout, Placed, Stream
from goldcell.refmodel.fixed.format import Format
from goldcell.vectors.sets.packing import word_width

FORMAT = "goldcell-vectors"
VERSION = 1


def check_version(manifest: Mapping[str, Any]) -> None:
    version = manifest.get("format_version")
    if type(version) is not int or version < 1:
        raise InputError("the manifest has no valid format_version")
    if version > VERSION:
        raise InputError(
            f"the vector set has format_version {version}, but this goldcell reads up to "
            f"{VERSION}; upgrade goldcell"
        )


def content_hash(manifest: Mapping[str, Any]) -> str:
    """Covers every value but the hash itself, and not the layout of the text."""
    content = {name: value for name, value in manifest.items() if name != "sha256"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


# Field descriptions stay out: rewording one must not change a committed set.
def describe_field(placed: Placed) -> dict[str, Any]:
    field = placed.field
    return {
        "name": field.name,
        "width": field.format.width,
        "signed": field.format.signed,
        "frac_bits": field.format.frac_bits,
        "lanes": field.count,
        "offset": placed.offset,
        "stride": placed.stride,
    }


def describe_port(layout: Layout, stream: Stream) -> dict[str, Any]:
    return {
        "words": stream.words,
        "frames": len(stream.lengths),
        "word_width": word_width(layout),
        "tdata_width": layout.tdata_width,
        "tlast_bit": layout.tdata_width,
        "tuser_width": layout.tuser_width,
        "tdata": [describe_field(placed) for placed in layout.placed_data],
        "tuser": [describe_field(placed) for placed in layout.placed_user],
    }


def _field(entry: Mapping[str, Any]) -> Field:
    number = Format(entry["width"], entry["signed"], entry["frac_bits"])
    return Field(entry["name"], number, entry["lanes"])


def port_layout(port: Mapping[str, Any]) -> Layout:
    return Layout(tuple(map(_field, port["tdata"])), tuple(map(_field, port["tuser"])))
