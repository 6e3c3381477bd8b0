"""An interrupt at the worst moment: the program runs, and Popen has not yet returned."""

import os
import select
import signal
import subprocess
from pathlib import Path

import pytest

from goldcell.cocotb_tests.simulation import simulate
from goldcell.runtime import processes
from goldcell.runtime.tools import Tool

SLEEP = ["sleep", "99"]
STARTERS = {
    "synthesis": lambda: Tool("sleep").run(["99"]),
    "build": lambda: Tool("sleep", seconds=99).run(["99"]),
    "simulation": lambda: simulate(SLEEP, Path.cwd(), {"PATH": "/bin"}, 99, print, None),
}


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM])
def number(request):
    before = signal.signal(request.param, signal.default_int_handler)
    yield request.param
    assert signal.signal(request.param, before) is signal.default_int_handler


@pytest.mark.parametrize("starter", STARTERS)
def test_a_program_that_is_just_starting_is_ended(monkeypatch, number, starter):
    programs = []

    class Interrupted(subprocess.Popen):
        def __init__(self, _command, **options):
            super().__init__(SLEEP, **options)
            programs.append(self)
            signal.raise_signal(number)

    monkeypatch.setattr(subprocess, "Popen", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        STARTERS[starter]()
    assert [program.returncode for program in programs] == [-signal.SIGKILL]


def test_a_second_interrupt_does_not_cut_the_clean_up_short(monkeypatch, number):
    kill = processes.kill
    monkeypatch.setattr(processes, "kill", lambda p: (signal.raise_signal(number), kill(p)))
    with pytest.raises(KeyboardInterrupt), processes.started(SLEEP) as program:
        signal.raise_signal(number)
    assert program.returncode == -signal.SIGKILL


def test_a_program_can_itself_be_interrupted(number):
    assert Tool("sh").call(["-c", f"kill -{number:d} $$; exit 0"], None).returncode == -number


def test_a_program_that_cannot_start_leaves_the_handlers_as_they_were(number):
    with pytest.raises(FileNotFoundError), processes.started(["./absent"]):
        pass
    assert signal.getsignal(number) is signal.default_int_handler


def test_the_programs_of_a_leader_that_has_ended_are_ended_too():
    ours, theirs = os.pipe()
    leader = processes.started(["sh", "-c", "sleep 99 &"], stdout=theirs, start_new_session=True)
    with pytest.raises(KeyboardInterrupt), leader as program:  # noqa: PT012
        program.wait()
        raise KeyboardInterrupt
    os.close(theirs)
    with open(ours) as pipe:  # which ends when its last writer does
        assert select.select([pipe], [], [], 30)[0]
