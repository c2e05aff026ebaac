"""Arranging samples by frequency, so that each frequency is solved once for all its angles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forward.constants import IndexArray, RealArray


@dataclass(frozen=True)
class SampleGrid:
    """Sample i sits at (`view[i]`, `column[i]`) of a table with one column for each distinct frequency."""

    frequency_hz: RealArray
    view: IndexArray
    column: IndexArray

    @classmethod
    def of(cls, frequency_hz: RealArray) -> "SampleGrid":
        """The grid for samples at these frequencies."""
        if (frequency_hz[1:] > frequency_hz[:-1]).all():
            return cls(frequency_hz, np.zeros(len(frequency_hz), dtype=np.intp), np.arange(len(frequency_hz)))
        distinct, column, counts = np.unique(frequency_hz, return_inverse=True, return_counts=True)
        view = np.empty_like(column)
        view[np.argsort(column, kind="stable")] = np.arange(len(column)) - np.repeat(np.cumsum(counts) - counts, counts)
        return cls(distinct, view, column)

    def arrange(self, samples: NDArray) -> NDArray:
        """Values (..., sample) as (..., view, frequency), with zeros where a frequency has fewer views."""
        table = np.zeros((*samples.shape[:-1], self.view.max() + 1, len(self.frequency_hz)), dtype=samples.dtype)
        table[..., self.view, self.column] = samples
        return table
