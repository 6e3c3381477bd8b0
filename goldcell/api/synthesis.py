"""The area of a core, or of a user's Verilog."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from goldcell.api.checks import checked_dut, checked_path, tell
from goldcell.api.hdl import Rtl
from goldcell.api.job import settle
from goldcell.api.options import ConfigSource, Pathlike, Progress
from goldcell.refmodel.errors import InputError, ToolError
from goldcell.synth.errors import DesignError, SynthesisError
from goldcell.synth.flows import check_flow, synthesise
from goldcell.synth.reports import Report


@contextmanager
def public_errors() -> Iterator[None]:
    """Synthesis imports nothing of ours, so its errors become the public ones here."""
    try:
        yield
    except DesignError as error:
        raise InputError(str(error)) from None
    except SynthesisError as error:
        raise ToolError(str(error)) from None


def area(
    core: str | None = None,
    /,
    *,
    target: str | None = None,
    liberty: Pathlike | None = None,
    route: bool = False,
    dut: Pathlike | Sequence[Pathlike] | None = None,
    top: str | None = None,
    config: ConfigSource = None,
    progress: Progress = None,
    **keys: Any,
) -> Report:
    """Synthesise a core, or the files in ``dut``. The target is gates, or ecp5 with ``route``."""
    chosen = ("ecp5" if route else "gates") if target is None else str(target).strip().lower()
    library = None if liberty is None else checked_path("--liberty", liberty)

    def measure(sources: list[Path], name: str) -> Report:
        tell(progress, f"synthesising for {chosen}{', then placing and routing' * route}")
        return synthesise(sources, name, target=chosen, liberty=library, route=route)

    with public_errors():
        if dut is not None:
            if core is not None or keys or config is not None:
                raise InputError("--dut takes the place of a core and its keys; give only one")
            sources, name = checked_dut(dut, top)
            check_flow(chosen, library, route)
            return measure(sources, name)
        if core is None:
            raise InputError("name a core, or give --dut FILE... --top NAME")
        rtl = Rtl.of(settle(core, keys, config), top)
        check_flow(chosen, library, route)
        with rtl.scratch_file(progress) as source:
            return measure([source], rtl.top)
