"""The same input gives the same bytes, wherever and however it is run."""

import json
import multiprocessing
import operator
import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pipeline.version import code_version
from pipeline.workflow.cluster import _SameCode
from pipeline.workflow.config.study import load_config
from pipeline.workflow.cores import Cores, usable_workers
from pipeline.workflow.engine import Observer, update_study
from pipeline.workflow.tasks import Batches, Outcomes
from tamia_messages import InputError
from tests.engine.small_study import contents, differing, start
from tests.support import ROOT, tamia

pytestmark = pytest.mark.slow


def test_two_workers_in_another_locale_and_time_zone(serial, tmp_path):
    elsewhere = {"TZ": "Asia/Kathmandu", "LC_ALL": "C", "PYTHONHASHSEED": "7"}
    elsewhere |= {"PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    flags = ["--out", tmp_path, "--no-report", "--workers", 2]
    assert start("run", serial[0], *flags, env=os.environ | elsewhere).wait() == 0
    assert differing(contents(tmp_path), serial[1]) == []


@pytest.fixture
def cores():
    """This process and one other, which is ready for tasks."""
    with closing(Cores(2)) as workers:
        workers.expect([], [], [])
        deadline = time.monotonic() + 120
        while set(workers.map(operator.call, [os.getpid] * 4)) == {os.getpid()}:
            assert time.monotonic() < deadline, "no other process took a task"
            time.sleep(0.05)
        yield workers


def test_tasks_are_shared_with_other_processes_and_come_back_in_order(cores):
    assert list(cores.map(abs, range(0, -5000, -1))) == list(range(5000))
    seen = []
    with pytest.raises(ValueError, match="'first'"):
        seen.extend(cores.map(int, [*["1"] * 300, "first", "2", "second", "third"]))
    assert seen == [1] * 300
    assert list(cores.map(len, [b"a" * 2**24, b""])) == [2**24, 0]


def _when_there(path):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert time.monotonic() < deadline, f"{path.name} was not written"
        time.sleep(0.01)


def test_tasks_begin_before_their_outcomes_are_asked_for(cores, tmp_path):
    outcomes = cores.map(Path.touch, [tmp_path / "begun"])
    _when_there(tmp_path / "begun")
    assert list(outcomes) == [None]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_work_that_waits_behind_a_busy_worker_is_done_here(cores, tmp_path):
    gate = tmp_path / "gate"
    os.mkfifo(gate)
    held = cores.meanwhile(gate.read_text)
    with gate.open("w", encoding="utf-8") as pipe:  # It opens once the worker reads.
        assert list(cores.meanwhile(os.getpid)) == [os.getpid()]
        pipe.write("done")
    assert list(held) == ["done"]


def test_a_write_that_fails_in_a_worker_fails_the_caller(cores, tmp_path):
    with pytest.raises(FileNotFoundError):
        list(cores.meanwhile((tmp_path / "no folder" / "result").touch))


def test_a_worker_that_dies_is_named_and_does_not_hang_the_run(cores):
    (worker,) = cores.map(operator.call, [os.getpid])
    psutil.Process(worker).kill()
    for _ in range(2):
        with pytest.raises(InputError, match="a worker process died"):
            list(cores.map(abs, [-1]))  # A lone task always goes to the worker.


def test_workers_end_with_the_run(cores):
    (worker,) = cores.map(operator.call, [os.getpid])
    cores.close()
    assert worker != os.getpid()
    assert not psutil.pid_exists(worker)


def test_a_small_study_starts_no_worker():
    with closing(Cores(None)) as workers:
        workers.expect(["json"], [], [1000])
        assert list(workers.map(abs, [-1, -2])) == [1, 2]
        assert multiprocessing.active_children() == []


@pytest.mark.parametrize(("seconds", "size"), [(100.0, 1), (0.4, 10), (1e-6, 25)])
def test_batches_last_some_hundredths_of_a_second(seconds, size):
    batches = Batches(range(1000))
    assert batches.take() == [0]
    assert len(list(batches.unpack(Outcomes([None] * 100, None, seconds)))) == 100
    assert len(batches.take()) == size


def test_a_task_on_a_cluster_has_one_thread_whatever_its_worker_has(monkeypatch):
    def threads(_):
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    with threadpool_limits(2):
        assert _SameCode(code_version(), threads, [None])().values == [{1}]


@pytest.mark.parametrize(
    "grant", [{"SLURM_CPUS_PER_TASK": "1"}, {"NSLOTS": "1"}, {"SLURM_MEM_PER_NODE": "1500"}]
)
def test_the_default_workers_keep_within_what_a_batch_job_was_granted(monkeypatch, grant):
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    for name, value in grant.items():
        monkeypatch.setenv(name, value)
    assert usable_workers() == 1


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback: the address, then their processes."""
    from distributed import Client

    with ExitStack() as stack:

        def dask(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
            command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        about = str(tmp_path / "scheduler.json")
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", about)
        flags = [
            "--scheduler-file",
            about,
            "--no-nanny",
            "--nthreads",
            "2",
            "--local-directory",
            str(tmp_path),
        ]
        workers = [dask("worker", *flags) for _ in range(2)]
        address = wait_for_address(tmp_path / "scheduler.json")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers, scheduler


def wait_for_address(path):
    for _ in range(1200):
        try:
            return json.loads(path.read_bytes())["address"]
        except (OSError, ValueError):
            time.sleep(0.1)
    raise TimeoutError("the scheduler did not start")


def test_a_dask_cluster_from_the_command_line(serial, cluster, tmp_path):
    flags = ["--out", tmp_path / "out", "--no-report", "--scheduler", cluster[0]]
    assert start("run", serial[0], *flags).wait() == 0
    assert differing(contents(tmp_path / "out"), serial[1]) == []


def test_a_dask_worker_killed_while_it_holds_tasks(serial, cluster, tmp_path):
    address, workers, _ = cluster

    class Killer(Observer):
        def track(self, outcomes, label, total):
            for outcome in outcomes:
                # The first outcome of several is in, so the others are on the workers.
                if total and total >= 6:
                    workers[0].kill()
                yield outcome

    out = tmp_path / "out"
    update_study(load_config(serial[0]), out, report=False, scheduler=address, observer=Killer())
    assert workers[0].poll() is not None
    assert differing(contents(out), serial[1]) == []


def test_a_scheduler_that_goes_away_is_named_and_the_next_run_goes_on(serial, cluster, tmp_path):
    address, _, scheduler = cluster

    class Killer(Observer):
        def ended(self, stage, entry, redone):
            if stage == "records":
                scheduler.kill()

    config, out = load_config(serial[0]), tmp_path / "out"
    with pytest.raises(InputError, match="has gone away"):
        update_study(config, out, report=False, scheduler=address, observer=Killer())
    outcome = tamia("run", serial[0], "--out", out, "--no-report")
    assert "records: up to date" in outcome.err
    assert differing(contents(out), serial[1]) == []
