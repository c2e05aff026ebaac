"""Progress reports and the time limit of a running search."""

import math
import time
from collections.abc import Callable
from numbers import Real

from invscat.errors import InputError


class Stage(str):
    """A stage's name, as `progress` gets it. While searching, `best` has the best fit so far in words."""

    best = ""


class Watch:
    """Reports progress, and keeps a time limit that runs from its creation.

    Attributes:
        stops_on_interrupt: Whether a first Ctrl-C stops the search alone, and not the program.
        has_stopped: Whether a search was cut short.
    """

    def __init__(
        self,
        progress: Callable[[str, float], None] | None = None,
        time_limit_s: float | None = None,
        stops_on_interrupt: bool = False,
    ) -> None:
        if time_limit_s is not None and not (isinstance(time_limit_s, Real) and time_limit_s > 0):
            raise InputError(f"the time limit is a number of seconds above zero, not {time_limit_s!r}")
        self._progress, self._deadline = progress, time.monotonic() + (time_limit_s or math.inf)
        self.stops_on_interrupt, self.has_stopped = stops_on_interrupt, False

    @property
    def is_overdue(self) -> bool:
        """Whether the time limit has passed."""
        return time.monotonic() > self._deadline

    def report(self, name: str, share: float, best: str = "") -> None:
        """Call `progress`, if there is one, with the stage and the share of it that is done."""
        if self._progress:
            stage = Stage(name)
            stage.best = best
            self._progress(stage, share)
