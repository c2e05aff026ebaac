"""Solving the pieces of one large problem on several cores.

How a problem is cut into pieces never depends on the number of threads, so neither does any digit of the answer.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cached_property
from typing import TypeVar

import numpy as np

Piece = TypeVar("Piece")
Solved = TypeVar("Solved")

# Each thread holds a piece in memory, and more threads would only wait for the interpreter's lock.
_MOST_THREADS = 4
# Microseconds. A shorter piece spends most of its time in the interpreter, so threads would not help.
_LEAST_WORK = 8000
_executor: ContextVar[Executor | None] = ContextVar("executor", default=None)


@contextmanager
def threads_for_pieces() -> Iterator[None]:
    """Take the threads that NumPy's linear algebra may use, and give them to `solve_pieces` instead.

    The solvers' matrices are small: threads within them would only slow them, and change the last digits.
    """
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController()
    count = min((one["num_threads"] for one in libraries.info() if one["user_api"] == "blas"), default=1)
    with libraries.limit(limits=1), ThreadPoolExecutor(min(count, _MOST_THREADS)) as executor:
        token = _executor.set(executor if count > 1 else _executor.get())
        try:
            yield
        finally:
            _executor.reset(token)


def solve_pieces(solve: Callable[[Piece], Solved], pieces: Sequence[Piece], work: float = np.inf) -> Iterator[Solved]:
    """`solve` of each piece, in order. Within `threads_for_pieces`, pieces of enough `work` (µs) go to threads."""
    executor, errors = _executor.get(), np.geterr()
    if executor is None or len(pieces) < 2 or work < _LEAST_WORK:
        return map(solve, pieces)

    def on_thread(piece: Piece) -> Solved:
        # Nested calls run serially: pieces that waited for their own pieces could block every thread.
        _executor.set(None)
        with np.errstate(**errors):
            return solve(piece)

    contexts = [copy_context() for _ in pieces]
    return executor.map(lambda context, piece: context.run(on_thread, piece), contexts, pieces)


class unlocked_property(cached_property[Solved]):
    """A `cached_property` without the lock that Python 3.11 shares between all instances, and so between threads."""

    def __get__(self, instance: object, owner: type | None = None) -> Solved:  # type: ignore[override]
        if instance is None:
            return self  # type: ignore[return-value]
        found: Solved = vars(instance).setdefault(str(self.attrname), self.func(instance))
        return found
