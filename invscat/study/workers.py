"""Where tasks run: in this process, in local processes, or on a Dask cluster, behind one function."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import invscat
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
    """Stands for the result of a task that ended its worker's process more than once."""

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


def _perform(task: Task, version: str) -> Any:
    from threadpoolctl import threadpool_limits

    if version != invscat.__version__:
        raise InputError(f"a worker has invscat {invscat.__version__}, not {version}; install the same everywhere")
    with threadpool_limits(1):
        return task.function(*task.arguments)


def _here(tasks: Iterable[Task]) -> Outcomes:
    for task in tasks:
        yield task, _perform(task, invscat.__version__)


def _in_processes(tasks: Iterable[Task], workers: int) -> Outcomes:
    """A pool for each worker, so that a crash costs one task and shows which."""
    import loky

    waiting = iter(tasks)
    pools: list[Any] = []
    running: dict[Future, tuple[Any, Task, bool]] = {}

    def start(task: Task, pool: Any = None, is_retry: bool = False) -> None:
        if pool is None:
            pool = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
            pools.append(pool)
        try:
            running[pool.submit(_perform, task, invscat.__version__)] = (pool, task, is_retry)
        except BrokenExecutor:
            start(task)

    try:
        for task in islice(waiting, workers):
            start(task)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                pool, task, is_retry = running.pop(future)
                has_died = isinstance(future.exception(), BrokenExecutor)
                if has_died and not is_retry:
                    start(task, is_retry=True)
                    continue
                yield task, Lost() if has_died else future.result()
                for following in islice(waiting, 1):
                    start(following, pool)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows a launcher may stand between the two, and the parent's id never changes.
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: Iterable[Task], address: str) -> Outcomes:
    """The scheduler itself gives a dead worker's tasks to another."""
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

    running: dict[Any, Task] = {}
    while True:
        # Enough in the queue to keep every worker busy, and few enough that their data fit in memory.
        room = 3 * sum(client.nthreads().values()) + 2 - len(running)
        for task in islice(waiting, max(room, 0)):
            running[client.submit(partial(_perform, task), invscat.__version__, pure=False)] = task
        if not running:
            return
        with client.as_current():
            done = distributed.wait(list(running), return_when="FIRST_COMPLETED").done
        for future in done:
            try:
                result = future.result()
            except distributed.KilledWorker:
                result = Lost()
            yield running.pop(future), result
