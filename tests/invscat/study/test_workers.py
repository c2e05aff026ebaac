import multiprocessing
import os
import socket
import subprocess
import sys
import threading

import pandas as pd
import pytest

from forward.scene import compiler
from invscat import InputError, run_study
from invscat.study import workers
from invscat.study.workers import Lost, Task, runner
from invscat.text.loads import parse_load

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


@pytest.mark.slow
def test_local_workers_use_one_thread_and_a_crash_costs_only_its_task(tmp_path, monkeypatch):
    def threads():
        import numpy  # noqa: F401
        import threadpoolctl

        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    def crash_once(mark):
        if not mark.exists():
            mark.touch()
            os._exit(1)
        return "survived"

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    tasks = [
        Task("always", os._exit, (1,)),
        Task("once", crash_once, (tmp_path / "mark",)),
        Task("threads", threads, ()),
    ]
    found = {task.name: result for task, result in runner(2)(tasks)}
    assert found == {"always": Lost(), "once": "survived", "threads": {1}}


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_serial_table(small_recovery, serial_recovery, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster, distributed.Client(cluster) as client:
        flags = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *flags]
        processes = [subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            own = {process.pid: process for process in processes}
            at = {address: own[pid] for address, pid in client.run(os.getpid).items()}
            killed = []

            def kill_a_busy_worker(done, total):
                if done and not killed and (busy := [place for place, keys in client.processing().items() if keys]):
                    at[busy[0]].kill()
                    killed.append(done)

            result = run_study(small_recovery, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker)
            assert killed[0] < 4
            assert len(client.nthreads()) == 1
            with pytest.raises(InputError, match="cannot read the load"):
                list(runner(scheduler=cluster.scheduler_address)([Task("bad", parse_load, ("fifty",))]))
        finally:
            for process in processes:
                process.kill()
                process.wait()
    for name, table in serial_recovery.tables.items():
        pd.testing.assert_frame_equal(result.tables[name], table, check_exact=True)


@pytest.mark.slow
def test_only_workers_need_invscat(tmp_path):
    distributed = pytest.importorskip("distributed")
    script = (
        "import asyncio, sys\n"
        "sys.modules['invscat'] = sys.modules['forward'] = None\n"
        "from distributed import Scheduler, Worker\n"
        "async def serve():\n"
        "    quiet = {'host': '127.0.0.1', 'dashboard': False, 'dashboard_address': '127.0.0.1:0'}\n"
        "    async with Scheduler(port=0, **quiet) as scheduler, Worker(scheduler.address, **quiet):\n"
        "        print(scheduler.address, flush=True)\n"
        "        await scheduler.finished()\n"
        "asyncio.run(serve())\n"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as cluster:
        try:
            address = cluster.stdout.readline().decode().strip()
            assert address.startswith("tcp://127.0.0.1:")
            with distributed.Client(address, set_as_default=False) as client:
                assert client.submit(abs, -1).result() == 1
            # The task gets through the scheduler, and fails only at the worker.
            with pytest.raises(InputError, match="a worker cannot import invscat"):
                list(runner(scheduler=address)([Task("sum", sum, ([1, 2],))]))
        finally:
            cluster.kill()


def test_a_task_in_the_main_process_waits_for_the_compiler(monkeypatch):
    monkeypatch.delenv("INVSCAT_COMPILE")
    monkeypatch.setattr(sys, "executable", "python")
    monkeypatch.setattr(multiprocessing.current_process(), "name", "MainProcess")
    assert [waits for _, waits in runner(1)([Task("ask", compiler._must_wait, ())])] == [True]
    assert not compiler._must_wait()


@pytest.mark.slow
def test_a_scheduler_that_ends_in_mid_run_is_one_error(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECTION_TIMEOUT_S", 3)

    def tasks():
        yield Task("first", abs, (1,))
        cluster.close()

    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        pytest.warns(UserWarning, match="no workers yet"),
        pytest.raises(InputError, match="went away"),
    ):
        list(runner(scheduler=cluster.scheduler_address)(tasks()))


def test_a_scheduler_that_does_not_answer_is_one_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECTION_TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            list(runner(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")([]))


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"invscat\[cluster\]"):
        list(runner(scheduler="unused")([]))


def test_a_worker_with_another_version_refuses():
    with pytest.raises(InputError, match="install the same"):
        workers._answer(*workers._request(Task("sum", sum, ([1, 2],)))[:2], "0.0.1")


@pytest.mark.parametrize("choice", [{"workers": 0}, {"workers": 1.5}, {"workers": 2, "scheduler": "unused"}])
def test_impossible_workers(choice):
    with pytest.raises(InputError, match="workers"):
        runner(**choice)


@pytest.mark.slow
def test_a_run_ends_on_a_machine_with_neither_psutil_nor_pgrep(tmp_path):
    script = tmp_path / "run.py"
    script.write_text(
        "import os, sys, time\n"
        "sys.modules['psutil'] = None\n"
        "from invscat.study.workers import Task, runner\n"
        "tasks = [Task('slow', time.sleep, (600,)), Task('crash', os._exit, (1,)), Task('quick', abs, (-3,))]\n"
        "outcomes = runner(2)(tasks)\n"
        "print(type(next(outcomes)[1]).__name__, next(outcomes)[1])\n"
        "outcomes.close()\n"
    )
    environment = os.environ | {"PATH": str(tmp_path)}
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment, timeout=200)
    assert (run.returncode, run.stdout, run.stderr) == (0, "Lost 3\n", "")


def test_what_cannot_pass_between_processes_is_named():
    class Stranger:
        def __reduce__(self):
            return __import__, ("a_module_that_workers_lack",)

    for task, message in [
        (Task("seven", id, (Stranger(),)), "^task seven could not be unpickled.*a_module_that_workers_lack"),
        (Task("seven", Stranger, ()), "^the result of task seven could not be unpickled"),
        (Task("seven", id, (threading.Lock(),)), "^task seven cannot be sent.*lock"),
    ]:
        with pytest.raises(InputError, match=message):
            list(runner(2)([task]))


def test_a_task_that_fails_raises_its_own_error():
    with pytest.raises(FileNotFoundError, match="no-such-file"):
        list(runner(2)([Task("open", open, ("no-such-file",))]))
