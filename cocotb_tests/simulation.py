"""Run one simulator process to its end, or stop it when simulated time stands still."""

import json
import re
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from cocotb_tools.check_results import get_results

from goldcell.cocotb_tests.cocotb_setup import RESULTS
from goldcell.cocotb_tests.design import Design
from goldcell.cocotb_tests.passes import Run
from goldcell.errors import InputError, ToolError
from goldcell.runtime import processes
from goldcell.runtime.scratch import check_room
from goldcell.runtime.tools import first_error

_POLL_SECONDS = 0.02
_START_SECONDS = 300
_SECONDS_PER_MESSAGE = 2.0
_MAX_LOG_BYTES = 256 << 20
_HDL_ERROR = re.compile(
    r"^(?:\[\d+\] )?(?:%Error|%Fatal|ERROR:|FATAL:).*"
    r"|(?:%Error|%Fatal|ERROR|FATAL): \S+:\d+:.*"  # after a $write that left its line open
    r"|\S+:\d+:\d+:@\w+:\((?:assertion|report) (?:error|failure)\).*"
    r"|^\S*(?:\((?:assertion|report) (?:error|failure)\)|ghdl[^:\s]*:error:).*"
    r"|simulation stopped .* by --stop-delta.*",
    re.MULTILINE,
)
_HDL_WARNING = re.compile(
    r"(?:%Warning|WARNING): \S+: .*|\S+:\d+:\d+:@\w+:\((?:assertion|report) warning\).*"
)
_MISSING_FILE = re.compile(
    r"%Warning: (.*):0: \$readmem file not found|\$readmem[hb]: Unable to open (.*) for reading"
    r'|cannot open file "(.*)"'
)

Counters = Mapping[str, Any]
ReadReport = Callable[[Path], dict[str, Any] | None]
OnReport = Callable[[Sequence[Counters], int], None]
"""Gets the passes that have ended, and the words received in the present one."""


@dataclass(frozen=True)
class Outcome:
    passes: Sequence[Counters]
    """The bench's counters for each pass that came to an end."""
    cocotb_passed: bool
    accident: str | None
    """Why the simulator failed or had to be stopped, if it did."""
    notes: tuple[str, ...] = ()
    """The first warning that the simulator or the core gave."""


def progress_teller(run: Run, announce: Callable[[str], None]) -> OnReport:
    told = time.monotonic()

    def tell(passes: Sequence[Counters], received: int) -> None:
        nonlocal told
        finished = len(passes)
        if finished < len(run.passes) and time.monotonic() - told > _SECONDS_PER_MESSAGE:
            played = run.passes[finished]
            words = min(played.settings["cut"], played.settings["output_words"])
            total = f" of {words:,}" if received <= words else ""
            announce(f"simulating the pass {played.about}: {received:,}{total} words")
            told = time.monotonic()

    return tell


class CounterLog:
    """What a bench writes that runs without Python: a pass's counters, or a sign of life."""

    NAME = "counters.txt"

    def __init__(self, folder: Path) -> None:
        (folder / self.NAME).write_bytes(b"")
        self._report: dict[str, Any] = {"passes": []}
        self._place = 0

    def report(self, folder: Path) -> dict[str, Any] | None:
        """As the cocotb tests give it."""
        with (folder / self.NAME).open("rb") as log:
            log.seek(self._place)
            *lines, _ = log.read().split(b"\n")
        for line in lines:
            self._place += len(line) + 1
            if line.startswith(b"{"):
                counters = json.loads(line)
                counters["fault"] = counters["fault"].strip()
                self._report = self._report | {"passes": [*self._report["passes"], counters]}
            else:
                self._report = self._report | {"received": int(line), "time": self._place}
        return self._report if "time" in self._report else None


def _read_report(folder: Path) -> dict[str, Any] | None:
    try:
        return json.loads((folder / "report.json").read_text())
    except FileNotFoundError:
        return None


def _cocotb_passed(folder: Path) -> bool:
    try:
        return get_results(folder / RESULTS) == (1, 0)
    except (RuntimeError, ParseError):
        return False


def _watch(
    process: subprocess.Popen[bytes],
    folder: Path,
    frozen_seconds: float,
    on_progress: OnReport,
    read_report: ReadReport,
) -> str | None:
    """Wait for the process. Returns early, with the reason, if it has to be stopped."""
    report, changed = None, time.monotonic()
    while process.poll() is None:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
        if (latest := read_report(folder)) != report and latest:
            on_progress(latest["passes"], latest["received"])
            report, changed = latest, time.monotonic()
        limit = frozen_seconds if report else max(frozen_seconds, _START_SECONDS)
        if time.monotonic() - changed > limit:
            return f"simulated time stood still for {limit:g} s; look for a zero-delay loop"
        if (folder / "log.txt").stat().st_size > _MAX_LOG_BYTES:
            return f"the core printed more than {_MAX_LOG_BYTES >> 20} MiB"
    return None


def simulate(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    frozen_seconds: float,
    on_progress: OnReport,
    design: Design,
    read_report: ReadReport = _read_report,
    stdin: int = subprocess.DEVNULL,
) -> Outcome:
    for stale in ("report.json", "ports.txt", "fault.txt", "actual.hex", RESULTS):
        (folder / stale).unlink(missing_ok=True)
    with (
        (folder / "log.txt").open("wb") as log,
        processes.started(
            command, cwd=folder, env=environment, stdin=stdin, stdout=log, stderr=log
        ) as process,
    ):
        accident = _watch(process, folder, frozen_seconds, on_progress, read_report)
    check_room(folder)
    output, report = (folder / "log.txt").read_text(errors="replace"), read_report(folder)
    if missing := _MISSING_FILE.search(output):
        name = design.with_own_names("".join(missing.groups("")))
        raise InputError(f"{design.top} reads the file {name!r}, which was not found")
    if not accident and (error := _HDL_ERROR.search(output)):
        accident = f"the simulator reported: {first_error(error[0])}"
        accident += "; look for a zero-delay loop" * bool(
            re.search("stop-delta|converge", error[0])
        )
    if not accident and report is None:
        raise ToolError(f"cocotb did not start in the simulator: {first_error(output)}")
    if not accident and process.returncode:
        accident = f"the simulator ended with status {process.returncode}: {first_error(output)}"
    warned = _HDL_WARNING.search(output)
    notes = (design.with_own_names(f"the simulator warns: {warned[0][:300]}"),) if warned else ()
    return Outcome(report["passes"] if report else [], _cocotb_passed(folder), accident, notes)
