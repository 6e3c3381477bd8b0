"""Check the options that several functions take."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from goldcell.api.options import MAX_SEED, MAX_WORDS, Pathlike, Progress
from goldcell.errors import InputError
from goldcell.refmodel.base.config import integer, parse_value, real


def checked_seed(seed: object) -> int:
    return int(parse_value("seed", integer(0, MAX_SEED), seed))


def checked_patterns(given: str | Sequence[str]) -> tuple[str, ...]:
    return tuple(map(str, given)) if isinstance(given, list | tuple | set) else (str(given),)


def checked_clock(mhz: object) -> float:
    return float(parse_value("--clock", real(0.1, 10_000), mhz))


def checked_words(words: object, has_input: bool) -> int | None:
    if words is None:
        return None
    if has_input:
        raise InputError("--words sizes generated stimulus; leave it out when you give the input")
    return int(parse_value("words", integer(1, MAX_WORDS), words))


def checked_path(what: str, path: object) -> Path:
    # An unset shell variable must not pass for the current folder.
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"{what} must be a path, not {repr(path)[:60]}")
    return Path(path)


def optional_path(what: str, path: object) -> Path | None:
    return None if path is None else checked_path(what, path)


def checked_top(top: object) -> str:
    if not isinstance(top, str) or not re.fullmatch(r"[A-Za-z_]\w{0,99}", top, re.ASCII):
        raise InputError(
            f"--top must be up to 100 letters, digits and underscores, with no digit first, "
            f"not {str(top)[:60]!r}"
        )
    return top


def checked_dut(dut: Pathlike | Sequence[Pathlike], top: str | None) -> tuple[list[Path], str]:
    names = [dut] if isinstance(dut, str | os.PathLike) else dut
    sources = [checked_path("--dut", name) for name in names]
    if not sources:
        raise InputError("--dut needs at least one HDL file")
    for source in sources:
        if not os.path.isfile(source):
            raise InputError(f"--dut {str(source)!r} is not a file")
    if top is None:
        raise InputError("--dut needs --top NAME, the name of its top module")
    return sources, checked_top(top)


def tell(progress: Progress, message: str) -> None:
    if progress is not None:
        progress(message)
