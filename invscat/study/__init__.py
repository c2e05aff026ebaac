"""Sensitivity studies, measurement planning and batches, on local processes or a Dask cluster."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from invscat.study.batches import run_batch
    from invscat.study.running import StudyResult, run_study

__all__ = ["StudyResult", "run_batch", "run_study"]


def __getattr__(name: str) -> Any:
    # Names load on first use, so that a worker imports only what its tasks need.
    if name not in __all__:
        raise AttributeError(f"module 'invscat.study' has no attribute {name!r}")
    return getattr(importlib.import_module(f"invscat.study.{'batches' if name == 'run_batch' else 'running'}"), name)
