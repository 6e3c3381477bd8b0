"""What only a process of its own can show."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import goldcell
from goldcell.cli import progress
from goldcell.errors import ToolError
from goldcell.runtime.tools import Tool, abandon

GOLDCELL = [sys.executable, "-m", "goldcell"]


def test_version():
    printed = subprocess.check_output(["goldcell", "--version"], text=True)
    assert printed == f"goldcell {goldcell.__version__}\n"


@pytest.mark.parametrize("words", [["--help"], ["cosim", "--help"]])
def test_help_imports_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", *GOLDCELL[1:], *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "usage: goldcell" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "goldcell.cli" in imported
    assert not imported & {"numpy", "numba", "scipy", "amaranth", "cocotb", "fxpmath"}


def test_the_functions_survive_the_import_of_sub_packages():
    import goldcell.cores
    import goldcell.vectors

    assert all(callable(getattr(goldcell, x)) for x in goldcell.__all__ if x != "configs")


@pytest.mark.parametrize("words", [["--help"], ["cores", "t2-encoder"]])
def test_a_closed_pipe_ends_quietly(words):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*GOLDCELL, *words], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""
    assert done.returncode in (0, 128 + signal.SIGPIPE)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_quietly_and_leaves_nothing_behind(tmp_path, number):
    # A stand-in for Yosys that says through a pipe when it has started, and then never ends.
    started, scratch = tmp_path / "started", tmp_path / "scratch"
    os.mkfifo(started)
    scratch.mkdir()
    Path("yosys").write_text(
        '#!/bin/sh\n[ "$1" = --version ] && exec echo Yosys 0\n'
        f'echo $$ >"{started}"\nexec sleep 99\n'
    )
    Path("yosys").chmod(0o755)
    Path("a.v").write_text("module a; endmodule")
    with subprocess.Popen(
        [*GOLDCELL, "area", "--dut", "a.v", "--top", "a"],
        env=os.environ | {"PATH": f"{Path.cwd()}:{os.defpath}", "TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # ignored in background jobs
    ) as process:
        tool = int(started.read_text())
        process.send_signal(number)
        assert all(line.startswith("...") for line in process.stderr)
    assert process.returncode == 128 + number
    assert not list(scratch.iterdir())
    with pytest.raises(ProcessLookupError):
        os.kill(tool, 0)


def test_a_flow_in_another_thread_can_be_abandoned():
    errors = []

    def work():
        try:
            Tool("sleep").run(["99"])
        except ToolError as error:
            errors.append(str(error))

    thread = threading.Thread(target=work)
    thread.start()
    abandon(thread)
    assert errors == [f"sleep stopped with status {-signal.SIGKILL}: no message"]


def test_progress_goes_to_standard_error_once_work_is_long(capfd, monkeypatch):
    with progress.ProgressDisplay() as quick:
        quick("soon over")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with progress.ProgressDisplay() as long:
        long("first")
        long._timer.join()
        long("second")
    assert capfd.readouterr() == ("", "... first\n... second\n")
