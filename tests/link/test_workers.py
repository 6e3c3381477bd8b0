"""One seed gives one set of counts, however the work is shared out or interrupted."""

import socket
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path

import psutil
import pytest
from distributed import Client
from support.processes import LOOPBACK, PATIENCE, started, wait_for

import goldcell

KEYS = {"frame": "short", "modulation": "16qam", "rate": "3/4", "demapper.kind": "maxlog"}
KEYS |= {"channel": "p1", "fft": "2k", "guard": "1/8", "fec_blocks": 20}
RUNS = {
    "sweep": {"cn": "12.7:13.3:0.3", "frames": 600, "frame_errors": 40},
    "search": {"target_ber": 1e-3, "precision": 0.05},
}


def counts(run, **options):
    result = goldcell.ber(**KEYS, **RUNS[run], **options)
    return result.points, result.required_cn_db, result.uncertainty_db


@cache
def alone(run):
    points, *required = counts(run, workers=1)
    assert sum(0 < point["fer"] < 1 for point in points) >= 2
    return points, *required


def at_report(number, action):
    """A progress function that acts once, in mid-run."""

    def progress(line):
        progress.calls += 1
        if progress.calls == number:
            action()

    progress.calls = 0
    return progress


def local_workers(parent):
    return [child for child in parent.children() if "runtime.workers" in " ".join(child.cmdline())]


def test_two_workers_one_of_which_dies():
    kill = at_report(2, lambda: local_workers(psutil.Process())[0].kill())
    assert counts("sweep", workers=2, progress=kill) == alone("sweep")
    assert kill.calls > 5
    assert local_workers(psutil.Process()) == []


@pytest.mark.slow
def test_a_search_on_two_workers():
    assert counts("search", workers=2) == alone("search")


def test_workers_that_keep_dying_end_the_run(monkeypatch):
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(goldcell.ToolError, match="died 3 times"):
        counts("sweep", workers=2)


def test_an_interrupted_search_resumes():
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        counts("search", out="run", progress=at_report(12, interrupt))
    result = goldcell.ber(**KEYS, **RUNS["search"], out="run")
    assert 0 < result.resumed_frames < result.frames
    assert (result.points, result.required_cn_db, result.uncertainty_db) == alone("search")


def stored_batches():
    with suppress(sqlite3.Error):
        with closing(sqlite3.connect("file:run/frames.sqlite?mode=ro", uri=True)) as database:
            return database.execute("SELECT count(*) FROM batches").fetchone()[0]


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
def test_a_killed_run_leaves_no_worker_and_resumes():
    words = [f"{name}={value}" for name, value in KEYS.items()]
    words += ["--cn", "12.7:30:0.3", "--frames", "600", "--frame-errors", "40", "--out", "run"]
    with started("goldcell", "ber", *words, "--workers", "2") as run:
        wait_for(stored_batches)
        workers = local_workers(psutil.Process(run.pid))
    assert len(workers) == 2
    wait_for(lambda: all(map(has_ended, workers)))
    assert not Path("run/ber.json").exists()
    result = goldcell.ber(**KEYS, **RUNS["sweep"], out="run")
    assert result.resumed_frames > 0
    assert result.points == alone("sweep")[0]


@pytest.mark.slow
def test_dask_with_two_workers_one_of_which_dies(scheduler, tmp_path):
    address, _ = scheduler
    words = ["worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1"]
    words += ["--local-directory", str(tmp_path)]
    with ExitStack() as stack:
        workers = [stack.enter_context(started("dask", *words)) for _ in range(2)]
        client = stack.enter_context(Client(address))
        client.wait_for_workers(2, timeout=PATIENCE)
        assert counts("search", scheduler=address) == alone("search")
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert min(done.values()) > 0
        kill = at_report(4, workers[0].kill)
        assert counts("sweep", scheduler=address, progress=kill) == alone("sweep")
        assert workers[0].poll() is not None
        assert kill.calls > 8
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("goldcell.runtime.cluster.source_digest", lambda: "another model")
            with pytest.raises(goldcell.ToolError, match="another goldcell"):
                counts("sweep", scheduler=address)


@pytest.mark.slow
def test_a_scheduler_without_workers_or_that_dies_ends_the_run(cli, scheduler, monkeypatch):
    address, process = scheduler
    monkeypatch.setattr("goldcell.runtime.cluster.WORKERLESS_SECONDS", 1)
    cli.refuses(f"ber --cn 3 --scheduler {address}", "no worker")
    # In a process of its own, as pytest would swallow what Dask logs.
    command = [sys.executable, "-m", "goldcell", "ber", "--cn", "3", "--scheduler", address]
    with Client(address) as client, subprocess.Popen(command, stderr=subprocess.PIPE) as run:
        wait_for(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        client.close()
        process.kill()
        (line,) = run.communicate(timeout=PATIENCE)[1].decode().splitlines()
    assert run.returncode == 2
    assert f"cluster at {address!r} failed" in line


def test_a_missing_scheduler_is_named(cli, monkeypatch):
    monkeypatch.setattr("goldcell.runtime.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        cli.refuses(f"ber --cn 3 --scheduler {address}", "no Dask scheduler", address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        cli.refuses(f"ber --cn 3 --scheduler {address}", "goldcell[dask]")
