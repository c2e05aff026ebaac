"""Carrying values from one run's samples to another's, on any grid of frequencies and angles."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from forward.constants import RealArray
from invscat.measurement import VIEW_FIELDS, Measurement

_NEIGHBOURS = 20
# In steps of the grid. A wider kernel would interpolate better, but could not pass through noisy samples.
_KERNEL_WIDTH = 1.1
_FEWEST_TO_INTERPOLATE = 5
# What counts as one step along a coordinate with fewer values: a share of the frequency, or else its own unit.
_FREQUENCY_STEP = 0.002


def coordinates_of(measurement: Measurement) -> list[str]:
    """The names of the coordinates that a sweep or a pattern states."""
    return [name for name in ("frequency_hz", *VIEW_FIELDS) if getattr(measurement, name) is not None]


def _columns(measurement: Measurement) -> dict[str, RealArray]:
    """The coordinates with defaults filled in, so that a co-polar run matches its channel in a fuller one."""
    given = {name: getattr(measurement, name) for name in coordinates_of(measurement)}
    usual = dict.fromkeys(("bistatic_deg", "elevation_deg", "ellipticity_deg"), np.zeros(len(measurement)))
    columns = usual | {"polarization_deg": np.full(len(measurement), 90.0)} | given
    return {f"receive_{name}": columns[name] for name in ("polarization_deg", "ellipticity_deg")} | columns


class Resampler:
    """Interpolates from the samples of `known`, in coordinates that count the steps of its grid."""

    def __init__(self, known: Measurement) -> None:
        self.grids = {name: np.unique(column) for name, column in _columns(known).items()}
        self.tree = KDTree(self._steps(known, 0.0))

    def covers(self, other: Measurement, turn_deg: float = 0.0) -> NDArray[np.bool_]:
        """Which of another run's samples lie within half a step of a known one."""
        if _columns(other).keys() != self.grids.keys():
            return np.zeros(len(other), dtype=bool)
        return np.asarray(self.tree.query(self._steps(other, turn_deg), p=np.inf)[0] < 0.51)

    def carried(self, values: NDArray, other: Measurement, turn_deg: float = 0.0) -> NDArray:
        """The known `values` at the other samples, by kriging, for a target that was turned on its table."""
        wanted = self._steps(other, turn_deg)
        distances, near = self.tree.query(wanted, min(_NEIGHBOURS, self.tree.n))
        if distances[:, 0].max() < 1e-6:
            return values[near[:, 0]]
        points = self.tree.data[near]
        squares = sum((axis[:, :, None] - axis[:, None]) ** 2 for axis in np.moveaxis(points, 2, 0))
        kernel = np.exp(-squares / (2 * _KERNEL_WIDTH**2)) + 1e-7 * np.eye(near.shape[1])
        weights = np.linalg.solve(kernel, np.exp(-(distances[..., None] ** 2) / (2 * _KERNEL_WIDTH**2)))[..., 0]
        return np.sum(weights * values[near], axis=1)

    def _steps(self, measurement: Measurement, turn_deg: float) -> RealArray:
        given, columns = _columns(measurement), []
        for name, grid in self.grids.items():
            column, is_swept = given[name], len(grid) >= _FEWEST_TO_INTERPOLATE
            if name in ("azimuth_deg", "incidence_deg"):
                column, middle = column - turn_deg * is_swept, (grid[0] + grid[-1]) / 2
                is_within = (column >= grid[0]) & (column <= grid[-1])
                column = np.where(is_within, column, middle + (column - middle + 180) % 360 - 180)
            if is_swept:
                beyond = (column - column.clip(grid[0], grid[-1])) / np.median(np.diff(grid))
                columns.append(np.interp(column, grid, np.arange(len(grid))) + beyond)
            else:
                columns.append(column / (_FREQUENCY_STEP * grid[0] if name == "frequency_hz" else 1.0))
        return np.column_stack(columns)
