"""What a file needs to define a core of your own. See docs/guides/extending.md."""

from goldcell.cores.plain_core import define_core
from goldcell.refmodel.base.config import CoreConfig, flag, integer, key, one_of, real
from goldcell.refmodel.base.streams import Field, Layout, Stream, StreamResult
from goldcell.refmodel.fixed.format import Format
from goldcell.rtl.lib.axis import StreamComponent

__all__ = [
    "CoreConfig",
    "Field",
    "Format",
    "Layout",
    "Stream",
    "StreamComponent",
    "StreamResult",
    "define_core",
    "flag",
    "integer",
    "key",
    "one_of",
    "real",
]
