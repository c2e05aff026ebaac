"""Best-first search: make the move of highest priority, and repeat. This module knows neither fits nor parts."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

Step = TypeVar("Step")


@dataclass(eq=False)
class Branch(Generic[Step]):
    """Moves of one kind from one fit, or starts of one kind. They are generated lazily.

    Attributes:
        family: The line of search that its fits belong to.
        account: What its work is charged to. Accounts take turns.
    """

    family: str
    account: Hashable
    moves: Iterator[Step]
    is_done: bool = False
    work: float = 0.0


def best_first(
    queue: Callable[[], Iterable[tuple[float, Branch[Step]]]],
    make: Callable[[Step, Branch[Step]], bool],
    work: Callable[[], float],
    budget: float,
    turn: float,
    spent: defaultdict[Hashable, float],
) -> Iterator[None]:
    """Make moves until the queue is empty or the work reaches the budget, and yield after each.

    Args:
        queue: Gives each branch that could beat the best fit, with its promise: chance of success divided by cost.
        make: Makes a move, and returns whether it cut its family's residual substantially.
        work: Gives the work so far.
        turn: The work that cuts an account's promise to a quarter.
        spent: The work of each account since its last such cut. It is updated in place.
    """
    while (before := work()) < budget:
        waiting = [(promise / (turn + spent[one.account]) ** 2, one) for promise, one in queue() if not one.is_done]
        if not waiting:
            return
        branch = max(waiting, key=lambda pair: pair[0])[1]
        move = next(branch.moves, None)
        branch.is_done, has_progressed = move is None, move is not None and make(move, branch)
        branch.work += work() - before
        spent[branch.account] = 0 if has_progressed else spent[branch.account] + work() - before
        yield
