"""What each kind of study hands to the code that runs it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from invscat.study.workers import Task

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class StudyTables:
    """Tables by name, the main one as "table", and what a reader must know of them."""

    tables: Mapping[str, "pd.DataFrame"]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class StudyWork:
    """The kind's own settings with their defaults filled in, its tasks, and what makes tables of their results."""

    settings: Mapping[str, Any]
    tasks: Sequence[Task]
    finish: Callable[[list[Any]], StudyTables]
