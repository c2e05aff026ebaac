"""Where tasks run: in this process, in local processes, or on a Dask cluster, behind one function."""

import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from multiprocessing.connection import wait
from typing import Any

import cloudpickle

import invscat
from forward.scene.compiler import waiting_for_compiler
from invscat.errors import InputError

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_CONNECTION_TIMEOUT_S = 10


@dataclass(frozen=True)
class Task:
    """A piece of work that holds all it needs, its seed included, so that any worker gives the same result."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Lost:
    """The result of a task that killed its worker's process more than once."""

    reason: str = "its worker process died repeatedly, perhaps for lack of memory"


Outcomes = Generator[tuple[Task, Any], None, None]
Runner = Callable[[Iterable[Task]], Outcomes]


def runner(workers: int | None = None, scheduler: str | None = None) -> Runner:
    """A function that yields each task with its result as it ends, and takes tasks only as fast as they are needed."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("a cluster has its own workers; give either --workers or --scheduler")
        return partial(_on_cluster, address=scheduler)
    if workers is None:
        import loky

        workers = loky.cpu_count()
    if type(workers) is not int or workers < 1:
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    return _here if workers == 1 else partial(_in_processes, workers=workers)


def _perform(task: Task) -> Any:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), waiting_for_compiler():
        return task.function(*task.arguments)


def _packed(value: Any, what: str) -> bytes:
    """Pickle a task or result here, so that one that cannot be unpickled is an error and not a dead worker."""
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"{what} cannot be sent between processes ({error!r}); use --workers 1") from None


def _unpacked(packed: bytes, what: str) -> Any:
    try:
        return pickle.loads(packed)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"{what} could not be unpickled in another process ({error!r}); "
            "make its modules importable for every worker, or use --workers 1"
        ) from None


def _request(task: Task) -> tuple[str, bytes, str]:
    return task.name, _packed(task, f"task {task.name}"), invscat.__version__


def _answer(name: str, packed: bytes, version: str) -> bytes:
    if version != invscat.__version__:
        raise InputError(f"a worker has invscat {invscat.__version__}, not {version}; install the same everywhere")
    return _packed(_perform(_unpacked(packed, f"task {name}")), f"the result of task {name}")


def _result(task: Task, has_failed: bool, packed: bytes) -> Any:
    """The result in a worker's reply. The task's own error is raised."""
    found = _unpacked(packed, f"the {'error' if has_failed else 'result'} of task {task.name}")
    if has_failed:
        raise found
    return found


def _here(tasks: Iterable[Task]) -> Outcomes:
    for task in tasks:
        yield task, _perform(task)


class _Worker:
    """A process that takes one task at a time, so that a crash costs one task and shows which.

    loky starts it without running the user's script again. Its pools are not used: they end a process through psutil
    or pgrep, and hang on a machine that has neither.
    """

    def __init__(self) -> None:
        from loky.backend import get_context

        context = get_context("loky")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end, os.getpid()), env=_ONE_THREAD, daemon=True)
        self.process.start()
        far_end.close()

    def give(self, task: Task) -> None:
        request = _request(task)
        with suppress(OSError):  # If it has died, `outcome` finds that out.
            self.pipe.send(request)

    def outcome(self, task: Task) -> Any:
        """The task's result, or Lost if the process died. The task's own error is raised."""
        try:
            reply = self.pipe.recv()
        except (EOFError, OSError):
            return Lost()
        return _result(task, *reply)

    def end(self) -> None:
        if self.process.is_alive():
            with suppress(OSError):
                os.kill(self.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self.process.join()
        self.pipe.close()


def _in_processes(tasks: Iterable[Task], workers: int) -> Outcomes:
    waiting = iter(tasks)
    running: dict[_Worker, tuple[Task, bool]] = {}
    try:
        for task in islice(waiting, workers):
            running[_Worker()] = (task, False)
        for worker, (task, _) in running.items():  # Only now, so that they all start up at once.
            worker.give(task)
        while running:
            ready = wait([worker.pipe for worker in running])
            worker = next(worker for worker in running if worker.pipe in ready)
            task, is_retry = running[worker]
            result = worker.outcome(task)
            has_died = isinstance(result, Lost)
            will_retry = has_died and not is_retry
            if not will_retry:
                yield task, result
            following = task if will_retry else next(waiting, None)
            del running[worker]  # To the back of the line.
            if has_died or following is None:
                worker.end()
            if following is not None:
                worker = _Worker() if has_died else worker
                running[worker] = (following, will_retry)
                worker.give(following)
    finally:
        for worker in running:
            worker.end()


def _serve(pipe: Any, parent: int) -> None:
    """Answer requests. Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows a launcher may stand between the two, and the parent's id never changes.
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, OSError):  # The parent has gone.
        while True:
            pipe.send(_reply(*pipe.recv()))


def _reply(name: str, packed: bytes, version: str) -> tuple[bool, bytes]:
    """Whether the task failed, and its error or its result."""
    try:
        return False, _answer(name, packed, version)
    except BaseException as error:
        details = traceback.format_exc()
        if not isinstance(error, InputError):
            error.add_note(f"In the worker:\n{details}")
        try:
            return True, cloudpickle.dumps(error)
        except Exception:
            return True, cloudpickle.dumps(RuntimeError(details))
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):  # The process will be killed, not asked to leave.
            stream.flush()


def _on_cluster(tasks: Iterable[Task], address: str) -> Outcomes:
    """Run the tasks on a Dask cluster, whose scheduler gives a dead worker's tasks to another."""
    try:
        import distributed
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install 'invscat[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r} ({error}); give one as tcp://HOST:8786") from None
    with client:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting for one", stacklevel=1)
        try:
            yield from _through(client, iter(tasks))
        except Exception as error:
            # A lost connection surfaces as whatever the call that met it raises.
            if client.status == "running" and not isinstance(error, distributed.CancelledError | CommClosedError):
                raise
            raise InputError(f"the scheduler at {address} went away; start it, and run this again to go on") from None


def _through(client: Any, waiting: Iterator[Task]) -> Outcomes:
    import distributed

    # A local function is pickled whole, not by name, so the scheduler can unpickle it without having invscat.
    def perform(*request: Any) -> Any:
        try:
            from invscat.study.workers import _reply
        except ImportError as error:
            return str(error)
        return _reply(*request)

    running: dict[Any, Task] = {}
    while True:
        # Enough in the queue to keep every worker busy, and few enough that their data fit in memory.
        room = 3 * sum(client.nthreads().values()) + 2 - len(running)
        for task in islice(waiting, max(room, 0)):
            running[client.submit(perform, *_request(task), pure=False)] = task
        if not running:
            return
        with client.as_current():
            done = distributed.wait(list(running), return_when="FIRST_COMPLETED").done
        for future in done:
            task = running.pop(future)
            try:
                reply = future.result()
            except distributed.KilledWorker:
                yield task, Lost()
                continue
            if isinstance(reply, str):
                raise InputError(f"a worker cannot import invscat ({reply}); install it on every worker's machine")
            yield task, _result(task, *reply)
