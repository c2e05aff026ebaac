"""A focused image, as plain data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.imaging.aperture import Kind

# The most that the level can fall from a peak to the next pixel, in an image that resolves it.
_STEEPEST_FALL_DB = 12.0


class Peak(NamedTuple):
    """A bright point: its place in metres, and its level on the scale of `Image.db`."""

    x_m: float
    y_m: float
    db: float


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """Complex reflectivity on an even grid. A point scatterer reads its own echo: √σ, if the data are calibrated.

    On a turntable or an arc the origin is the axis, x points toward the angle 0 and y toward +90°. A scan runs along y
    at x = 0, and depth is −x. For a grid, x and y are the array's own.

    Attributes:
        values: One row for each of `y_m`, and one column for each of `x_m`.
        range_m: The range to the origin that was taken out; for a scan, an offset of time zero as a range.
        kind: turntable (bistatic arcs too), scan or grid.
        z_m: For a grid, the height of the imaged plane along its normal.
        distance_m: The distance from the antennas to the origin; None for plane waves.
        notes: What was done and assumed.
        warnings: What may make the image mislead.
    """

    x_m: RealArray
    y_m: RealArray
    values: ComplexArray
    range_m: float
    kind: Kind = "turntable"
    z_m: float = 0.0
    distance_m: float | None = None
    calibrated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Image of a {self.kind}: {len(self.x_m)} × {len(self.y_m)} pixels>"

    @property
    def db(self) -> RealArray:
        """20 log10 of the magnitude: dBsm, if the data are calibrated."""
        return decibels(self.values)

    def peaks(self, within_db: float = 10.0) -> list[Peak]:
        """The local maxima that are at most `within_db` below the strongest, strongest first.

        They are not a count: coupling puts ghosts between elements, and close ones merge.
        """
        level = self.db
        rows, columns = (size - 2 for size in level.shape)
        inner = level[1:-1, 1:-1]
        is_peak = inner >= level.max() - within_db
        for down, across in np.ndindex(3, 3):
            other = level[down : down + rows, across : across + columns]
            # Of two equal neighbours, one counts.
            is_peak &= inner > other if (down, across) < (1, 1) else inner >= other
        found = []
        for row, column in np.argwhere(is_peak) + 1:
            (down_by, across_by), top = _vertex(level[row - 1 : row + 2, column - 1 : column + 2])
            x = self.x_m[column] + across_by * (self.x_m[1] - self.x_m[0])
            y = self.y_m[row] + down_by * (self.y_m[1] - self.y_m[0])
            found.append(Peak(float(x), float(y), top))
        return sorted(found, key=lambda peak: -peak.db)


def decibels(values: ComplexArray) -> RealArray:
    """20 log10 of the magnitude, finite even for zero."""
    return 20 * np.log10(np.maximum(np.abs(values), np.finfo(float).tiny))


def _vertex(level: RealArray) -> tuple[RealArray, float]:
    """The top of the quadratic through 3 × 3 pixels: its offset in pixels, and its height. A peak may lie aslant."""
    # A null beside the peak, or a pixel beyond a scan's reach, would lift the quadratic by tens of decibels.
    level = np.maximum(level, level[1, 1] - _STEEPEST_FALL_DB)
    slope = np.array([level[2, 1] - level[0, 1], level[1, 2] - level[1, 0]]) / 2
    curvature = np.diag([np.diff(level[:, 1], 2)[0], np.diff(level[1], 2)[0]])
    twist = (level[2, 2] - level[2, 0] - level[0, 2] + level[0, 0]) / 4
    # On a ridge, the twist would send the top far along it.
    if twist**2 < 0.95 * np.linalg.det(curvature):
        curvature[0, 1] = curvature[1, 0] = twist
    offset = np.clip(-np.linalg.solve(curvature, slope), -1, 1)
    return offset, float(level[1, 1] + slope @ offset / 2)
