"""The BCH decoder's keys and ports."""

from dataclasses import dataclass
from typing import Any, ClassVar

from goldcell.refmodel.base.streams import Field, Layout
from goldcell.refmodel.fec.code_choice import BAD_FRAME, CodeChoice
from goldcell.refmodel.fixed.format import Format

BYTE = Field("byte", Format(8, False), about="eight bits, the first on top")
ERRORS = Field("errors", Format(4, False), about="bits corrected, parity included; 0 if failed")
FAILED_FLAG = Field("failed", Format(1, False), about="1 if the message passes uncorrected")
BLANK_BYTES = 16
"""A word with fewer bytes that are not 0 is blank. That takes in all that decode to zeros."""


@dataclass(frozen=True, kw_only=True)
class BchDecoderConfig(CodeChoice):
    blank_fails: ClassVar[bool] = False
    """For scrambled frames, which are blank only if there was no signal."""

    @property
    def max_t(self) -> int:
        return max(code.bch_t for code in self.codes)

    @property
    def buffer_bytes(self) -> int:
        """The longest codeword."""
        return max(code.k_ldpc for code in self.codes) // 8

    @property
    def input_layout(self) -> Layout:
        return Layout((BYTE,), self.mode_fields)

    @property
    def output_layout(self) -> Layout:
        return Layout((BYTE,), (*self.mode_fields, ERRORS, FAILED_FLAG, BAD_FRAME))

    def derived(self) -> dict[str, Any]:
        first, *others = self.codes
        sizes = {} if others else {"k_ldpc": first.k_ldpc, "k_bch": first.k_bch}
        return sizes | {
            "codes": len(self.codes),
            "max_t": self.max_t,
            "buffer_bytes": self.buffer_bytes,
        }
