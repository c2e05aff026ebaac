"""A run's folder: its settings, and each task's result from the moment it ends."""

import hashlib
import inspect
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from invscat.errors import InputError
from invscat.io.atomic import make_folder, write_atomically
from invscat.report.folder import REPORT, claimed, require_empty
from invscat.study.workers import Lost, Runner, Task
from invscat.version import __version__

SETTINGS, TASKS = "run.json", "tasks"
FORMAT_VERSION = 1
START_AFRESH = "choose another folder, or pass --overwrite (overwrite=True) to start afresh"

Progress = Callable[[int, int], None]
"""Called with the number of tasks done and the number in all."""

_ABSENT = "not set"
_PRODUCTS = (REPORT, "table.csv", "correlations.csv", "combinations.csv", "trials.csv", "outputs.csv", "views.csv")


class Store:
    """A run's task results on disk.

    Without a folder nothing is kept, and nothing is written before the first result.
    """

    def __init__(self, folder: str | os.PathLike[str] | None, settings: Mapping[str, Any], overwrite: bool) -> None:
        self.folder = None if folder is None else Path(folder)
        self._document = {"format_version": FORMAT_VERSION, "invscat": __version__, "settings": settings}
        self.is_resumed = self.folder is not None and not overwrite and (self.folder / SETTINGS).exists()
        self._is_open = self.is_resumed
        if self.folder is not None and self.is_resumed:
            self._require_same_settings(self.folder / SETTINGS)
        elif self.folder is not None and not overwrite:
            require_empty(self.folder)

    def get(self, name: str) -> Any:
        """A finished task's result, or None if there is none or it is damaged."""
        if self.folder is None or not self.is_resumed:
            return None
        try:
            return json.loads((self.folder / TASKS / f"{name}.task").read_bytes())
        except (OSError, ValueError):
            return None

    def put(self, name: str, result: Any) -> None:
        """Keep a result that JSON can hold."""
        if (folder := self.open()) is not None:
            write_atomically(make_folder(folder / TASKS) / f"{name}.task", json.dumps(result))

    def open(self) -> Path | None:
        """The folder, made ready for this run's files."""
        if self.folder is not None and not self._is_open:
            # Earlier results go first, so that they never stand beside the new settings.
            earlier = list((make_folder(self.folder) / TASKS).glob("*.task"))
            for path in earlier + [self.folder / name for name in _PRODUCTS if (self.folder / SETTINGS).exists()]:
                path.unlink(missing_ok=True)
            write_atomically(self.folder / SETTINGS, json.dumps(self._document, indent=1) + "\n")
            self._is_open = True
        return self.folder

    def _require_same_settings(self, path: Path) -> None:
        try:
            stored = dict(flattened(json.loads(path.read_bytes())))
        except (OSError, ValueError, AttributeError):
            raise InputError(f"{path} is damaged; {START_AFRESH}") from None
        current = dict(flattened(json.loads(json.dumps(self._document))))
        changes = [
            f"{key.removeprefix('settings.')} was {stored.get(key, _ABSENT)} and is now {current.get(key, _ABSENT)}"
            for key in stored | current
            if stored.get(key) != current.get(key)
        ]
        if changes:
            listed = "; ".join(changes[:3])
            raise InputError(f"{path.parent} holds a run with other settings ({listed}); restore them, {START_AFRESH}")


@contextmanager
def locked_store(
    folder: str | os.PathLike[str] | None, settings: Mapping[str, Any], overwrite: bool
) -> Iterator[Store]:
    """A store whose folder no other run can write to meanwhile."""
    with nullcontext() if folder is None else claimed(folder, overwrite=True):
        yield Store(folder, settings, overwrite)


def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of a user's function's code, so that a run does not resume with an edited one."""
    try:
        source = inspect.getsource(function)
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
        source = repr((code.co_code, code.co_consts, code.co_names) if code else function)
    return f"function {hashlib.sha256(source.encode()).hexdigest()[:12]}"


def complete(tasks: Sequence[Task], run: Runner, store: Store, progress: Progress | None) -> list[Any]:
    """Every task's result in order, running only those that the store lacks."""
    results = {task.name: result for task in tasks if (result := store.get(task.name)) is not None}
    report, lost = progress or (lambda done, total: None), []
    report(len(results), len(tasks))
    if remaining := [task for task in tasks if task.name not in results]:
        with closing(run(remaining)) as outcomes:
            for task, result in outcomes:
                if isinstance(result, Lost):
                    lost.append(f"task {task.name} failed: {result.reason}")
                    continue
                store.put(task.name, result)
                results[task.name] = json.loads(json.dumps(result))
                report(len(results), len(tasks))
    if lost:
        raise InputError(f"{lost[0]}; use fewer workers or a smaller study, and run it again to go on")
    return [results[task.name] for task in tasks]


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested settings by their dotted names."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
