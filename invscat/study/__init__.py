"""Sensitivity studies, measurement planning and batches, on local processes or a Dask cluster."""

from invscat.study.batches import run_batch
from invscat.study.running import StudyResult, run_study

__all__ = ["StudyResult", "run_batch", "run_study"]
