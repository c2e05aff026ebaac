"""Runs each case in a process of its own, so that a crash or a hang costs that case alone. Needs Linux or macOS.

A run's folder has `cases/`, with the data and an entry for each, and `results/`, with a JSON file and a log for each.
JSON files appear by a rename, so a run that is killed leaves no half result.
"""

import contextlib
import io
import json
import os
import resource
import runpy
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from validation.plan import Entry, Job

CPU_LIMIT_S = 300


def write_json(path: Path, content: Any) -> None:
    """Whole, or not at all."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    unfinished.write_text(json.dumps(content, indent=1), encoding="utf-8")
    unfinished.replace(path)


def read_json(path: Path) -> Any:
    """What `write_json` wrote."""
    return json.loads(path.read_text(encoding="utf-8"))


def result_path(folder: Path, job: Job) -> Path:
    """It exists once the case is done."""
    return folder / "results" / f"{job.name}.json"


def prepared(folder: Path, job: Job) -> Entry:
    """The case's entry. Its data are made only once."""
    path = folder / "cases" / f"{job.name}.json"
    if not path.exists():
        write_json(path, job.prepare(path.parent))
    return read_json(path)


def invscat_command(*args: str) -> str:
    """What the command prints. It runs in this process, so it pays for no imports that are already done."""
    sys.argv, output = ["invscat", *args], io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    try:
        with contextlib.redirect_stdout(output):
            runpy.run_module("invscat", run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(f"invscat exited with {stop.code}") from None
    output.seek(0)
    return output.read()


def _solve(folder: Path, job: Job) -> None:
    """The command gets the file and the entry's `args`, and never the truth."""
    entry, result = prepared(folder, job), {}
    if "file" in entry:
        command, start = entry.get("command", "characterize"), time.process_time()
        flags = ["--json", *["--quick"] * (command == "characterize" and not job.is_sampled)]
        answer = invscat_command(command, str(folder / "cases" / entry["file"]), *entry.get("args", []), *flags)
        result = {"answer": json.loads(answer), "cpu_s": time.process_time() - start}
    _keep(folder, job, entry | result)


def _keep(folder: Path, job: Job, result: dict[str, Any]) -> None:
    write_json(result_path(folder, job), {"suite": job.suite, "name": job.name, "is_sampled": job.is_sampled} | result)


def _start(folder: Path, job: Job) -> int:
    """Fork a process that solves the case, and return its id."""
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    try:
        # In a group of its own it gets no Ctrl-C, on which invscat would return a half-finished answer.
        os.setpgrp()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_LIMIT_S, CPU_LIMIT_S + 1))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with result_path(folder, job).with_suffix(".log").open("w") as log:
            os.dup2(log.fileno(), sys.stderr.fileno())
        _solve(folder, job)
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stderr.flush()
        os._exit(0)


def _keep_failure(folder: Path, job: Job, status: int) -> None:
    if os.WIFSIGNALED(status):
        number = os.WTERMSIG(status)
        error = f"over {CPU_LIMIT_S} s of CPU" if number == signal.SIGXCPU else signal.strsignal(number)
    else:
        error = "".join(result_path(folder, job).with_suffix(".log").read_text(errors="replace").splitlines()[-1:])
    entry = folder / "cases" / f"{job.name}.json"
    _keep(folder, job, (read_json(entry) if entry.exists() else {}) | {"error": error})


def run(folder: Path, jobs: Sequence[Job], minutes: float, workers: int, report: Callable[[Path], None]) -> None:
    """Solve the cases that have no result, in order.

    After `minutes` no case is started. Those under way are finished, since to drop them would favour the quick ones.
    """
    waiting = [job for job in reversed(jobs) if not result_path(folder, job).exists()]
    deadline, running = time.monotonic() + 60 * minutes, {}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if waiting:
        # Every fork inherits the imports and the compiled solver from this fit.
        with contextlib.redirect_stderr(io.StringIO()):
            invscat_command(
                "characterize", str(Path(__file__).parents[2] / "invscat/examples/demo-sweep.csv"), "--quick"
            )
    try:
        while True:
            while waiting and len(running) < workers and time.monotonic() < deadline:
                job = waiting.pop()
                running[_start(folder, job)] = job
            if not running:
                return
            pid, status = os.wait()
            if job := running.pop(pid, None):
                if not result_path(folder, job).exists():
                    _keep_failure(folder, job, status)
                report(result_path(folder, job))
    finally:
        for pid in running:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(pid, signal.SIGKILL)
